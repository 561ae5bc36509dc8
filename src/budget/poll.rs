//! The limits of the run in progress, and the polling that enforces them.
//!
//! Reading the clock costs more than most built-ins do. So allocation and scanning only lower one counter,
//! the credit, and the limits are looked at when that runs out.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::{Refusal, memory};

/// The bytes allocated or scanned between two polls: some tens of microseconds of work.
const SLICE: isize = 128 << 10;
/// One step of a built-in's loop weighs as much as this many bytes.
const STEP: usize = 64;
/// A built-in's steps are far cheaper than statements, so this many count as one operation.
pub const STEPS_PER_OPERATION: usize = 16;
/// How long a sleeper may miss an interrupt.
const NAP: Duration = Duration::from_millis(20);

/// What the run in progress may still spend.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub operations: Option<u64>,
    /// The highest allowed value of [`memory::used`].
    pub memory: usize,
    pub deadline: Option<Instant>,
    /// Frees what it can before memory is refused.
    pub reclaim: fn(),
    /// The limit that ended the run. Every later poll reports it again, so nothing can outlast it.
    pub exceeded: Option<Refusal>,
}

thread_local! {
    static CREDIT: Cell<isize> = const { Cell::new(SLICE) };
    static STEPS: Cell<u64> = const { Cell::new(0) };
    static TIMEOUT: Cell<Option<Instant>> = const { Cell::new(None) };
    static ALLOWANCE: Cell<Allowance> = const { Cell::new(Allowance::UNLIMITED) };
    /// Only lent for a run, so the thread has nothing to drop.
    static INTERRUPT: ManuallyDrop<Cell<Option<Arc<AtomicBool>>>> = const { ManuallyDrop::new(Cell::new(None)) };
}

/// Puts new limits in force and gives back the old ones.
#[inline]
pub fn set_allowance(allowance: Allowance) -> Allowance {
    STEPS.set(0);
    ALLOWANCE.replace(allowance)
}

/// Sets the flag that stops the run, and gives back the old one.
#[inline]
pub fn set_interrupt(flag: Option<Arc<AtomicBool>>) -> Option<Arc<AtomicBool>> {
    INTERRUPT.with(|current| current.replace(flag))
}

fn is_interrupted() -> bool {
    let flag = set_interrupt(None);
    let is_set = flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
    set_interrupt(flag);
    is_set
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
    STEPS.set(STEPS.get().saturating_add(operations.saturating_mul(STEPS_PER_OPERATION as u64)));
    poll()
}

pub fn operations_left() -> Option<u64> {
    ALLOWANCE.get().operations
}

/// Looks at every limit now.
#[cold]
pub fn poll() -> Result<(), Refusal> {
    let operations = STEPS.replace(0) / STEPS_PER_OPERATION as u64;
    let mut allowance = ALLOWANCE.get();
    if let Some(refusal) = allowance.take(operations) {
        return Err(exceed(refusal));
    }
    ALLOWANCE.set(allowance);
    make_room(0)?;
    if TIMEOUT.get().is_some_and(|end| Instant::now() >= end) {
        CREDIT.set(-1);
        return Err(Refusal::Timeout);
    }
    CREDIT.set(SLICE);
    Ok(())
}

impl Allowance {
    const UNLIMITED: Self =
        Self { operations: None, memory: usize::MAX, deadline: None, reclaim: || (), exceeded: None };

    fn take(&mut self, operations: u64) -> Option<Refusal> {
        if self.exceeded.is_some() {
            return self.exceeded;
        }
        if let Some(left) = &mut self.operations {
            let Some(rest) = left.checked_sub(operations) else { return Some(Refusal::Operations) };
            *left = rest;
        }
        if is_interrupted() {
            return Some(Refusal::Interrupted);
        }
        self.deadline.is_some_and(|end| Instant::now() >= end).then_some(Refusal::Time)
    }
}

fn exceed(refusal: Refusal) -> Refusal {
    CREDIT.set(-1);
    ALLOWANCE.set(Allowance { exceeded: Some(refusal), ..ALLOWANCE.get() });
    refusal
}

pub(super) fn make_room(bytes: usize) -> Result<(), Refusal> {
    let Allowance { memory: limit, reclaim, .. } = ALLOWANCE.get();
    let fits = || memory::used().saturating_add(bytes) <= limit;
    if !fits() {
        reclaim();
    }
    if fits() { Ok(()) } else { Err(exceed(Refusal::Memory)) }
}

/// The time until the nearest deadline.
fn time_left() -> Option<Duration> {
    let end = ALLOWANCE.get().deadline.into_iter().chain(TIMEOUT.get()).min()?;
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
