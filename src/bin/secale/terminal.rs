//! Signals, and leaving the terminal as it was found.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::SigId;
use signal_hook::consts::{SIGINT, SIGTERM};
pub use system::{restore_when_killed, wait_for_input};

use crate::streams;

/// Plain text, a visible cursor, wrapped lines and unmarked pasting.
const USUAL_STATE: &[u8] = b"\x1b[0m\x1b[?25h\x1b[?7h\x1b[?2004l";
const DEFAULT_SIZE: (usize, usize) = (80, 24);

static FIRST_PRESS: OnceLock<SigId> = OnceLock::new();
static SECOND_PRESS: OnceLock<SigId> = OnceLock::new();
/// Whether SIGTERM has come, and the process is only finishing its work.
static IS_TERMINATING: AtomicBool = AtomicBool::new(false);
/// What must be done before SIGTERM ends the process.
static LAST_WORK: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();

/// Makes Ctrl-C set a flag instead of ending the process.
pub fn catch_interrupts(flag: Arc<AtomicBool>) {
    if inherits_ignored_interrupts() {
        system::remember_modes();
        return;
    }
    // A person who presses it again has found a call that does not look at the flag. Programs such as `timeout`
    // send the signal twice at once, and mean no such thing.
    if system::remember_modes()
        && let Ok(action) = signal_hook::flag::register_conditional_default(SIGINT, flag.clone())
    {
        let _ = SECOND_PRESS.set(action);
    }
    // Without the handler, Ctrl-C still ends the process.
    if let Ok(action) = signal_hook::flag::register(SIGINT, flag) {
        let _ = FIRST_PRESS.set(action);
    }
}

/// From now on Ctrl-C calls `interrupt` on a thread, in place of setting the flag, and SIGTERM waits for `finish`.
#[cfg(all(unix, feature = "server"))]
pub fn divert_signals(
    mut interrupt: impl FnMut() + Send + 'static,
    finish: impl Fn() + Send + Sync + 'static,
) {
    let _ = LAST_WORK.set(Box::new(finish));
    restore_when_killed();
    if let Some(&action) = FIRST_PRESS.get()
        && let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT])
    {
        std::thread::spawn(move || signals.forever().for_each(|_| interrupt()));
        signal_hook::low_level::unregister(action);
    }
}

pub fn is_terminating() -> bool {
    IS_TERMINATING.load(Ordering::Relaxed)
}

/// A shell starts a background job so. Only Linux tells it to a program without unsafe code.
fn inherits_ignored_interrupts() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored =
        status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (SIGINT - 1) & 1 == 1)
}

/// From now on no number of Ctrl-C presses ends the process.
pub fn survive_interrupts() {
    if let Some(&action) = SECOND_PRESS.get() {
        signal_hook::low_level::unregister(action);
    }
}

/// Dies of the signal, so that a shell knows to stop the loop or script that started this process.
pub fn end_as_interrupted() -> ExitCode {
    let signal = if is_terminating() { SIGTERM } else { SIGINT };
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    ExitCode::from(128 + signal as u8)
}

/// Undoes what the line editor, a script or a command that was cut short has done to the terminal.
pub fn restore() {
    system::restore_modes();
    if io::stdout().is_terminal() && !streams::is_dumb() {
        let _ = io::stdout().write_all(USUAL_STATE).and_then(|()| io::stdout().flush());
    }
}

/// Columns and rows.
pub fn size() -> (usize, usize) {
    terminal_size::terminal_size().map_or(DEFAULT_SIZE, |(width, height)| (width.0.into(), height.0.into()))
}

#[cfg(unix)]
mod system {
    use std::io::stdin;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::sync::{Once, OnceLock};

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::termios::{OptionalActions, Termios, tcgetattr, tcgetpgrp, tcsetattr};
    use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM};
    use signal_hook::iterator::Signals;

    static MODES: OnceLock<Termios> = OnceLock::new();

    /// The modes of a terminal are the business of the job in its foreground.
    fn is_in_foreground() -> bool {
        tcgetpgrp(rustix::stdio::stdin()) == Ok(rustix::process::getpgrp())
    }

    /// Tells whether standard input is a terminal that this process has to itself.
    pub fn remember_modes() -> bool {
        tcgetattr(rustix::stdio::stdin()).is_ok_and(|modes| is_in_foreground() && MODES.set(modes).is_ok())
    }

    pub fn restore_modes() {
        if let Some(modes) = MODES.get().filter(|_| is_in_foreground()) {
            let _ = tcsetattr(stdin(), OptionalActions::Now, modes);
        }
    }

    /// From now on, a signal that ends the process restores the terminal first.
    pub fn restore_when_killed() {
        static WATCHER: Once = Once::new();
        WATCHER.call_once(|| {
            let Ok(mut signals) = Signals::new([SIGTERM, SIGHUP, SIGQUIT]) else { return };
            std::thread::spawn(move || {
                for signal in &mut signals {
                    if let Some(finish) = super::LAST_WORK.get().filter(|_| signal == SIGTERM) {
                        super::IS_TERMINATING.store(true, Ordering::Relaxed);
                        finish();
                    }
                    super::restore();
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            });
        });
    }

    /// Waits until standard input can be read, or `interrupt` is set.
    pub fn wait_for_input(interrupt: &AtomicBool) {
        let nap = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
        while !interrupt.load(Ordering::Relaxed)
            && matches!(
                poll(&mut [PollFd::new(&stdin(), PollFlags::IN)], Some(&nap)),
                Ok(0) | Err(rustix::io::Errno::INTR)
            )
        {}
    }
}

#[cfg(not(unix))]
mod system {
    pub fn remember_modes() -> bool {
        false
    }

    pub fn restore_modes() {}

    pub fn restore_when_killed() {}

    pub fn wait_for_input(_interrupt: &std::sync::atomic::AtomicBool) {}
}
