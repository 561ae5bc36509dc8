//! Starting a task, its end, and the end of all the tasks of a run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use corosensei::Coroutine;

use super::partners::Job;
use super::run::Phase;
use super::switching::Suspended;
use super::{Run, Task, Wait};
use crate::budget::{self, Allowance, Budget, Charge, Refusal, StackState, TaskStack};
use crate::eval::transactions::Participant;
use crate::eval::{Limits, Loans, Machine, Outcome, Report, Rights, Signal, Stop, failure};
use crate::value::{Context, Value};

/// The most tasks of an engine or a sandbox, not counting those of the sandboxes in it.
const MAX_TASKS: usize = 20_000;
/// One with fewer than these still gets a stack when the process is short of them.
const FEW_TASKS: usize = 64;
/// Addresses, of which only those that are used take memory. What scripts leave of it is for the host's functions.
const STACK_SIZE: usize = 1536 << 10;
/// A script's task goes on in a new segment, which it pays for, when it has used this much of its stack.
const STACK_ROOM: usize = 128 << 10;
/// What a task is charged for its stack, and is shown of it, until it goes deeper.
pub(super) const STACK_COST: usize = 24 << 10;

/// What becomes of a task's failure.
#[derive(Clone, Copy, PartialEq)]
pub enum Reporting {
    AtOnce,
    /// At the end of the script, unless a `Wait` has received it.
    IfUnreceived,
    /// Its starter sees to it.
    Never,
}

/// What a task begins with.
pub(super) struct Start {
    pub context: Context,
    pub rights: Rights,
    pub loans: Loans,
    pub limits: Limits,
    pub budget: Budget,
    pub participant: Rc<Participant>,
    pub stack_room: usize,
    pub reporting: Reporting,
}

