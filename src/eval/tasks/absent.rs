//! What stands in for the tasks in a build without them: the script is alone, and nothing ever pauses it.

use std::marker::PhantomData;
use std::rc::{Rc, Weak};
use std::task::Waker;
use std::time::Duration;

use crate::bug::bug;
use crate::eval::transactions::{Gate, Transaction};
use crate::eval::{Machine, Outcome};

#[derive(Default)]
pub struct Tasks {
    pub outlive_runs: bool,
    #[cfg(feature = "console")]
    pub has_failed: bool,
}

#[derive(Default)]
pub struct Turn<'task>(PhantomData<&'task ()>);

impl Turn<'_> {
    pub(super) fn use_up(&mut self, _operations: u64) -> u64 {
        u64::MAX
    }

    pub(super) fn allow_pauses(&mut self) {}
}

pub enum Errand {
    Pass,
    Hold,
    Commit(#[expect(dead_code, reason = "nobody waits")] Weak<Transaction>),
}

#[derive(Default)]
pub struct Activity {}

#[derive(Default)]
pub struct Presence;

#[derive(Default)]
pub struct Visitors {}

impl Gate {
    pub(super) fn wake_next(&self) {}
}

impl Machine<'_> {
    pub(super) fn wait_at(&mut self, gate: &Rc<Gate>, _errand: Errand) -> Outcome<()> {
        if self.is_admitted_by(gate) { Ok(()) } else { Err(bug!("a gate refuses the only task").into()) }
    }

    #[cfg(feature = "sqlite")]
    pub fn has_other_tasks(&self) -> bool {
        false
    }

    #[cfg(feature = "sqlite")]
    pub fn may_be_paused(&mut self) -> bool {
        false
    }

    pub fn has_tasks(&self) -> bool {
        false
    }

    pub fn in_one_turn<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        body(self)
    }

    pub(super) fn give_way(&mut self) -> Outcome<()> {
        self.skip_pause();
        Ok(())
    }

    pub fn without_stops<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        crate::budget::without_timeout(|| body(self))
    }

    pub(super) fn stop_if_asked(&mut self) -> Outcome<()> {
        Ok(())
    }

    pub(super) fn sleep_as_task(&mut self, duration: Duration) -> Outcome<()> {
        Ok(crate::budget::sleep(duration)?)
    }

    pub(super) fn task_waker(&self) -> Option<Waker> {
        None
    }

    pub(super) fn wait_for_waker(&mut self) -> Outcome<()> {
        Ok(())
    }

    #[cfg(feature = "postgres")]
    pub(super) fn wait_for_waker_until(&mut self, _end: crate::budget::Instant) -> bool {
        false
    }

    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub(super) fn renew_stop(&mut self, _why: crate::budget::Refusal) {}

    #[cfg(any(feature = "sqlite", feature = "storage"))]
    pub(super) fn is_closing(&self) -> bool {
        false
    }

    pub(super) fn end_tasks(&mut self, outcome: Outcome<()>) -> Outcome<()> {
        outcome
    }

    pub(super) fn ending_script(&mut self, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        body(self)
    }

    pub(super) fn has_async_calls(&self) -> bool {
        false
    }

    pub(super) fn require_no_paused_turn(&self, _owner: crate::value::Owner) -> Outcome<()> {
        Ok(())
    }

    pub(super) fn abort_all_tasks(&mut self) {}
}
