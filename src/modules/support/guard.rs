//! Calls into libraries that may panic on bad input.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::eval::{Outcome, failure};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Makes a failure, "cannot `task`: ...", of a panic in `body`, and prints nothing. Other panics go to the hook that was
/// there before. `body` must run no script, and what it was changing must be thrown away if it fails.
pub fn guarded<R>(task: &str, body: impl FnOnce() -> Outcome<R>) -> Outcome<R> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                previous(info);
            }
        }));
    });
    let outer = IS_GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(body));
    IS_GUARDED.set(outer);
    result.unwrap_or_else(|cause| {
        let message = cause.downcast_ref::<String>().map(String::as_str).or(cause.downcast_ref().copied());
        Err(failure!("cannot {task}: {:.200}", message.unwrap_or("the library gave up")))
    })
}

#[test]
fn a_panic_becomes_a_failure() {
    let signal = guarded::<()>("read it", || panic!("index {} is bad", 7)).unwrap_err();
    assert_eq!(signal.error_value().unwrap().message.as_str(), "cannot read it: index 7 is bad");
}
