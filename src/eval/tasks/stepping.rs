//! Async calls: runs that the host drives, a few operations at a time.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::task::{Poll, Waker};

use super::alarm::Alarm;
use super::lifetime::Start;
use super::run::Phase;
use super::{Reporting, Run, Task, stalls};
use crate::budget::{Allowance, Budget, Charge};
use crate::bug::bug;
use crate::eval::{Entrance, Loans, Machine, Outcome, Rights};
use crate::value::{Map, Owner};

/// The script of an async call may use this much of its stack, as that of a plain call uses the host's.
const STACK_ROOM: usize = 1 << 20;
/// The operations that the clean-up of a call gets when the host has dropped it.
const GRACE: u64 = 1_000_000;

/// The async calls of one engine or sandbox. They can share a channel or a mutex, so a call all of whose tasks wait
/// is in a deadlock only if the others are stuck as well.
#[derive(Default)]
pub(super) struct Siblings {
    runs: RefCell<Map<usize, Rc<Run>>>,
    stuck: Cell<usize>,
}

impl Siblings {
    fn are_all_stuck(&self) -> bool {
        self.stuck.get() == self.runs.borrow().len()
    }
}

pub(super) struct Stepped {
    owner: Owner,
    siblings: Rc<Siblings>,
    allowance: Rc<Allowance>,
    /// Kept until the call is over, for its outcome.
    script: Cell<Option<Rc<Task>>>,
    /// The operations left of the host's step.
    fuel: Cell<u64>,
    is_stuck: Cell<bool>,
    /// Whom to tell that a task is ready again.
    executor: Cell<Option<Waker>>,
    alarm: Cell<Option<Alarm>>,
}

impl Stepped {
    /// Takes operations from the step, and tells how many are left.
    #[inline]
    pub fn use_up(&self, operations: u64) -> u64 {
        self.fuel.update(|fuel| fuel.saturating_sub(operations));
        self.fuel.get()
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

    /// Begins a call of which nothing runs until it is [stepped](Self::step). It must be stepped to its end, or else
    /// [abandoned](Self::abandon).
    pub fn start_async(
        &mut self,
        entrance: Entrance<'_>,
        body: impl FnOnce(&mut Machine<'_>) -> Outcome + 'static,
    ) -> Outcome<Rc<Run>> {
        let (account, owner) = (self.account_for(entrance)?, entrance.rights.owner());
        let limits = account.limits();
        let allowance = Allowance::new(limits, Some(self.interrupt.clone()));
        let siblings = self.tasks.async_runs.get(&owner).cloned().unwrap_or_default();
        let run = Rc::new(Run::with(Stepped {
            owner,
            siblings: siblings.clone(),
            allowance: allowance.clone(),
            script: Cell::new(None),
            fuel: Cell::new(0),
            is_stuck: Cell::new(false),
            executor: Cell::new(None),
            alarm: Cell::new(None),
        }));
        entrance.context.has_dependents.set(true);
        let start = Start {
            context: entrance.context.clone(),
            rights: Rights::of(entrance.rights.clone()),
            loans: Loans::default(),
            limits,
            budget: Budget { account: Some(account), allowance: Some(allowance), timeout: None },
            participant: self.participant.child(Default::default()),
            stack_room: STACK_ROOM,
            reporting: Reporting::Never,
        };
        let script = self.launch(&run, start, Charge::default(), |m| {
            crate::budget::poll().map_err(Into::into).and_then(|()| body(m))
        })?;
        run.stepped.as_ref().inspect(|stepped| stepped.script.set(Some(script.clone())));
        siblings.runs.borrow_mut().insert(Rc::as_ptr(&run).addr(), run.clone());
        self.tasks.async_runs.insert(owner, siblings);
        Ok(run)
    }

    /// Runs an async call for about so many operations. Unless it has ended, `executor` is woken when it can go on.
    pub fn step(&mut self, run: &Rc<Run>, operations: u64, executor: Option<&Waker>) -> Poll<Outcome<()>> {
        let progress = self.run_step(run, operations, executor);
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
        self.account.set_limits(self.limits);
        while stepped.use_up(0) > 0 {
            let Some(script) = run.script() else {
                if self.wind_up(run) {
                    return Poll::Ready(self.forget_run(run));
                }
                break;
            };
            if self.interrupt.load(Ordering::Relaxed) {
                script.wake();
            }
            match run.next_ready() {
                Some(task) => self.resume_task(&task),
                None => {
                    stepped.set_stuck(run.open_waits.get() == 0);
                    if !stepped.is_stuck.get() || !stepped.siblings.are_all_stuck() {
                        executor.inspect(|executor| go_idle(run, stepped, executor));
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
        siblings.runs.borrow_mut().remove(&Rc::as_ptr(run).addr());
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

fn go_idle(run: &Run, stepped: &Stepped, executor: &Waker) {
    stepped.executor.set(Some(executor.clone()));
    stepped.alarm.set(run.next_timer().map(|time| Alarm::set(time, executor)));
    run.inbox.tell(executor);
}
