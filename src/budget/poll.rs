//! The limits of the run in progress, and the polling that enforces them.
//!
//! Reading the clock costs more than most built-ins do. So allocation and scanning only lower one counter,
//! the credit, and the limits are looked at when that runs out.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::platform::{self, Instant};
use super::{Account, Limits, Refusal};

/// The bytes allocated or scanned between two polls: some tens of microseconds of work.
const SLICE: isize = 128 << 10;
/// One step of a built-in's loop weighs as much as this many bytes.
const STEP: usize = 64;
/// A built-in's steps are far cheaper than statements, so this many count as one operation.
pub const STEPS_PER_OPERATION: usize = 16;
/// How long a sleeper may miss an interrupt.
pub const NAP: Duration = Duration::from_millis(20);

/// What one call from the host may still spend, with all its tasks.
#[derive(Default)]
pub struct Allowance {
    operations: Cell<Option<u64>>,
    deadline: Cell<Option<Instant>>,
    interrupt: Option<Arc<AtomicBool>>,
    /// The limit that ended the run. Every later poll reports it again, so nothing can outlast it.
    exceeded: Cell<Option<Refusal>>,
}

impl Allowance {
    pub fn new(limits: Limits, interrupt: Option<Arc<AtomicBool>>) -> Rc<Self> {
        let allowance = Self { interrupt, ..Self::default() };
        allowance.renew(limits);
        Rc::new(allowance)
    }

    /// Starts it afresh, for another run.
    #[inline]
    pub fn renew(&self, limits: Limits) {
        self.operations.set(limits.operations);
        self.deadline.set(limits.time.and_then(|time| Instant::now().checked_add(time)));
        self.exceeded.set(None);
    }

    pub fn exceeded(&self) -> Option<Refusal> {
        self.exceeded.get()
    }

    /// Leaves it no more operations than these.
    #[cfg(feature = "tasks")]
    pub fn cut_to(&self, operations: u64) {
        self.operations.update(|left| Some(left.map_or(operations, |left| left.min(operations))));
    }

    /// Takes operations, and gives the limit that is then exceeded.
    fn take(&self, operations: u64) -> Option<Refusal> {
        if self.exceeded.get().is_some() {
            return self.exceeded.get();
        }
        if let Some(left) = self.operations.get() {
            let Some(rest) = left.checked_sub(operations) else { return Some(Refusal::Operations) };
            self.operations.set(Some(rest));
        }
        // An interrupt stops one run, so the run that sees it uses it up.
        if self.is_interrupted()
            && self.interrupt.as_ref().is_some_and(|flag| flag.swap(false, Ordering::Relaxed))
        {
            return Some(Refusal::Interrupted);
        }
        self.deadline.get().is_some_and(|end| Instant::now() >= end).then_some(Refusal::Time)
    }

    fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

/// All that a task spends from.
#[derive(Default)]
pub struct Budget {
    pub account: Option<Account>,
    pub allowance: Option<Rc<Allowance>>,
    /// When the innermost `timeout` of the task is up.
    pub timeout: Option<Instant>,
}

thread_local! {
static CREDIT: Cell<isize> = const { Cell::new(SLICE) };
/// The steps that the allowance has yet to hear of.
static STEPS: Cell<u64> = const { Cell::new(0) };
static TIMEOUT: Cell<Option<Instant>> = const { Cell::new(None) };
/// Only lent for a run, so the thread has nothing to drop.
static ALLOWANCE: ManuallyDrop<Cell<Option<Rc<Allowance>>>> = const { ManuallyDrop::new(Cell::new(None)) };
}

impl Budget {
    /// The running task's, without its `timeout`.
    #[cfg(feature = "tasks")]
    pub fn inherited() -> Self {
        Self {
            account: Account::payer(),
            allowance: with_allowance(|allowance| Some(allowance.clone())),
            timeout: None,
        }
    }

