//! Async calls: runs that the host drives, a few operations at a time.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::task::{Poll, Waker};
use std::time::Instant;

use super::alarm::Alarm;
use super::lifetime::Start;
use super::run::Phase;
use super::{Reporting, Run, Task, stalls};
use crate::budget::{Account, Allowance, Budget};
use crate::bug::bug;
use crate::context::collector;
use crate::eval::{Entrance, Loans, Machine, Outcome, Rights, Signal};
use crate::value::{Map, Owner};

/// The script of an async call may use this much of its stack, as that of a plain call uses the host's.
const STACK_ROOM: usize = 1 << 20;
/// The operations that the clean-up of a call gets when the host has dropped it.
const GRACE: u64 = 1_000_000;
/// The operations by which a step may be exceeded to finish a block that must not be paused. Few such blocks are longer.
const OVERRUN: u64 = 20_000;

/// The async calls of one engine or sandbox. They can share a channel or a mutex, so a call all of whose tasks wait
/// is in a deadlock only if the others are stuck as well.
#[derive(Default)]
pub(super) struct Siblings {
    runs: RefCell<Map<usize, Rc<Run>>>,
    stuck: Cell<usize>,
    /// The address of the run whose step has ended in a block that must not be paused. No other goes on meanwhile.
    paused_in_turn: Cell<Option<usize>>,
    has_held_back: Cell<bool>,
}

impl Siblings {
    fn are_all_stuck(&self) -> bool {
        self.stuck.get() == self.runs.borrow().len()
    }

    fn wake_those_held_back(&self) {
        if self.paused_in_turn.get().is_none() && self.has_held_back.take() {
            let runs: Vec<_> = self.runs.borrow().values().cloned().collect();
            runs.iter().filter_map(|run| run.stepped.as_ref()).for_each(Stepped::note_ready);
        }
    }
}

pub(super) struct Stepped {
    owner: Owner,
    siblings: Rc<Siblings>,
    account: Account,
    allowance: Rc<Allowance>,
    /// Kept until the call is over, for its outcome.
    script: Cell<Option<Rc<Task>>>,
    /// The operations left of the host's step.
    fuel: Cell<u64>,
    overrun: Cell<u64>,
    has_been_idle: Cell<bool>,
    is_stuck: Cell<bool>,
    /// Whom to tell that a task is ready again.
    executor: Cell<Option<Waker>>,
    alarm: Cell<Option<Alarm>>,
}

impl Stepped {
    /// Takes operations from the step, and tells how many are left.
    #[inline]
    pub fn use_up(&self, operations: u64) -> u64 {
        self.overrun.update(|left| left.saturating_sub(operations.saturating_sub(self.fuel.get())));
        self.fuel.update(|fuel| fuel.saturating_sub(operations));
        self.fuel.get()
    }

    /// How many are left for a block that must not be paused.
    pub fn left_to_finish_turn(&self) -> u64 {
        self.fuel.get().saturating_add(self.overrun.get())
    }

    pub fn note_ready(&self) {
        self.set_stuck(false);
        self.executor.take().into_iter().for_each(Waker::wake);
    }

    fn set_stuck(&self, is_stuck: bool) {
        let was_stuck = self.is_stuck.replace(is_stuck);
        self.siblings.stuck.update(|stuck| stuck + usize::from(is_stuck) - usize::from(was_stuck));
    }
}

impl Run {
    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Keeps the other calls of the same owner from going on, while `pause` gives the host its turn.
    pub(super) fn holding_back_siblings(&self, pause: impl FnOnce()) {
        let Some(Stepped { siblings, .. }) = &self.stepped else {
            bug!("a plain call has steps");
            return pause();
        };
        let outer = siblings.paused_in_turn.replace(Some(self.address()));
        pause();
        siblings.paused_in_turn.set(outer);
    }

    /// Whether this is an async call, and `other` goes on or is stuck with no regard to it.
    pub(super) fn is_apart_from(&self, other: &Self) -> bool {
        let is_sibling =
            |own: &Stepped| other.stepped.as_ref().is_some_and(|it| Rc::ptr_eq(&it.siblings, &own.siblings));
        self.stepped.as_ref().is_some_and(|own| !is_sibling(own))
    }
}

