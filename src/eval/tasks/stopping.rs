//! How a task is stopped, and what a stop must not cut short.
//!
//! A stop is *pending* from the moment that it is asked for until the task learns of it: in a wait that is not over yet,
//! or before its next statement. So a word that has had its effect always gives its result.

use std::rc::Rc;
#[cfg(feature = "postgres")]
use std::time::Instant;

use super::Task;
use super::run::Phase;
use crate::budget::{self, Refusal};
#[cfg(feature = "server")]
use crate::eval::Signal;
use crate::eval::{Machine, Outcome};

impl Machine<'_> {
    /// Stops a task at the wait that it is in, or else before its next statement.
    pub fn cancel(&mut self, task: &Rc<Task>) {
        task.stop(Refusal::Cancelled);
        self.watch_for_pending_stop();
    }

    /// Whether the running task would be stopped before its next statement.
    pub fn is_stop_pending(&self) -> bool {
        self.turn.task.as_ref().is_some_and(|task| task.must_stop())
    }

    /// Whether the script has ended, and its tasks are only cleaning up.
    #[cfg(any(feature = "sqlite", feature = "storage"))]
    pub(in crate::eval) fn is_closing(&self) -> bool {
        self.turn.task.as_ref().is_some_and(|task| task.run.phase.get() == Phase::Closing)
    }

    pub(super) fn watch_for_pending_stop(&mut self) {
        if self.is_stop_pending() {
            self.watch_for_stop(true);
        }
    }

    /// Fails if the task has been cancelled, or its run has been ended.
    #[inline]
    pub fn stop_if_asked(&mut self) -> Outcome<()> {
        let Some(task) = &self.turn.task else { return Ok(()) };
        if task.run.phase.get() == Phase::Aborted {
            let fatal = if task.number == 0 { task.run.fatal.take() } else { None };
            return Err(fatal.unwrap_or_else(|| Refusal::Interrupted.into()));
        }
        if task.must_stop()
            && let Some(why) = task.pending_stop.take()
        {
            self.watch_for_stop(false);
            return Err(why.into());
        }
        Ok(())
    }

    /// What must be asked before each wait.
    #[inline]
    pub(super) fn stop_if_asked_or_overdue(&mut self) -> Outcome<()> {
        self.stop_if_asked()?;
        if budget::is_overdue() { Err(Refusal::Timeout.into()) } else { Ok(()) }
    }

    /// Runs what neither `Cancel` nor a `timeout` around it may cut short. They take effect after it.
    pub fn without_stops<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        let was_shielded = self.set_shielded(true);
        let result = budget::without_timeout(|| body(self));
        self.set_shielded(was_shielded);
        if budget::is_overdue() {
            self.make_pause_due();
        }
        self.watch_for_pending_stop();
        result
    }

    fn set_shielded(&mut self, is_shielded: bool) -> bool {
        if let Some(task) = &self.turn.task {
            task.is_shielded.set(is_shielded);
        }
        std::mem::replace(&mut self.turn.is_shielded, is_shielded)
    }

    /// Waits for the task's waker although it has been stopped, but not past `end`. False if it cannot wait as a task,
    /// since it is alone or its run is ending.
    #[cfg(feature = "postgres")]
    pub(in crate::eval) fn wait_for_waker_until(&mut self, end: Instant) -> bool {
        let running = self.turn.task.clone().filter(|task| task.run.phase.get() == Phase::Running);
        let Some(task) = running else { return false };
        let Err(signal) = self.without_stops(|m| m.wait_as(&task, super::Wait::Outside, Some(end))) else {
            return true;
        };
        // The run has ended meanwhile. A limit is reported by every later poll, but this is told only once.
        if task.run.phase.get() == Phase::Aborted && task.number == 0 {
            task.run.fatal.set(Some(signal));
        }
        false
    }

    /// Makes a stop that the task has learnt of pending again.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub(in crate::eval) fn renew_stop(&mut self, why: Refusal) {
        if let Some(task) = &self.turn.task {
            task.pending_stop.set(Some(why));
        }
        self.watch_for_pending_stop();
    }

    /// Ends the script as a signal does, but lets it and its tasks clean up. Gives what the running task ends with.
    #[cfg(feature = "server")]
    pub fn shut_down(&mut self) -> Signal {
        let own = self.own_task();
        // At the console only the line ends.
        if let Some(script) = own.run.script().filter(|_| own.number != 0 && !self.tasks.outlive_runs) {
            script.stop(Refusal::ShutDown);
        }
        own.run.is_ending.set(!self.tasks.outlive_runs);
        Refusal::ShutDown.into()
    }

    /// Runs the deferred blocks of a whole script, after which its tasks are cancelled.
    pub(in crate::eval) fn ending_script(&mut self, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let script = self.turn.task.clone().filter(|task| task.number == 0 && !self.tasks.outlive_runs);
        let Some(script) = script else { return body(self) };
        let was_ending = script.run.is_ending.replace(true);
        let outcome = body(self);
        script.run.is_ending.set(was_ending);
        outcome
    }

    /// Cancels all tasks but the script and the running one, and gives them.
    pub fn cancel_others(&mut self) -> Vec<Rc<Task>> {
        let own = self.own_task();
        let tasks = own.run.tasks.borrow();
        let others: Vec<_> =
            tasks.values().filter(|it| ![0, own.number].contains(&it.number)).cloned().collect();
        for task in &others {
            task.stop(Refusal::Cancelled);
        }
        others
    }
}