    /// Puts this in force, and takes the place of the one that was.
    #[inline]
    pub fn swap(&mut self) {
        self.account = Account::replace_payer(self.account.take());
        self.timeout = TIMEOUT.replace(self.timeout);
        self.allowance = ALLOWANCE.with(|allowance| allowance.replace(self.allowance.take()));
        let operations = STEPS.replace(0).div_ceil(STEPS_PER_OPERATION as u64);
        if let Some(allowance) = &self.allowance {
            allowance.operations.update(|left| left.map(|left| left.saturating_sub(operations)));
        }
    }

    /// Runs `body` with this in force, also if it panics.
    pub fn during<R>(mut self, body: impl FnOnce() -> R) -> R {
        struct Restore(Budget);

        impl Drop for Restore {
            fn drop(&mut self) {
                self.0.swap();
            }
        }

        self.swap();
        let _restore = Restore(self);
        body()
    }
}

#[inline]
fn with_allowance<R>(look: impl FnOnce(&Rc<Allowance>) -> Option<R>) -> Option<R> {
    ALLOWANCE.with(|cell| {
        let allowance = cell.take();
        let result = allowance.as_ref().and_then(look);
        cell.set(allowance);
        result
    })
}

/// Whether any limits are in force on this thread.
pub fn is_running() -> bool {
    with_allowance(|_| Some(())).is_some()
}

/// Whether the run has been ended from outside the running task, which the next poll will report.
#[cfg(feature = "tasks")]
#[inline]
pub fn is_stopped() -> bool {
    with_allowance(|allowance| Some(allowance.exceeded().is_some() || allowance.is_interrupted()))
        == Some(true)
}

/// Whether an interrupt would stop the running task.
#[cfg(feature = "server")]
pub fn is_interruptible() -> bool {
    with_allowance(|allowance| allowance.interrupt.as_ref().map(drop)).is_some()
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

/// Notes operations that have been done, for the next poll.
#[inline]
pub fn count(operations: u64) {
    let steps = operations.saturating_mul(STEPS_PER_OPERATION as u64);
    STEPS.set(STEPS.get().saturating_add(steps));
    touch(steps.min(SLICE as u64) as usize * 8);
}

/// Takes `operations` from the allowance and polls.
pub fn spend(operations: u64) -> Result<(), Refusal> {
    count(operations);
    poll()
}

#[inline]
pub fn operations_left() -> Option<u64> {
    with_allowance(|allowance| allowance.operations.get())
}

/// Looks at every limit now.
#[cold]
pub fn poll() -> Result<(), Refusal> {
    let operations = STEPS.replace(0) / STEPS_PER_OPERATION as u64;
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

pub(super) fn exceed(refusal: Refusal) -> Refusal {
    CREDIT.set(-1);
    with_allowance(|allowance| allowance.exceeded.replace(Some(refusal)));
    refusal
}

pub(super) fn make_room(bytes: usize) -> Result<(), Refusal> {
    if Account::payer().is_none_or(|payer| payer.make_room(bytes)) {
        Ok(())
    } else {
        Err(exceed(Refusal::Memory))
    }
}

/// When the host's limit on time is reached, and when the task's own `timeout` is up.
#[inline]
pub fn deadlines() -> [Option<Instant>; 2] {
    [with_allowance(|allowance| allowance.deadline.get()), TIMEOUT.get()]
}

/// The time until the nearest deadline.
fn time_left() -> Option<Duration> {
    Some(deadlines().into_iter().flatten().min()?.saturating_duration_since(Instant::now()))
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

/// Stops the thread, with all its tasks, but not past a limit or an interrupt. Each millisecond counts as an operation.
pub fn sleep(duration: Duration) -> Result<(), Refusal> {
    let start = Instant::now();
    spend(u64::try_from(duration.as_millis()).unwrap_or(u64::MAX))?;
    while let Some(rest) = duration.checked_sub(start.elapsed()).filter(|rest| !rest.is_zero()) {
        platform::pause(rest.min(NAP).min(time_left().unwrap_or(NAP)));
        poll()?;
    }
    Ok(())
}
