//! The limits of the run in progress, and the polling that enforces them.
//!
//! Reading the clock costs more than most built-ins do. So allocation and scanning only lower one counter,
//! the credit, and the limits are looked at when that runs out.
//!
//! A host's limit ends the run wherever it is noticed. A script's own `timeout` must not, since the script goes on: had
//! it struck between taking a value and keeping it, the value would be lost. So a time-out that is noticed first makes
//! the task *overdue*. The evaluator stops an overdue task where it could pause it, a wait fails at once, and a
//! built-in fails only if it goes on to do much more work, and so is still far from having had its effect.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::rc::{Rc, Weak};
use std::time::Duration;

use super::{Account, Instant, Interrupts, Limits, Refusal, clock};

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
    /// When a run that is being shut down has had its time for cleaning up.
    last_moment: Cell<Option<Instant>>,
    interrupts: Option<Rc<Interrupts>>,
    /// How many there had been at its start. None while they are not meant for it.
    interrupts_before: Cell<Option<u64>>,
    /// Tells the call from all others of the thread.
    number: Cell<u64>,
    /// What the call has locked, and perhaps unlocked since.
    locks: RefCell<Vec<Weak<dyn Lock>>>,
    /// The limit that ended the run. Every later poll reports it again, so nothing can outlast it.
    exceeded: Cell<Option<Refusal>>,
}

/// What a call can leave locked if it is ended with no clean-up.
pub trait Lock {
    /// The [number](note_lock) of the call that has locked it last.
    fn last_call(&self) -> u64;

    fn unlock(&self);
}

impl Allowance {
    pub fn new(limits: Limits, interrupts: Option<Rc<Interrupts>>) -> Rc<Self> {
        let allowance = Self { interrupts, ..Self::default() };
        allowance.renew(limits);
        Rc::new(allowance)
    }

    /// Starts it afresh, for another run.
    #[inline]
    pub fn renew(&self, limits: Limits) {
        self.operations.set(limits.operations);
        self.deadline.set(limits.time.and_then(|time| clock::now().checked_add(time)));
        self.last_moment.set(None);
        self.exceeded.set(None);
        self.begin_to_listen();
        self.number.set(CALLS.replace(CALLS.get() + 1));
        self.locks.borrow_mut().clear();
    }

    #[inline]
    fn begin_to_listen(&self) {
        self.interrupts_before.set(self.interrupts.as_ref().map(|interrupts| interrupts.heard()));
    }

    /// For a call that has been ended before it could clean up.
    #[cold]
    pub fn unlock_all(&self) {
        for lock in self.locks.take().iter().filter_map(Weak::upgrade) {
            if lock.last_call() == self.number.get() {
                lock.unlock();
            }
        }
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
        if self.is_interrupted() {
            return Some(Refusal::Interrupted);
        }
        if has_passed(self.last_moment.get()) {
            return Some(Refusal::Interrupted);
        }
        has_passed(self.deadline.get()).then_some(Refusal::Time)
    }

    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupts.as_ref().zip(self.interrupts_before.get()).is_some_and(|(interrupts, before)| {
            interrupts.listen();
            interrupts.heard() != before
        })
    }

    /// The limit with which the next poll will end the call.
    #[cfg(feature = "tasks")]
    pub fn due_refusal(&self) -> Option<Refusal> {
        self.take(0)
    }

    #[cfg(feature = "tasks")]
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline.get()
    }
}

fn has_passed(time: Option<Instant>) -> bool {
    time.is_some_and(|time| clock::now() >= time)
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
    static CALLS: Cell<u64> = const { Cell::new(1) };
    static CREDIT: Cell<isize> = const { Cell::new(SLICE) };
    /// The steps that the allowance has yet to hear of.
    static STEPS: Cell<u64> = const { Cell::new(0) };
    static TIMEOUT: Cell<Option<Instant>> = const { Cell::new(None) };
    /// While the task is overdue, the credit that its built-ins have left before they fail.
    static OVERDUE: Cell<Option<isize>> = const { Cell::new(None) };
    /// Only lent for a run, so the thread has nothing to drop.
    static ALLOWANCE: ManuallyDrop<Cell<Option<Rc<Allowance>>>> = const { ManuallyDrop::new(Cell::new(None)) };
}

