//! The process groups of the tests' children, and the signals that those children start with.
//!
//! Each child leads a group of its own, so that one signal ends it together with all that it has started. A group is
//! only signalled while its leader has not been reaped, since until then no other process can have its number.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::deadline::KILL_CHILDREN;

/// The groups whose leaders have not been reaped.
static LEADERS: Mutex<Vec<u32>> = Mutex::new(Vec::new());

fn leaders() -> MutexGuard<'static, Vec<u32>> {
    LEADERS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn kill_group(leader: u32) {
    _ = kill_process_group(Pid::from_raw(leader.cast_signed()).unwrap(), Signal::KILL);
}

fn kill_all() {
    leaders().iter().copied().for_each(kill_group);
}

/// Whether children inherit the signal as ignored. A shell cannot change that, so it survives only if they do.
fn is_ignored(signal: i32) -> bool {
    Command::new("sh").args(["-c", &format!("kill -{signal} $$")]).status().unwrap().success()
}

/// Makes children start with the default action for SIGINT, SIGTERM and SIGHUP, which the tests send to them.
///
/// Under `nohup`, or in the background, the tests start with some of these ignored, and children inherit that. They
/// cannot inherit a handler, so one is installed. It goes on ignoring what was ignored. For any other signal it kills
/// the children, which the terminal's Ctrl-C does not reach, and then lets the signal end this process.
pub fn reset_signals_of_children() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let all = [SIGINT, SIGTERM, SIGHUP];
        let ignored: Vec<_> = all.into_iter().filter(|&signal| is_ignored(signal)).collect();
        let mut signals = Signals::new(all).unwrap();
        KILL_CHILDREN.set(kill_all).unwrap();
        std::thread::spawn(move || {
            if let Some(signal) = signals.forever().find(|signal| !ignored.contains(signal)) {
                // The list stays locked, so that no test starts another child before the end.
                let leaders = leaders();
                leaders.iter().copied().for_each(kill_group);
                signal_hook::low_level::emulate_default_handler(signal).unwrap();
            }
        });
    });
}

pub fn separate(command: &mut Command) -> &mut Command {
    command.process_group(0)
}

/// Starts a child that leads a group, and notes it.
pub fn start(spawn: impl FnOnce() -> Child) -> Child {
    reset_signals_of_children();
    let mut leaders = leaders();
    let child = spawn();
    leaders.push(child.id());
    child
}

/// Kills a child and its group, unless it has been forgotten.
pub fn kill(leader: u32) {
    let leaders = leaders();
    if leaders.contains(&leader) {
        kill_group(leader);
    }
}

/// Must come before the child is reaped.
pub fn forget(leader: u32) {
    leaders().retain(|&other| other != leader);
}

/// Tells whether a child has ended, and waits for that if asked to. The child is not reaped.
pub fn has_ended(child: &mut Child, waits: bool) -> bool {
    let mut options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
    options.set(WaitIdOptions::NOHANG, !waits);
    rustix::io::retry_on_intr(|| waitid(WaitId::Pid(Pid::from_child(child)), options)).unwrap().is_some()
}
