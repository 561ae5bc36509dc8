//! The limits of the run in progress, and the polling that enforces them.
//!
//! Reading the clock costs more than most built-ins do. So allocation and scanning only lower one counter,
//! the credit, and the limits are looked at when that runs out.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::{Refusal, memory};

/// The bytes allocated or scanned between two polls: some tens of microseconds of work.
const SLICE: isize = 128 << 10;
/// One step of a built-in's loop weighs as much as this many bytes.
const STEP: usize = 64;
/// A built-in's steps are far cheaper than statements, so this many count as one operation.
const STEPS_PER_OPERATION: u64 = 16;
/// How long a sleeper may miss an interrupt.
const NAP: Duration = Duration::from_millis(20);

/// What the run in progress may still spend.
#[derive(Clone, Default)]
pub struct Allowance {
    pub operations: Option<u64>,
    /// The highest allowed value of [`memory::used`].
    pub memory: Option<usize>,
    pub deadline: Option<Instant>,
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Frees what it can before memory is refused.
    pub reclaim: Option<fn()>,
    /// The limit that ended the run. Every later poll reports it again, so nothing can outlast it.
    pub exceeded: Option<Refusal>,
}

thread_local! {
    static CREDIT: Cell<isize> = const { Cell::new(SLICE) };
    static STEPS: Cell<u64> = const { Cell::new(0) };
    static TIMEOUT: Cell<Option<Instant>> = const { Cell::new(None) };
    static ALLOWANCE: RefCell<Allowance> = RefCell::default();
}

fn with_allowance<R: Default>(f: impl FnOnce(&mut Allowance) -> R) -> R {
    ALLOWANCE.try_with(|allowance| f(&mut allowance.borrow_mut())).unwrap_or_default()
}

/// Puts new limits in force and gives back the old ones.
pub fn set_allowance(allowance: Allowance) -> Allowance {
    STEPS.set(0);
    with_allowance(|current| std::mem::replace(current, allowance))
}

/// Notes that about `bytes` will be scanned, which brings the next poll nearer.
#[inline]
pub fn touch(bytes: usize) {
    CREDIT.set(CREDIT.get().wrapping_sub_unsigned(bytes));
}

/// Polls if enough has been allocated or scanned since the last time.
#[inline]
pub fn checkpoint() -> Result<(), Refusal> {
    if CREDIT.get() < 0 { poll() } else { Ok(()) }
}

/// Accounts for `steps` rounds of a loop inside a built-in. Any loop that a script can make long calls this.
#[inline]
pub fn work(steps: usize) -> Result<(), Refusal> {
    let steps = steps.min(u32::MAX as usize);
    STEPS.set(STEPS.get().wrapping_add(steps as u64));
    touch(steps.saturating_mul(STEP));
    checkpoint()
}

/// Takes `operations` from the allowance and polls.
pub fn spend(operations: u64) -> Result<(), Refusal> {
    STEPS.set(STEPS.get().saturating_add(operations.saturating_mul(STEPS_PER_OPERATION)));
    poll()
}

pub fn operations_left() -> Option<u64> {
    with_allowance(|allowance| allowance.operations)
}

/// Looks at every limit now.
#[cold]
pub fn poll() -> Result<(), Refusal> {
    let operations = STEPS.replace(0) / STEPS_PER_OPERATION;
    if let Some(refusal) = with_allowance(|allowance| allowance.take(operations)) {
        return Err(exceed(refusal));
    }
    make_room(0)?;
    if TIMEOUT.get().is_some_and(|end| Instant::now() >= end) {
        CREDIT.set(-1);
        return Err(Refusal::Timeout);
    }
    CREDIT.set(SLICE);
    Ok(())
}

impl Allowance {
    fn take(&mut self, operations: u64) -> Option<Refusal> {
        if self.exceeded.is_some() {
            return self.exceeded;
        }
        if let Some(left) = &mut self.operations {
            let Some(rest) = left.checked_sub(operations) else { return Some(Refusal::Operations) };
            *left = rest;
        }
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Refusal::Interrupted);
        }
        self.deadline.is_some_and(|end| Instant::now() >= end).then_some(Refusal::Time)
    }
}

fn exceed(refusal: Refusal) -> Refusal {
    CREDIT.set(-1);
    with_allowance(|allowance| allowance.exceeded = Some(refusal));
    refusal
}

pub(super) fn make_room(bytes: usize) -> Result<(), Refusal> {
    let (limit, reclaim) = with_allowance(|allowance| (allowance.memory, allowance.reclaim));
    let fits = || limit.is_none_or(|limit| memory::used().saturating_add(bytes) <= limit);
    if !fits()
        && let Some(reclaim) = reclaim
    {
        reclaim();
    }
    if fits() { Ok(()) } else { Err(exceed(Refusal::Memory)) }
}

/// The time until the nearest deadline.
fn time_left() -> Option<Duration> {
    let end = with_allowance(|allowance| allowance.deadline).into_iter().chain(TIMEOUT.get()).min()?;
    Some(end.saturating_duration_since(Instant::now()))
}

/// Runs `body` under a deadline of the script's own, and tells whether that deadline has passed.
pub fn with_timeout<R>(limit: Duration, body: impl FnOnce() -> R) -> (R, bool) {
    let outer = TIMEOUT.get();
    let own = Instant::now().checked_add(limit);
    TIMEOUT.set(own.into_iter().chain(outer).min());
    let result = body();
    TIMEOUT.set(outer);
    (result, own.is_some_and(|end| Instant::now() >= end))
}

/// Runs a clean-up after the script's own deadline has passed.
pub fn without_timeout<R>(body: impl FnOnce() -> R) -> R {
    let passed = TIMEOUT.take();
    let result = body();
    TIMEOUT.set(passed);
    result
}

/// Waits, but not past a limit or an interrupt. Each millisecond counts as an operation.
pub fn sleep(duration: Duration) -> Result<(), Refusal> {
    let start = Instant::now();
    spend(u64::try_from(duration.as_millis()).unwrap_or(u64::MAX))?;
    while let Some(rest) = duration.checked_sub(start.elapsed()).filter(|rest| !rest.is_zero()) {
        std::thread::sleep(rest.min(NAP).min(time_left().unwrap_or(NAP)));
        poll()?;
    }
    Ok(())
}
