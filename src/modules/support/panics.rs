//! For a library that panics on bad input and offers no way to ask first.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static IS_CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Gives `None` if `body` panics. The process's panic hook still hears of it.
pub fn contained<R>(body: impl FnOnce() -> R) -> Option<R> {
    let outer = IS_CONTAINED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(body));
    IS_CONTAINED.set(outer);
    result.ok()
}

/// Keeps such panics from being printed. The hook belongs to the whole process, so only the binary calls this.
#[cfg(feature = "cli")]
pub fn silence_contained_panics() {
    let earlier = panic::take_hook();
    panic::set_hook(Box::new(move |report| {
        if !IS_CONTAINED.get() {
            earlier(report);
        }
    }));
}

/// As [`contained`], with a failure that names the task. `body` must run no script.
#[cfg(feature = "documents")]
pub fn guarded<R>(task: &str, body: impl FnOnce() -> crate::eval::Outcome<R>) -> crate::eval::Outcome<R> {
    contained(body).unwrap_or_else(|| Err(crate::eval::failure!("cannot {task}: the library gave up on it")))
}

#[cfg(feature = "documents")]
#[test]
fn a_panic_becomes_a_failure() {
    let signal = guarded::<()>("read it", || panic!("a bad index")).unwrap_err();
    assert_eq!(signal.error_value().unwrap().message.as_str(), "cannot read it: the library gave up on it");
}
