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
