//! For a library that panics on bad input and offers no way to ask first.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    /// Whether a panic has happened, while one is expected.
    static HAS_PANICKED: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Gives `None` if `body` panics, even where the library catches that itself. Such a panic prints nothing, and any
/// other still reaches the hook that the host has set.
pub fn contained<R>(body: impl FnOnce() -> R) -> Option<R> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |report| match HAS_PANICKED.get() {
            Some(_) => HAS_PANICKED.set(Some(true)),
            None => earlier(report),
        }));
    });
    let outer = HAS_PANICKED.replace(Some(false));
    let result = panic::catch_unwind(AssertUnwindSafe(body));
    let has_panicked = HAS_PANICKED.replace(outer) == Some(true);
    result.ok().filter(|_| !has_panicked)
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
