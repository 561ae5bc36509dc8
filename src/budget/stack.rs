//! Recursion that cannot overflow the native stack, and that pays for the stack which it takes.
//!
//! Every recursion looks at how much stack is left, and goes on in a new *segment* when that runs low. A task's stack is
//! reserved whole, but takes memory only as far as it has been used, and keeps that until the task ends. So a task is at
//! first shown only the top of its stack, and is charged for each further piece that it is shown.

use std::cell::Cell;

use super::dropping::DROP_DEPTH;
use super::platform::{self, IS_BROWSER};
use super::poll::exceed;
use super::segments::Mapping;
#[cfg(feature = "tasks")]
use super::segments::TaskStack;
use super::{Charge, Refusal, work};

/// The deepest value that can be loaded, shown, compared or converted.
pub const MAX_NESTING: usize = if IS_BROWSER { 200 } else { 10_000 };
/// What a host's own code can count on, unless the host has asked for something else.
pub const HOST_STACK: usize = 1 << 20;

/// The stack that one step of any recursion may use. Unoptimised frames are several times larger.
pub(super) const RED_ZONE: usize = if cfg!(debug_assertions) { 160 << 10 } else { 64 << 10 };
pub(super) const SEGMENT: usize = 2 << 20;
/// How much more of its stack a task is shown at a time.
const PIECE: usize = 16 << 10;
/// What a script that a host function calls back may use of a segment that was made for that function.
const ROOM_BESIDE_HOST: usize = 128 << 10;

thread_local! {
    static NESTING: Cell<usize> = const { Cell::new(0) };
    /// None on the thread's own stack and on the segments of `stacker`, which knows their bounds.
    static BOUNDS: Cell<Option<Bounds>> = const { Cell::new(None) };
    /// How much has been added to what the running task was shown at first.
    static DEEPENED: Cell<usize> = const { Cell::new(0) };
}

/// Addresses in a stack, which grows downwards.
#[derive(Clone, Copy)]
struct Bounds {
    /// The bottom of what scripts have been shown so far, and of all that they may be shown.
    shown: usize,
    for_scripts: usize,
    real: usize,
}

/// What is known of the native stack that a task runs on.
#[derive(Clone, Copy, Default)]
pub struct StackState {
    nesting: usize,
    drop_depth: u32,
    bounds: Option<Bounds>,
    deepened: usize,
}

impl StackState {
    #[inline]
    pub fn current() -> Self {
        Self {
            nesting: NESTING.get(),
            drop_depth: DROP_DEPTH.get(),
            bounds: BOUNDS.get(),
            deepened: DEEPENED.get(),
        }
    }

    /// That of a stack that nothing has run on yet. Scripts are shown `first` bytes of it, and later up to `most`.
    #[cfg(feature = "tasks")]
    pub fn of(stack: &TaskStack, first: usize, most: usize) -> Self {
        let (top, real) = stack.ends();
        let below = |room| real.max(top - room - RED_ZONE);
        Self {
            bounds: Some(Bounds { shown: below(first), for_scripts: below(most), real }),
            ..Self::default()
        }
    }

    /// The bytes by which the task has gone deeper than it was shown at first.
    #[cfg(feature = "tasks")]
    pub fn deepened(self) -> usize {
        self.deepened
    }

