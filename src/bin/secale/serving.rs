//! Ctrl-C and SIGTERM let a server's running requests finish.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use secale::{Engine, tooling};

use crate::terminal;

/// Programs such as `timeout` send a signal twice at once. One that comes later than this is a person's second press.
const ECHO: Duration = Duration::from_millis(200);
/// A person who presses it again within this time does not want to wait for the requests.
const IMPATIENCE: Duration = Duration::from_secs(5);
/// The time for a script to unwind and close its files, after its deferred blocks have had theirs.
const UNWINDING: Duration = Duration::from_millis(500);

/// Costs nothing until a script serves.
pub fn finish_requests_on_signals(engine: &mut Engine, has_console: bool) {
    let flag = tooling::interrupt_flag(engine);
    tooling::on_serving(engine, move |switch| {
        let (all, mut draining_since) = (switch.clone(), None::<Instant>);
        let interrupt = move || match draining_since.map(|since| since.elapsed()) {
            Some(time) if time < ECHO => {}
            time if time.is_none_or(|time| time > IMPATIENCE) && switch.interrupt() => {
                draining_since = Some(Instant::now());
            }
            _ => flag.store(true, Ordering::Relaxed),
        };
        terminal::divert_signals(interrupt, move || {
            // A script ends the process as soon as it has cleaned up. A console goes on until this thread ends it.
            if let Some(time_left) = all.shut_down_all() {
                std::thread::sleep(
                    UNWINDING + if has_console { time_left.min(UNWINDING) } else { time_left },
                );
            }
        });
    });
}