impl Machine<'_> {
    /// Starts a task with the running one's context, rights and limits. It joins the end of the queue. `code` is the
    /// function or block that `body` runs, and its argument.
    pub fn start_task(
        &mut self,
        reporting: Reporting,
        code: [Value; 2],
        body: impl FnOnce(&mut Machine<'_>) -> Outcome + 'static,
    ) -> Outcome<Rc<Task>> {
        let participant = self.participant.child(self.participant.presence.inherited());
        let task = self.start_as(participant, reporting, body)?;
        task.job.replace(Some(Job { context: self.context().clone(), code }));
        Ok(task)
    }

    /// Starts the task of a request, which is inside none of the running task's transactions. `transactions_before` is
    /// what [`Self::transactions_opened`] gave when the server began to serve.
    #[cfg(feature = "server")]
    pub fn start_request(
        &mut self,
        transactions_before: u64,
        body: impl FnOnce(&mut Machine<'_>) -> Outcome + 'static,
    ) -> Outcome<Rc<Task>> {
        let participant =
            Participant::outsider(super::Presence::of_request(&self.participant, transactions_before));
        self.start_as(participant, Reporting::Never, body)
    }

    #[cfg(feature = "server")]
    pub fn transactions_opened(&self) -> u64 {
        self.transactions.opened
    }

    fn start_as(
        &mut self,
        participant: Rc<Participant>,
        reporting: Reporting,
        body: impl FnOnce(&mut Machine<'_>) -> Outcome + 'static,
    ) -> Outcome<Rc<Task>> {
        budget::work(budget::STEPS_PER_OPERATION)?;
        let mut budget = Budget::inherited();
        let limits = budget.account.as_ref().map(|account| account.limits()).unwrap_or_default();
        if self.tasks.outlive_runs {
            // It outlives the line that starts it, and Ctrl-C is for the line.
            budget.allowance = Some(Allowance::new(limits, None));
        }
        let (run, context) = (self.own_task().run.clone(), self.context().clone());
        context.has_dependents.set(true);
        let (rights, loans) = (self.rights.inherited(), self.inherited_loans());
        let start =
            Start { context, rights, loans, limits, budget, participant, stack_room: STACK_ROOM, reporting };
        let task = self.launch(&run, start, body)?;
        if reporting != Reporting::Never {
            self.ask_for_place(task.started_at.clone());
        }
        Ok(task)
    }

    pub(super) fn launch(
        &mut self,
        run: &Rc<Run>,
        start: Start,
        body: impl FnOnce(&mut Machine<'_>) -> Outcome + 'static,
    ) -> Outcome<Rc<Task>> {
        let account = start.budget.account.as_ref().unwrap_or(&self.account);
        let others = account.own_tasks();
        if others >= MAX_TASKS {
            return Err(failure!("there are {MAX_TASKS} tasks already, which is the limit"));
        }
        let permit =
            account.permit_task().ok_or_else(|| match start.participant.presence.is_new_request() {
                // A server refuses the request, and goes on.
                true => failure!("{}", Refusal::Tasks),
                false => budget::exceed(Refusal::Tasks).into(),
            })?;
        let charge = Charge::reserved(STACK_COST)?;
        let stack = self
            .tasks
            .spare_stacks
            .pop()
            .map_or_else(|| TaskStack::for_task(STACK_SIZE, others < FEW_TASKS), Ok);
        let stack = stack.map_err(|_| failure!("the system has no room for another task"))?;
        let Start { context, rights, loans, limits, budget, participant, stack_room, reporting } = start;
        let (task, stack_state) =
            (Task::new(run, participant), StackState::of(&stack, STACK_COST, stack_room));
        let (own, is_strict, is_console) = (task.clone(), self.is_strict, self.is_console);
        let coroutine = Coroutine::with_stack(stack.memory, move |yielder, engine| {
            let mut m = Machine::with(engine, context, rights, own.participant.clone());
            (m.turn.task, m.turn.yielder, m.loans) = (Some(own.clone()), Some(yielder), loans);
            m.start_fuel(limits);
            (m.is_strict, m.is_console) = (is_strict, is_console);
            m.live(&own, reporting, body);
            m.into_engine()
        });
        task.suspended.set(Some(Box::new(Suspended {
            coroutine,
            budget,
            stack: stack_state,
            charge,
            mapping: stack.mapping,
            _permit: permit,
        })));
        self.expect_other_tasks();
        run.enqueue(task.clone());
        Ok(task)
    }

    /// The whole life of a task, on its own stack. Nothing may unwind out of here, since the engine would be lost.
    fn live(
        &mut self,
        task: &Rc<Task>,
        reporting: Reporting,
        body: impl FnOnce(&mut Machine<'_>) -> Outcome,
    ) {
        self.begin_turn(&task.run, None);
        let stack = StackState::current();
        let life = AssertUnwindSafe(|| {
            let outcome =
                self.stop_if_asked().and_then(|()| self.with_more_stack(|m| m.with_own_activation(body)));
            let outcome = self.give_no_place().and(outcome);
            let left = self.leave_transactions(outcome.is_ok() && !task.is_cancelled.get());
            self.finish(task, reporting, outcome.and_then(|value| left.map(|()| value)));
        });
        if let Err(panic) = catch_unwind(life) {
            stack.restore();
            drop(self.leave_transactions(false));
            self.finish(task, Reporting::Never, Err(Signal::panic(panic)));
        }
        self.end_turn(&task.run);
    }

    fn finish(&mut self, task: &Rc<Task>, reporting: Reporting, outcome: Outcome) {
        let run = &task.run;
        run.tasks.borrow_mut().remove(&task.number);
        task.job.take();
        let outcome = match outcome {
            Err(signal) if signal.ends_run() => match signal.error_value() {
                // At the console a task has limits of its own, and ends alone.
                Some(limit) if self.tasks.outlive_runs && run.phase.get() != Phase::Aborted => {
                    Err(Stop::Error(limit.clone()).into())
                }
                _ => {
                    run.abort(signal, task.number == 0);
                    Err(Refusal::Cancelled.into())
                }
            },
            // One that has finished before it could be stopped has done its work, and must not be taken for undone.
            Err(_) if task.is_cancelled.get() => Err(Refusal::Cancelled.into()),
            outcome => outcome,
        };
        let has_failed = outcome.as_ref().is_err_and(|signal| !matches!(signal.stop(), Stop::Halt(..)));
        if let (Err(signal), Some(start)) = (&outcome, task.started_at.get())
            && let Some(error) = signal.error_value()
        {
            error.trail.borrow_mut().add_task_start(start.clone());
        }
        task.outcome.replace(Some(outcome));
        task.joiners.release(|()| 0);
        if let Some(farewell) = task.farewell.take() {
            farewell(task);
        }
        match reporting {
            Reporting::AtOnce if has_failed => self.report_failure_of(task),
            Reporting::IfUnreceived if has_failed => {
                _ = run.unreceived.borrow_mut().insert(task.number, task.clone())
            }
            _ => {}
        }
    }

    fn report_failure_of(&mut self, task: &Task) {
        self.tasks.has_failed = true;
        match (task.outcome(), &task.run.reporter) {
            (Some(Err(signal)), Some(reporter)) => self.hand_over_report(reporter, Report::Failure(&signal)),
            (Some(Err(signal)), None) => self.report_signal(&signal),
            _ => {}
        }
    }

    /// Writes the diagnostic of what has ended a task to standard error.
    pub fn report_signal(&mut self, signal: &Signal) {
        if let Some(describe) = self.tasks.describe.clone() {
            // With standard error closed, the exit status is all that can be told.
            let _ = self.print_error(describe(signal).as_bytes());
        }
    }

    /// Waits for a task to end, and ends as it did.
    pub fn join(&mut self, task: &Rc<Task>) -> Outcome {
        if Rc::ptr_eq(&self.own_task(), task) {
            return Err(failure!("a task cannot wait for itself"));
        }
        loop {
            if let Some(outcome) = task.outcome() {
                task.run.unreceived.borrow_mut().remove(&task.number);
                self.has_left_function = outcome.is_err();
                return outcome;
            }
            self.wait(Wait::Task(task.clone()), |waiter| task.joiners.push(waiter, ()))?;
        }
    }

    /// Ends the tasks of a plain call, whose script has ended with `outcome`.
    #[inline]
    pub(in crate::eval) fn end_tasks(&mut self, outcome: Outcome<()>) -> Outcome<()> {
        if self.turn.task.is_none() || self.tasks.outlive_runs {
            return outcome;
        }
        if outcome.as_ref().is_err_and(|signal| matches!(signal.stop(), Stop::Halt(Refusal::ShutDown, _))) {
            // The tasks may wait while they clean up, since the run has only moments left.
            for task in self.cancel_others() {
                drop(self.join(&task));
            }
        }
        self.end_own_run(outcome.as_ref().is_err_and(Signal::ends_run)).and(outcome)
    }

    #[cold]
    fn end_own_run(&mut self, is_aborted: bool) -> Outcome<()> {
        let Some(script) = self.turn.task.take() else { return Ok(()) };
        script.run.tasks.borrow_mut().remove(&script.number);
        self.end_turn(&script.run);
        script.run.phase.update(|phase| if is_aborted { Phase::Aborted } else { phase });
        self.wind_up(&script.run);
        script.run.fatal.take().map_or(Ok(()), Err)
    }

    /// Cancels the tasks that are left, one by one, and reports the failures that nobody has received. False if the
    /// host's step is over before that is done.
    pub(super) fn wind_up(&mut self, run: &Run) -> bool {
        run.phase.update(|phase| phase.max(Phase::Closing));
        while let Some(task) = run.next_to_end() {
            if run.stepped.as_ref().is_some_and(|stepped| stepped.use_up(0) == 0) {
                return false;
            }
            task.stop(Refusal::Cancelled);
            task.wake();
            run.ready.borrow_mut().clear();
            self.resume_task(&task);
        }
        // The handle of a task keeps its run.
        run.ready.take();
        for task in run.unreceived.take().values().filter(|_| run.phase.get() != Phase::Aborted) {
            self.report_failure_of(task);
        }
        true
    }

    /// Unwinds every task, with no clean-up, because the engine is being dropped.
    pub(in crate::eval) fn abort_all_tasks(&mut self) {
        drop(self.end_own_run(true));
        self.abort_async_runs();
    }
}