    /// To be called on arriving on the stack.
    #[inline]
    pub fn restore(self) {
        NESTING.set(self.nesting);
        DROP_DEPTH.set(self.drop_depth);
        BOUNDS.set(self.bounds);
        DEEPENED.set(self.deepened);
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
    let result = if remaining_stack() >= RED_ZONE || deepen_stack(0) {
        body()
    } else {
        with_new_stack(body).unwrap_or_else(|refusal| Err(refusal.into()))
    };
    NESTING.set(depth);
    result
}

/// Shows a task enough of its stack to have `room` above the [floor](stack_floor). False if there is not that much.
#[cold]
pub fn deepen_stack(room: usize) -> bool {
    let Some(bounds) = BOUNDS.get() else { return false };
    let wanted = stack_position().saturating_sub(RED_ZONE + room + PIECE);
    // What has been used so far is charged even if the rest is too little.
    let shown = wanted.clamp(bounds.for_scripts, bounds.shown);
    DEEPENED.set(DEEPENED.get() + (bounds.shown - shown));
    BOUNDS.set(Some(Bounds { shown, ..bounds }));
    wanted >= bounds.for_scripts
}

/// Runs library code that recurses on its own account (a regexp compiler, SQLite, TLS) with room to do so.
pub fn with_stack<R>(body: impl FnOnce() -> R) -> R {
    if IS_BROWSER || remaining_stack() >= SEGMENT / 2 {
        return body();
    }
    let _charge = Charge::new(2 * PIECE);
    #[cfg(feature = "tasks")]
    if BOUNDS.get().is_some() {
        let Ok(segment) = TaskStack::segment(SEGMENT, false) else {
            std::alloc::handle_alloc_error(std::alloc::Layout::new::<[u8; SEGMENT]>())
        };
        return on_segment(segment, SEGMENT, body);
    }
    stacker::grow(SEGMENT, body)
}

/// Runs a host's own code with at least so many bytes of stack.
#[inline]
pub fn with_host_stack<R>(bytes: usize, body: impl FnOnce() -> R) -> Result<R, Refusal> {
    #[cold]
    fn elsewhere<R>(bytes: usize, body: impl FnOnce() -> R) -> Result<R, Refusal> {
        let _charge = Charge::new(ROOM_BESIDE_HOST / 2);
        let size = bytes.saturating_add(ROOM_BESIDE_HOST + 2 * RED_ZONE).max(SEGMENT);
        // A loop may come here for each call, and `stacker` would ask the system each time.
        #[cfg(feature = "tasks")]
        return Ok(on_segment(TaskStack::segment(size, true)?, ROOM_BESIDE_HOST, body));
        #[cfg(not(feature = "tasks"))]
        Mapping::for_segment().map(|_mapping| stacker::grow(size, body))
    }
    let left =
        BOUNDS.get().map_or_else(remaining_stack, |bounds| stack_position().saturating_sub(bounds.real));
    if IS_BROWSER || left >= bytes.saturating_add(PIECE) { Ok(body()) } else { elsewhere(bytes, body) }
}

/// Runs `body` on a fresh segment of stack, which counts as memory.
#[cold]
pub fn with_new_stack<R>(body: impl FnOnce() -> R) -> Result<R, Refusal> {
    if IS_BROWSER {
        // There is no more to be had. The run ends at the next poll, within the red zone.
        exceed(Refusal::Depth);
        return Ok(body());
    }
    let _charge = Charge::new(SEGMENT);
    #[cfg(feature = "tasks")]
    if BOUNDS.get().is_some() {
        return Ok(on_segment(TaskStack::segment(SEGMENT, true)?, SEGMENT, body));
    }
    Mapping::for_segment().map(|_mapping| stacker::grow(SEGMENT, body))
}

/// Shows scripts `room` bytes of the segment. `stacker` would not do for a task: it keeps its bounds on the thread, where
/// they would be wrong for the next task if this one were suspended.
#[cfg(feature = "tasks")]
fn on_segment<R>(mut segment: TaskStack, room: usize, body: impl FnOnce() -> R) -> R {
    struct Restore(Option<Bounds>);

    impl Drop for Restore {
        fn drop(&mut self) {
            BOUNDS.set(self.0);
        }
    }

    let (top, real) = segment.ends();
    let shown = real.max(top.saturating_sub(room + RED_ZONE));
    let _restore = Restore(BOUNDS.replace(Some(Bounds { shown, for_scripts: shown, real })));
    let result = corosensei::on_stack(&mut segment.memory, body);
    segment.keep_as_spare();
    result
}

#[inline]
fn remaining_stack() -> usize {
    match BOUNDS.get() {
        Some(bounds) => stack_position().saturating_sub(bounds.shown),
        None if IS_BROWSER => platform::browser_stack_left(stack_position()),
        None => stacker::remaining_stack().unwrap_or(0),
    }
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