impl Machine<'_> {
    /// Whether the running task may wait for the host's executor.
    pub fn is_async(&self) -> bool {
        self.turn.task.as_ref().is_some_and(|task| task.run.stepped.is_some())
    }

    #[inline]
    pub fn has_async_calls(&self) -> bool {
        !self.tasks.async_runs.is_empty()
    }

    /// Whether the running engine or sandbox has one.
    pub fn has_own_async_calls(&self) -> bool {
        self.tasks.async_runs.contains_key(&self.owner())
    }

    /// Fails if a plain call would see what an async one has half done.
    #[inline]
    pub fn require_no_paused_turn(&self, owner: Owner) -> Outcome<()> {
        let siblings = self.has_async_calls().then(|| self.tasks.async_runs.get(&owner)).flatten();
        if siblings.is_none_or(|siblings| siblings.paused_in_turn.get().is_none()) {
            return Ok(());
        }
        let problem =
            "an async call in this context is paused inside `in-one-turn`, `atomically` or an observer";
        Err(Signal::error(problem).with_help("make this call async too, or let the other one go on first"))
    }

    /// Begins a call of which nothing runs until it is [stepped](Self::step). It must be stepped to its end, or else
    /// [abandoned](Self::abandon).
    pub fn start_async(
        &mut self,
        entrance: Entrance<'_>,
        body: impl FnOnce(&mut Machine<'_>) -> Outcome + 'static,
    ) -> Outcome<Rc<Run>> {
        let (account, owner) = (self.prepare_for(entrance)?, entrance.rights.owner());
        let limits = account.limits();
        let allowance = Allowance::new(limits, Some(self.interrupts.clone()));
        let budget =
            || Budget { account: Some(account.clone()), allowance: Some(allowance.clone()), timeout: None };
        let siblings = self.tasks.async_runs.get(&owner).cloned().unwrap_or_default();
        let stepped = Stepped {
            owner,
            siblings: siblings.clone(),
            account: account.clone(),
            allowance: allowance.clone(),
            script: Cell::new(None),
            fuel: Cell::new(0),
            overrun: Cell::new(0),
            has_been_idle: Cell::new(false),
            is_stuck: Cell::new(false),
            executor: Cell::new(None),
            alarm: Cell::new(None),
        };
        entrance.context.has_dependents.set(true);
        let start = Start {
            context: entrance.context.clone(),
            rights: Rights::of_task(entrance.rights.clone()),
            loans: Loans::default(),
            limits,
            budget: budget(),
            participant: self.participant.child(Default::default()),
            stack_room: STACK_ROOM,
            reporting: Reporting::Never,
        };
        let reporter = self.as_owner(entrance.rights, entrance.context, |m| m.own_reporter());
        let script = budget().during(|| {
            self.launch(&Run::new(Some(stepped), reporter), start, |m| {
                collector::collect_if_due();
                crate::budget::poll().map_err(Into::into).and_then(|()| body(m))
            })
        })?;
        let run = script.run.clone();
        run.stepped.as_ref().inspect(|stepped| stepped.script.set(Some(script.clone())));
        siblings.runs.borrow_mut().insert(run.address(), run.clone());
        self.tasks.async_runs.insert(owner, siblings);
        Ok(run)
    }

    /// Runs an async call for about so many operations. Unless it has ended, `executor` is woken when it can go on.
    pub fn step(&mut self, run: &Rc<Run>, operations: u64, executor: Option<&Waker>) -> Poll<Outcome<()>> {
        let progress = self.run_step(run, operations, executor);
        if let Some(stepped) = &run.stepped {
            stepped.siblings.wake_those_held_back();
        }
        // The host is an outsider to the call's transactions.
        self.show_own_transactions();
        progress
    }

    fn run_step(&mut self, run: &Rc<Run>, operations: u64, executor: Option<&Waker>) -> Poll<Outcome<()>> {
        let Some(stepped) = &run.stepped else {
            return Poll::Ready(Err(bug!("a plain call is stepped").into()));
        };
        stepped.fuel.set(operations.max(1));
        stepped.executor.take();
        stepped.overrun.set(OVERRUN);
        self.account.set_limits(self.limits);
        if stepped.siblings.paused_in_turn.get().is_some_and(|holder| holder != run.address()) {
            match stepped.allowance.due_refusal() {
                // It only unwinds then, which runs no code.
                Some(refusal) => run.abort(refusal.into(), false),
                None => {
                    stepped.siblings.has_held_back.set(true);
                    self.go_idle(run, stepped, executor, stepped.allowance.deadline());
                    return Poll::Pending;
                }
            }
        }
        while stepped.use_up(0) > 0 {
            let Some(script) = run.script() else {
                if self.wind_up(run) {
                    return Poll::Ready(self.forget_run(run));
                }
                break;
            };
            if stepped.allowance.is_interrupted() {
                script.wake();
            }
            match run.next_ready() {
                Some(task) => self.resume_task(&task),
                None => {
                    stepped.set_stuck(run.open_waits.get() == 0);
                    if !stepped.is_stuck.get() || !stepped.siblings.are_all_stuck() {
                        self.go_idle(run, stepped, executor, run.next_timer());
                        executor.inspect(|executor| run.inbox.tell(executor));
                        return Poll::Pending;
                    }
                    if !stalls::choose_visitor(stepped.siblings.runs.borrow().values()) {
                        run.report_deadlock();
                    }
                }
            }
        }
        if run.tasks.borrow().is_empty() && self.wind_up(run) {
            return Poll::Ready(self.forget_run(run));
        }
        executor.inspect(|executor| executor.wake_by_ref());
        Poll::Pending
    }

    /// Has the executor woken when a task is ready, at that time, or by an interrupt.
    fn go_idle(&self, run: &Run, stepped: &Stepped, executor: Option<&Waker>, until: Option<Instant>) {
        let Some(executor) = executor else { return };
        stepped.executor.set(Some(executor.clone()));
        stepped.alarm.set(until.map(|time| Alarm::set(time, executor)));
        stepped.has_been_idle.set(true);
        self.tasks.bell.add(run.address(), executor.clone());
        // The bell may have rung just before.
        if stepped.allowance.is_interrupted() {
            executor.wake_by_ref();
        }
    }

    /// Cancels an async call that the host no longer wants. Its clean-up runs, but not for long, and cannot wait.
    pub fn abandon(&mut self, run: &Rc<Run>) -> Outcome<()> {
        if let Some(stepped) = &run.stepped {
            stepped.allowance.cut_to(GRACE);
            stepped.fuel.set(u64::MAX);
        }
        self.wind_up(run);
        self.show_own_transactions();
        self.forget_run(run)
    }

    pub(super) fn abort_async_runs(&mut self) {
        for run in std::mem::take(&mut self.tasks.async_runs)
            .values()
            .flat_map(|siblings| siblings.runs.take().into_values())
        {
            run.phase.set(Phase::Aborted);
            // Whoever awaits it learns that the engine is gone.
            run.stepped.as_ref().inspect(|stepped| stepped.note_ready());
            drop(self.abandon(&run));
        }
    }

    /// Takes a call that has ended off the books, and gives its outcome.
    fn forget_run(&mut self, run: &Rc<Run>) -> Outcome<()> {
        let Some(stepped @ Stepped { siblings, .. }) = &run.stepped else {
            return Err(bug!("a plain call is taken for an async one").into());
        };
        stepped.set_stuck(false);
        stepped.alarm.take();
        stepped.executor.take();
        if stepped.has_been_idle.get() {
            self.tasks.bell.remove(run.address());
        }
        if run.phase.get() == Phase::Aborted {
            self.recover(&stepped.allowance, Some(&stepped.account));
        }
        siblings.wake_those_held_back();
        siblings.runs.borrow_mut().remove(&run.address());
        match siblings.runs.borrow().values().next().map(|run| &**run) {
            None => _ = self.tasks.async_runs.remove(&stepped.owner),
            // It must be polled to learn of the deadlock.
            Some(Run { stepped: Some(other), .. }) if siblings.are_all_stuck() => other.note_ready(),
            Some(_) => {}
        }
        let outcome = stepped.script.take().and_then(|script| script.outcome.take());
        run.fatal.take().map_or_else(|| outcome.transpose().map(drop), Err)
    }
}
