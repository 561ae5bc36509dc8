//! Recursion that cannot overflow the native stack.

use std::any::Any;
use std::cell::{Cell, RefCell};

use super::{Charge, Refusal, work};

/// The deepest value that can be loaded, shown, compared or converted.
pub const MAX_NESTING: usize = 10_000;

/// The stack that one step of any recursion may use. Unoptimised frames are several times larger.
const RED_ZONE: usize = if cfg!(debug_assertions) { 160 << 10 } else { 64 << 10 };
const SEGMENT: usize = 2 << 20;
/// Destructors nest this deep before the rest is queued.
const MAX_DROP_DEPTH: u32 = 24;

thread_local! {
    static NESTING: Cell<usize> = const { Cell::new(0) };
    static DROP_DEPTH: Cell<u32> = const { Cell::new(0) };
    static HAS_POSTPONED: Cell<bool> = const { Cell::new(false) };
    static POSTPONED: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Goes one level into a value. Every recursion over values passes through here, which also stops one over
/// a value that contains itself.
pub fn descend<T, E: From<Refusal>>(body: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    let depth = NESTING.get();
    if depth >= MAX_NESTING {
        return Err(Refusal::TooDeep.into());
    }
    work(1)?;
    NESTING.set(depth + 1);
    let result = if has_stack(RED_ZONE) { body() } else { with_new_stack(body) };
    NESTING.set(depth);
    result
}

/// Runs library code that recurses on its own account (a regexp compiler, SQLite, TLS) with room to do so.
pub fn with_stack<R>(body: impl FnOnce() -> R) -> R {
    if has_stack(SEGMENT / 2) { body() } else { with_new_stack(body) }
}

/// Runs `body` on a fresh segment of stack, which counts as memory.
#[cold]
pub fn with_new_stack<R>(body: impl FnOnce() -> R) -> R {
    let _charge = Charge::new(SEGMENT);
    stacker::grow(SEGMENT, body)
}

fn has_stack(bytes: usize) -> bool {
    stacker::remaining_stack().is_some_and(|left| left >= bytes)
}

/// Roughly the stack pointer.
#[inline(always)]
pub fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

/// The [`stack_position`] below which a recursion must move to a new segment.
pub fn stack_floor() -> usize {
    stack_position().saturating_sub(stacker::remaining_stack().unwrap_or(0)).saturating_add(RED_ZONE)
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
