//! How a running statement obeys the limits, and learns that it must give way.
//!
//! SQLite calls back every so many steps, and when a file is locked. On the engine's thread the answer comes from the
//! budget. On a [worker's](super::worker) it comes from the task that waits for the worker.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::worker::Leash;
use crate::budget::{self, Instant, clock};

/// SQLite's steps between two calls back.
pub const STEPS: usize = 1000;
/// How long a statement runs before other tasks get a turn.
pub const SLICE: Duration = Duration::from_millis(2);
pub const LOCK_PAUSE: Duration = Duration::from_millis(10);
/// The milliseconds for which a locked database is tried, until `pragma busy_timeout` says otherwise.
const PATIENCE: u32 = 5000;

thread_local! {
    /// Only a worker has one.
    pub static LEASH: RefCell<Option<Leash>> = const { RefCell::new(None) };
}

/// When a statement lets other tasks run.
#[derive(Clone, Copy, PartialEq)]
pub enum GivingWay {
    /// There are none.
    Never,
    /// To wait for a lock, which one of them may hold. A task that must not be paused still waits.
    AtLocks,
    WhenSlow,
}

/// What a connection and its callbacks tell each other.
pub struct Pace {
    pub patience: AtomicU32,
    /// Whether a statement that finds a lock on the engine's thread is called off, to wait on a worker.
    leaves_at_lock: AtomicBool,
    /// When it has had its slice there. None if the task must not be paused.
    slice_end: Mutex<Option<Instant>>,
    /// Whether it can be interrupted and run again with no harm done.
    pub may_restart: AtomicBool,
    /// Whether it has outlasted its slice, or has found a lock.
    pub is_slow: AtomicBool,
    /// Whether its changes are made, so that a time-out or `Cancel` must let it finish.
    pub has_written: AtomicBool,
    /// Whether its rows could not all be read, so that it must not commit.
    pub is_failing: AtomicBool,
}

impl Pace {
    pub fn new() -> Self {
        Self {
            patience: PATIENCE.into(),
            leaves_at_lock: false.into(),
            slice_end: Mutex::new(None),
            may_restart: false.into(),
            is_slow: false.into(),
            has_written: false.into(),
            is_failing: false.into(),
        }
    }

    /// Begins a call.
    pub fn start(&self, giving_way: GivingWay) {
        self.leaves_at_lock.store(giving_way != GivingWay::Never, Relaxed);
        *self.slice_end.lock().unwrap_or_else(PoisonError::into_inner) =
            (giving_way == GivingWay::WhenSlow).then(|| clock::now() + SLICE);
        self.is_slow.store(false, Relaxed);
        self.may_restart.store(true, Relaxed);
    }

    fn slice_end(&self) -> Option<Instant> {
        *self.slice_end.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tells whether the statement must be interrupted.
    pub fn after_steps(&self) -> bool {
        let has_written = self.has_written.load(Relaxed);
        if let Some(goes_on) = LEASH.with_borrow_mut(|leash| leash.as_mut().map(Leash::after_steps)) {
            return !goes_on && !has_written;
        } else if has_written {
            // SQLite calls back even after a commit, and would then report that as interrupted.
            budget::count((STEPS / budget::STEPS_PER_OPERATION) as u64);
            return false;
        } else if self.slice_end().is_some_and(|end| clock::now() >= end) {
            self.is_slow.store(true, Relaxed);
            if self.may_restart.load(Relaxed) {
                return true;
            }
        }
        budget::work(STEPS).is_err()
    }

    /// Waits for a lock, and tells whether to try it again.
    pub fn when_locked(&self, tries: u32) -> bool {
        if LOCK_PAUSE * tries >= Duration::from_millis(self.patience.load(Relaxed).into()) {
            return false;
        } else if let Some(goes_on) = LEASH.with_borrow_mut(|leash| leash.as_mut().map(Leash::when_locked)) {
            return goes_on;
        } else if self.leaves_at_lock.load(Relaxed) {
            self.is_slow.store(true, Relaxed);
            return false;
        }
        budget::sleep(LOCK_PAUSE).is_ok()
    }

    /// Tells whether a commit must become a rollback.
    pub fn before_commit(&self) -> bool {
        self.has_written.store(true, Relaxed);
        self.is_failing.load(Relaxed)
    }
}