/// Puts another `timeout` in force, and gives the one that was.
#[inline]
fn replace_timeout(timeout: Option<Instant>) -> Option<Instant> {
    OVERDUE.set(None);
    TIMEOUT.replace(timeout)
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
        self.timeout = replace_timeout(self.timeout);
        self.allowance = ALLOWANCE.with(|allowance| allowance.replace(self.allowance.take()));
        let operations = STEPS.replace(0).div_ceil(STEPS_PER_OPERATION as u64);
        if let Some(allowance) = &self.allowance {
            allowance.operations.update(|left| left.map(|left| left.saturating_sub(operations)));
        }
        if let Some(account) = self.account.as_ref().filter(|_| operations > 0) {
            account.count_operations(operations);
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

/// Notes that the running call takes a lock, and gives the call's number.
#[cfg(feature = "tasks")]
pub fn note_lock(lock: &Rc<impl Lock + 'static>) -> u64 {
    let note = |allowance: &Rc<Allowance>| {
        let (number, mut locks) = (allowance.number.get(), allowance.locks.borrow_mut());
        if lock.last_call() != number {
            if locks.len() == locks.capacity() {
                locks.retain(|lock| lock.upgrade().is_some_and(|lock| lock.last_call() == number));
                let len = locks.len();
                locks.reserve(len);
            }
            locks.push(Rc::downgrade(lock) as _);
        }
        Some(number)
    };
    with_allowance(note).unwrap_or(0)
}

/// Runs calls inside the running one, such as the lines of a console, whose interrupts are not meant for it.
pub fn passing_on_interrupts<R>(body: impl FnOnce() -> R) -> R {
    let outer = with_allowance(|allowance| allowance.interrupts_before.take().map(|_| allowance.clone()));
    let result = body();
    if let Some(outer) = outer {
        outer.begin_to_listen();
    }
    result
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
    with_allowance(|allowance| allowance.interrupts.as_ref().map(drop)).is_some()
}

/// Has the run end as if it were interrupted, unless it has ended by that time.
#[cfg(feature = "server")]
pub fn interrupt_at(time: Instant) {
    with_allowance(|allowance| allowance.last_moment.replace(Some(time)));
}

/// Notes that about `bytes` will be scanned, which brings the next poll nearer.
#[inline]
pub fn touch(bytes: usize) {
    CREDIT.set(CREDIT.get().wrapping_sub_unsigned(bytes));
}

/// Whether enough has been allocated or scanned since the last look at the limits.
#[inline(always)]
pub fn is_poll_due() -> bool {
    CREDIT.get() < 0
}

/// Looks at the limits if that is due.
#[inline]
pub fn checkpoint() -> Result<(), Refusal> {
    if is_poll_due() { poll_in_builtin() } else { Ok(()) }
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

/// Looks at every limit now, as a wait must.
#[cold]
pub fn poll() -> Result<(), Refusal> {
    poll_between_words()?;
    if is_overdue() { Err(Refusal::Timeout) } else { Ok(()) }
}

#[cold]
fn poll_in_builtin() -> Result<(), Refusal> {
    poll_between_words()?;
    if OVERDUE.get().is_some_and(|credit| credit < 0) { Err(Refusal::Timeout) } else { Ok(()) }
}

/// Looks at every limit, but a time-out only makes the task [overdue](is_overdue).
#[cold]
pub fn poll_between_words() -> Result<(), Refusal> {
    let operations = STEPS.replace(0) / STEPS_PER_OPERATION as u64;
    if let Some(payer) = Account::payer() {
        payer.count_operations(operations);
    }
    if let Some(refusal) = with_allowance(|allowance| allowance.take(operations)) {
        return Err(exceed(refusal));
    }
    make_room(0)?;
    match OVERDUE.get() {
        Some(credit) => OVERDUE.set(Some(credit.saturating_add(CREDIT.get()))),
        None if has_passed(TIMEOUT.get()) => OVERDUE.set(Some(SLICE)),
        None => {}
    }
    // An overdue task comes here at every checkpoint, so that the evaluator learns of it after the running word.
    CREDIT.set(if is_overdue() { -1 } else { SLICE });
    Ok(())
}

/// Whether a poll has found that the time of the task's `timeout` is up.
#[inline]
pub fn is_overdue() -> bool {
    OVERDUE.get().is_some()
}

/// Ends the run with a limit, which every later poll reports again.
pub fn exceed(refusal: Refusal) -> Refusal {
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

/// When the whole run must end, and when the task's own `timeout` is up.
#[inline]
pub fn deadlines() -> [Option<Instant>; 2] {
    let of_run = |allowance: &Rc<Allowance>| match (allowance.deadline.get(), allowance.last_moment.get()) {
        (Some(limit), Some(last_moment)) => Some(limit.min(last_moment)),
        (limit, last_moment) => limit.or(last_moment),
    };
    [with_allowance(of_run), TIMEOUT.get()]
}

/// The time until the nearest deadline.
fn time_left() -> Option<Duration> {
    Some(deadlines().into_iter().flatten().min()?.saturating_duration_since(clock::now()))
}

/// Runs `body` under a deadline of the script's own, and tells whether that deadline has passed.
pub fn with_timeout<R>(limit: Duration, body: impl FnOnce() -> R) -> (R, bool) {
    let own = clock::now().checked_add(limit);
    let outer = replace_timeout(own.into_iter().chain(TIMEOUT.get()).min());
    let result = body();
    replace_timeout(outer);
    (result, has_passed(own))
}

/// Runs what no `timeout` around it may cut short.
pub fn without_timeout<R>(body: impl FnOnce() -> R) -> R {
    let outer = replace_timeout(None);
    let result = body();
    replace_timeout(outer);
    // The polls inside did not look at it, and a loop may have no others.
    if has_passed(outer) {
        OVERDUE.set(Some(SLICE));
        CREDIT.set(-1);
    }
    result
}

/// Stops the thread, with all its tasks, but not past a limit or an interrupt. Each millisecond counts as an operation.
pub fn sleep(duration: Duration) -> Result<(), Refusal> {
    let start = clock::now();
    spend(u64::try_from(duration.as_millis()).unwrap_or(u64::MAX))?;
    loop {
        let rest = duration.saturating_sub(clock::now().saturating_duration_since(start));
        if rest.is_zero() {
            return Ok(());
        }
        poll()?;
        clock::pause(rest.min(NAP).min(time_left().unwrap_or(NAP)));
    }
}
