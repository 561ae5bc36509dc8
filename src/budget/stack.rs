//! Recursion that cannot overflow the native stack.

use std::any::Any;
use std::cell::{Cell, RefCell};

#[cfg(feature = "tasks")]
use corosensei::stack::{DefaultStack, Stack};

use super::platform::{self, IS_BROWSER};
use super::poll::exceed;
use super::{Charge, Refusal, work};

/// The deepest value that can be loaded, shown, compared or converted.
pub const MAX_NESTING: usize = if IS_BROWSER { 200 } else { 10_000 };

/// The stack that one step of any recursion may use. Unoptimised frames are several times larger.
const RED_ZONE: usize = if cfg!(debug_assertions) { 160 << 10 } else { 64 << 10 };
const SEGMENT: usize = 2 << 20;
/// Destructors nest this deep before the rest is queued.
const MAX_DROP_DEPTH: u32 = 24;

thread_local! {
    static NESTING: Cell<usize> = const { Cell::new(0) };
    /// The lowest address of the stack in use, if that is a task's, of which `stacker` knows nothing.
static BOTTOM: Cell<Option<usize>> = const { Cell::new(None) };
static DROP_DEPTH: Cell<u32> = const { Cell::new(0) };
    static HAS_POSTPONED: Cell<bool> = const { Cell::new(false) };
    static POSTPONED: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// What is known of the native stack that a task runs on.
#[derive(Clone, Copy, Default)]
pub struct StackState {
    nesting: usize,
    drop_depth: u32,
    bottom: Option<usize>,
}

impl StackState {
    #[inline]
    pub fn current() -> Self {
        Self { nesting: NESTING.get(), drop_depth: DROP_DEPTH.get(), bottom: BOTTOM.get() }
    }

    /// That of a stack that nothing has run on yet, of which scripts may use the first `room` bytes.
    #[cfg(feature = "tasks")]
    pub fn of(stack: &DefaultStack, room: usize) -> Self {
        Self { bottom: Some(bottom_of(stack).max(stack.base().get() - room - RED_ZONE)), ..Self::default() }
    }

    /// To be called on arriving on the stack: after a switch, or after a panic has unwound part of it.
    #[inline]
    pub fn restore(self) {
        NESTING.set(self.nesting);
        DROP_DEPTH.set(self.drop_depth);
        BOTTOM.set(self.bottom);
    }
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
    if IS_BROWSER || has_stack(SEGMENT / 2) { body() } else { with_new_stack(body) }
}

/// Runs `body` on a fresh segment of stack, which counts as memory.
#[cold]
pub fn with_new_stack<R>(body: impl FnOnce() -> R) -> R {
    if IS_BROWSER {
        // There is no more to be had. The run ends at the next poll, within the red zone.
        exceed(Refusal::Depth);
        return body();
    }
    let _charge = Charge::new(SEGMENT);
    #[cfg(feature = "tasks")]
    if BOTTOM.get().is_some() {
        return on_segment_of_task(body);
    }
    stacker::grow(SEGMENT, body)
}

/// `stacker` keeps its bounds on the thread, where they would be wrong for the next task if this one were suspended.
#[cfg(feature = "tasks")]
fn on_segment_of_task<R>(body: impl FnOnce() -> R) -> R {
    thread_local! {
    static SPARE: Cell<Option<DefaultStack>> = const { Cell::new(None) };
    }
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    let Some(mut segment) = spare.or_else(|| DefaultStack::new(SEGMENT).ok()) else {
        std::alloc::handle_alloc_error(std::alloc::Layout::new::<[u8; SEGMENT]>())
    };
    let outer = BOTTOM.replace(Some(bottom_of(&segment)));
    let result = corosensei::on_stack(&mut segment, body);
    BOTTOM.set(outer);
    let _ = SPARE.try_with(|spare| spare.set(Some(segment)));
    result
}

#[cfg(feature = "tasks")]
fn bottom_of(stack: &DefaultStack) -> usize {
    /// The guard page is part of a stack.
    const GUARD: usize = 16 << 10;
    stack.limit().get() + GUARD
}

#[inline]
fn remaining_stack() -> usize {
    match BOTTOM.get() {
        Some(bottom) => stack_position().saturating_sub(bottom),
        None if IS_BROWSER => platform::browser_stack_left(stack_position()),
        None => stacker::remaining_stack().unwrap_or(0),
    }
}

fn has_stack(bytes: usize) -> bool {
    remaining_stack() >= bytes
}

/// Roughly the stack pointer.
#[inline(always)]
pub fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

/// The [`stack_position`] below which a recursion must move to a new segment.
pub fn stack_floor() -> usize {
    stack_position().saturating_sub(remaining_stack()).saturating_add(RED_ZONE)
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
