//! Deadlines, so that a test that hangs fails. They are far longer than any test needs: no test measures time.
//!
//! A test that waits for a process starts it as a `support::Process`, which has its own deadline. A test that waits
//! for a thread, or runs a script in this process that might never end, keeps a [`watchdog`].

use std::io::Write;
use std::sync::OnceLock;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

/// How long a process may run, or a socket stay silent.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Kills the children of all tests. It is set when the first one starts.
pub static KILL_CHILDREN: OnceLock<fn()> = OnceLock::new();

/// Does something on another thread after a while, unless it is dropped first.
#[must_use = "dropping it cancels it"]
pub struct Timer {
    _cancel: Sender<()>,
}

impl Timer {
    pub fn start(delay: Duration, action: impl FnOnce() + Send + 'static) -> Self {
        let (_cancel, cancelled) = channel();
        std::thread::spawn(move || {
            if cancelled.recv_timeout(delay) == Err(RecvTimeoutError::Timeout) {
                action();
            }
        });
        Self { _cancel }
    }
}

/// Ends the whole run of tests, naming this one, unless it is dropped in time. A thread cannot be stopped by itself.
/// It waits longer than a process may run, so that a test whose child hangs fails alone.
pub fn watchdog() -> Timer {
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    let delay = 5 * PATIENCE;
    Timer::start(delay, move || {
        // The harness would capture what `eprintln!` writes, and never show it.
        _ = writeln!(std::io::stderr(), "\n{test} has not ended after {delay:?}, so the tests stop here");
        if let Some(kill_children) = KILL_CHILDREN.get() {
            kill_children();
        }
        std::process::exit(101);
    })
}
