//! What stands in for the tasks in a build without them: the script is alone, and nothing ever pauses it.

use std::marker::PhantomData;
use std::task::Waker;
use std::time::Duration;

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

impl Machine<'_> {
    pub fn has_tasks(&self) -> bool {
        false
    }

    pub fn in_one_turn<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        body(self)
    }

    pub(super) fn pause(&mut self) -> Outcome<()> {
        self.skip_pause();
        Ok(())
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

    pub(super) fn end_tasks(&mut self, outcome: Outcome<()>) -> Outcome<()> {
        outcome
    }

    pub(super) fn abort_all_tasks(&mut self) {}
}
