//! Getting stacks from the system.
//!
//! Each takes two of the mappings that Linux allows a process, and once those are gone any allocation may abort it. So the
//! stacks of all threads are counted, and refused while some thousands of mappings are still left.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

#[cfg(feature = "tasks")]
use corosensei::stack::{DefaultStack, Stack};

use super::Refusal;

/// The share of the system's limit, in percent, that may be taken: when any tenant asks for a task's stack, when one with
/// few tasks asks, and when a recursion asks for a segment. So busy tenants leave room for the others.
#[cfg(feature = "tasks")]
const SHARE_FOR_TASKS: usize = 75;
#[cfg(feature = "tasks")]
const SHARE_FOR_FIRST_TASKS: usize = 85;
const SHARE_FOR_SEGMENTS: usize = 92;
/// With fewer stacks than this, the system is not asked for its limit.
const FEW_STACKS: usize = 1000;

static STACKS: AtomicUsize = AtomicUsize::new(0);

#[expect(clippy::disallowed_methods, reason = "no database is ever open on this file")]
static MAX_STACKS: LazyLock<usize> = LazyLock::new(|| {
    let mappings =
        std::fs::read_to_string("/proc/sys/vm/max_map_count").ok().and_then(|text| text.trim().parse().ok());
    mappings.unwrap_or(if cfg!(target_os = "linux") { 65_530 } else { usize::MAX }) / 2
});

/// Counts as one stack of the process until it is dropped.
pub struct Mapping(());

impl Mapping {
    fn within(share: usize) -> Result<Self, Refusal> {
        let (count, mapping) = (STACKS.fetch_add(1, Ordering::Relaxed), Self(()));
        if count < FEW_STACKS || count < *MAX_STACKS / 100 * share {
            Ok(mapping)
        } else {
            Err(Refusal::NoStack)
        }
    }

    pub(super) fn for_segment() -> Result<Self, Refusal> {
        Self::within(SHARE_FOR_SEGMENTS)
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        STACKS.fetch_sub(1, Ordering::Relaxed);
    }
}

/// The stack of a task, or a segment that one goes on in.
#[cfg(feature = "tasks")]
pub struct TaskStack {
    pub memory: DefaultStack,
    pub mapping: Mapping,
}

#[cfg(feature = "tasks")]
impl TaskStack {
    pub fn for_task(size: usize, has_few_tasks: bool) -> Result<Self, Refusal> {
        Self::new(size, Mapping::within(if has_few_tasks { SHARE_FOR_FIRST_TASKS } else { SHARE_FOR_TASKS })?)
    }

    fn new(size: usize, mapping: Mapping) -> Result<Self, Refusal> {
        let memory = Some(size).filter(|&size| size <= isize::MAX as usize).map(DefaultStack::new);
        Ok(Self { memory: memory.and_then(Result::ok).ok_or(Refusal::NoStack)?, mapping })
    }

    /// Its highest address, and the lowest that can be used.
    pub(super) fn ends(&self) -> (usize, usize) {
        /// The guard page is part of a stack.
        const GUARD: usize = 16 << 10;
        (self.memory.base().get(), self.memory.limit().get() + GUARD)
    }

    /// The thread's spare segment, if that is large enough, or else a new one. Code that cannot fail may take one of the
    /// mappings that are kept free.
    pub(super) fn segment(size: usize, may_fail: bool) -> Result<Self, Refusal> {
        let spare = SPARE.try_with(std::cell::Cell::take).ok().flatten();
        match spare.filter(|spare| spare.memory.base().get() - spare.memory.limit().get() >= size) {
            Some(spare) => Ok(spare),
            None => Self::new(size, Mapping::within(if may_fail { SHARE_FOR_SEGMENTS } else { 100 })?),
        }
    }

    pub(super) fn keep_as_spare(self) {
        let _ = SPARE.try_with(|spare| spare.set(Some(self)));
    }
}

#[cfg(feature = "tasks")]
thread_local! {
    static SPARE: std::cell::Cell<Option<TaskStack>> = const { std::cell::Cell::new(None) };
}
