//! The tasks of one call from the host: who is ready, who sleeps, and how the whole ends.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use super::inbox::Inbox;
use super::stepping::Stepped;
use super::{Task, Wait};
use crate::budget::{Footprint, Refusal, clock};
use crate::eval::{Reporter, ScriptMeter, Signal};

/// The most tasks that the report of a deadlock lists.
const LISTED: usize = 100;

#[derive(Default)]
pub struct Run {
    /// Those that have not ended, in the order of starting.
    pub(super) tasks: RefCell<BTreeMap<u64, Rc<Task>>>,
    pub(super) ready: RefCell<VecDeque<Rc<Task>>>,
    timers: RefCell<BTreeMap<Timer, Rc<Task>>>,
    /// The tasks whose failure no `Wait` has received.
    pub(super) unreceived: RefCell<BTreeMap<u64, Rc<Task>>>,
    pub(super) inbox: Arc<Inbox>,
    /// How many of the waits can end with no help from another task. With none, and nobody ready, it is a deadlock.
    pub(super) open_waits: Cell<usize>,
    /// How many of those can do so only by a `timeout`.
    pub(super) timed_waits: Cell<usize>,
    pub(super) phase: Cell<Phase>,
    /// Whether all that the script has left to run is its deferred blocks.
    pub(super) is_ending: Cell<bool>,
    /// What has ended the run, until the script has been told.
    pub(super) fatal: Cell<Option<Signal>>,
    pub(super) meter: Cell<ScriptMeter>,
    /// What only an async call has.
    pub(super) stepped: Option<Stepped>,
    /// That of its tenant, who may not be running when a failure is reported.
    pub(super) reporter: Option<Rc<Reporter>>,
    _footprint: Footprint<(Self, Inbox, [Task; 2])>,
    started: Cell<u64>,
    timers_set: Cell<u64>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    #[default]
    Running,
    /// The script has ended. The other tasks clean up, but cannot wait.
    Closing,
    /// A limit, `exit` or a panic has ended it. The tasks only unwind.
    Aborted,
}

/// Equal deadlines come in the order of setting.
pub(super) type Timer = (Instant, u64);

impl Run {
    pub(super) fn new(stepped: Option<Stepped>, reporter: Option<Rc<Reporter>>) -> Rc<Self> {
        Rc::new(Self { stepped, reporter, ..Self::default() })
    }

    pub(super) fn next_number(&self) -> u64 {
        self.started.replace(self.started.get() + 1)
    }

    /// The script, until it has ended.
    pub(super) fn script(&self) -> Option<Rc<Task>> {
        self.tasks.borrow().get(&0).cloned()
    }

    #[inline]
    pub(super) fn enqueue(&self, task: Rc<Task>) {
        self.ready.borrow_mut().push_back(task);
        if let Some(stepped) = &self.stepped {
            stepped.note_ready();
        }
    }

    /// Wakes the tasks whose time or message has come, and takes the first that is ready.
    #[inline]
    pub(super) fn next_ready(&self) -> Option<Rc<Task>> {
        if !self.timers.borrow().is_empty() {
            self.wake_sleepers();
        }
        for number in self.inbox.take() {
            let task = self.tasks.borrow().get(&number).cloned();
            if let Some(task) = task.filter(|task| matches!(*task.waits_for.borrow(), Some(Wait::Outside))) {
                task.wake();
            }
        }
        let mut ready = self.ready.borrow_mut();
        #[cfg(test)]
        if let Some(place) = clock::simulated::choose(ready.len()) {
            return ready.remove(place);
        }
        ready.pop_front()
    }

    fn wake_sleepers(&self) {
        let now = clock::now();
        while let Some(timer) = self.timers.borrow_mut().first_entry().filter(|timer| timer.key().0 <= now) {
            timer.remove().wake();
        }
    }

    pub(super) fn set_timer(&self, time: Instant, task: Rc<Task>) -> Timer {
        let timer = (time, self.timers_set.replace(self.timers_set.get() + 1));
        self.timers.borrow_mut().insert(timer, task);
        timer
    }

    pub(super) fn clear_timer(&self, timer: Timer) {
        self.timers.borrow_mut().remove(&timer);
    }

    pub(super) fn next_timer(&self) -> Option<Instant> {
        self.timers.borrow().first_key_value().map(|(timer, _)| timer.0)
    }

    /// The task to go on with when the script has ended. One whose clean-up waits for a transaction lets the task that
    /// holds it end first, and a `map\tasks` inside a transaction lets its tasks end first.
    pub(super) fn next_to_end(&self) -> Option<Rc<Task>> {
        let tasks = self.tasks.borrow();
        let is_held_up = |task: &Task| match &*task.waits_for.borrow() {
            _ if self.phase.get() != Phase::Closing => false,
            Some(Wait::Transaction(_)) => task.is_cancelled.get(),
            Some(Wait::Tasks(_)) => !task.participant.is_in_none(),
            _ => false,
        };
        if let Some(task) = tasks.values().find(|task| !is_held_up(task)) {
            return Some(task.clone());
        }
        let first = tasks.values().next()?;
        first.delivery.set(Some(Err(Refusal::Cancelled.into())));
        Some(first.clone())
    }

    /// Ends the run with a signal, which the script gets before any other task goes on.
    /// The signal with which the script itself ends is the last word.
    pub(super) fn abort(&self, signal: Signal, is_scripts: bool) {
        if self.phase.replace(Phase::Aborted) != Phase::Aborted || is_scripts {
            self.fatal.set(Some(signal));
        }
        if let Some(script) = self.script() {
            script.wake();
            self.ready.borrow_mut().retain(|task| task.number == 0);
        }
    }

    /// Ends the script's wait with the error that lists them all.
    #[cold]
    pub(super) fn report_deadlock(&self) {
        let (mut message, tasks) = (String::from("deadlock: every task is waiting"), self.tasks.borrow());
        for task in tasks.values().take(LISTED) {
            let name = if task.number == 0 { "the script".into() } else { format!("task {}", task.number) };
            // Writing to a string does not fail.
            let _ = task.waits_for.borrow().as_ref().map(|wait| write!(message, "\n  {name} waits {wait}"));
        }
        if tasks.len() > LISTED {
            let _ = write!(message, "\n  and so do {} more", tasks.len() - LISTED);
        }
        if let Some(script) = tasks.get(&0) {
            script.fail_wait(Signal::error(message));
        }
    }
}
