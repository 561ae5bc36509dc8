//! Dropping a chain of values of any length in constant stack.

use std::any::Any;
use std::cell::{Cell, RefCell};

use super::stack::{RED_ZONE, SEGMENT};

/// Destructors nest this deep before the rest is queued.
const MAX_DROP_DEPTH: u32 = 24;

thread_local! {
    pub(super) static DROP_DEPTH: Cell<u32> = const { Cell::new(0) };
    static HAS_POSTPONED: Cell<bool> = const { Cell::new(false) };
    static POSTPONED: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Drops the contents of a container. Past a fixed depth they are queued for the outermost call instead, so
/// a chain of any length is dropped in constant stack.
#[inline]
pub fn release<T: 'static>(contents: T) {
    let depth = DROP_DEPTH.get();
    if depth >= MAX_DROP_DEPTH {
        return postpone(Box::new(contents));
    }
    DROP_DEPTH.set(depth + 1);
    drop(contents);
    if depth == 0 && HAS_POSTPONED.get() {
        drop_postponed();
    }
    DROP_DEPTH.set(depth);
}

#[cold]
fn postpone(contents: Box<dyn Any>) {
    let mut contents = Some(contents);
    if POSTPONED.try_with(|queue| queue.borrow_mut().extend(contents.take())).is_ok() {
        HAS_POSTPONED.set(true);
    } else {
        // The thread is ending and its queue is gone.
        stacker::maybe_grow(RED_ZONE, SEGMENT, || drop(contents));
    }
}

#[cold]
fn drop_postponed() {
    while let Ok(Some(contents)) = POSTPONED.try_with(|queue| queue.borrow_mut().pop()) {
        drop(contents);
    }
    HAS_POSTPONED.set(false);
}
