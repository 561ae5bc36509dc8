//! Giving way: how a task waits or pauses, and how the next one is resumed.

use std::rc::Rc;
use std::task::Waker;
use std::time::{Duration, Instant};

use corosensei::{Coroutine, CoroutineResult, Yielder};

use super::lifetime::STACK_COST;
use super::run::Phase;
use super::{Delivery, Run, Task, Wait, Waiter, stalls};
use crate::budget::{self, Budget, Charge, Mapping, NAP, Refusal, StackState, TaskPermit, TaskStack, clock};
use crate::bug::bug;
use crate::eval::{EngineState, Machine, Outcome};

/// Stacks that are kept for the next tasks. Mapping one takes longer than a short task.
const MAX_SPARE_STACKS: usize = 64;

type Baton = Box<EngineState>;

/// All that a task takes up again when it is resumed.
pub(super) struct Suspended {
    pub coroutine: Coroutine<Baton, Baton, Baton>,
    pub budget: Budget,
    pub stack: StackState,
    /// For its stack, as deep as it has gone.
    pub charge: Charge,
    pub mapping: Mapping,
    pub _permit: TaskPermit,
}

/// A machine's part in taking turns.
#[derive(Default)]
pub struct Turn<'task> {
    /// None until a script starts a task, or waits for one.
    pub(super) task: Option<Rc<Task>>,
    /// None on the host's own stack.
    pub(super) yielder: Option<&'task Yielder<Baton, Baton>>,
    /// The operations left of the time slice.
    left: u64,
    /// How many of the running blocks must not be paused.
    unbroken: usize,
    /// Whether the task is shielded from stops. A script may become a task only meanwhile.
    pub(super) is_shielded: bool,
}

impl Turn<'_> {
    /// Takes operations from the time slice, and tells how many more the task may do before it must pause.
    #[inline]
    pub(in crate::eval) fn use_up(&mut self, operations: u64) -> u64 {
        let Some(Task { run, .. }) = self.task.as_deref() else { return u64::MAX };
        self.left = self.left.saturating_sub(operations);
        let left_of_step = run.stepped.as_ref().map_or(u64::MAX, |stepped| stepped.use_up(operations));
        match self.unbroken {
            0 if run.tasks.borrow().len() > 1 => left_of_step.min(self.left),
            0 => left_of_step,
            _ => run.stepped.as_ref().map_or(u64::MAX, |stepped| stepped.left_to_finish_turn()),
        }
    }

    pub(in crate::eval) fn allow_pauses(&mut self) {
        self.unbroken = 0;
        self.is_shielded = false;
    }
}

impl Machine<'_> {
    /// Whether anything else could run while this task waits.
    pub fn has_tasks(&self) -> bool {
        self.turn.task.is_some()
    }

    /// The running task. A script becomes one when it first needs to.
    pub(super) fn own_task(&mut self) -> Rc<Task> {
        if let Some(task) = &self.turn.task {
            return task.clone();
        }
        let script = Task::new(&Run::new(None, self.own_reporter()), self.participant.clone());
        script.is_shielded.set(self.turn.is_shielded);
        self.turn.left = self.tasks.turn_length;
        self.turn.task.insert(script).clone()
    }

    /// Runs `body` with no end to the time slice. It can still wait.
    pub fn in_one_turn<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        self.turn.unbroken += 1;
        let result = body(self);
        self.turn.unbroken -= 1;
        // A pause that has fallen due inside is taken at the next place that allows one.
        if self.turn.use_up(0) == 0 {
            self.make_pause_due();
        }
        result
    }

    /// Whether another task, or the host's executor, could use the time that this one waits.
    #[cfg(feature = "sqlite")]
    pub fn has_other_tasks(&self) -> bool {
        self.turn
            .task
            .as_ref()
            .is_some_and(|task| task.run.stepped.is_some() || task.run.tasks.borrow().len() > 1)
    }

    /// Whether other tasks would get a turn if this one ran for long.
    #[cfg(feature = "sqlite")]
    pub fn may_be_paused(&mut self) -> bool {
        self.turn.unbroken == 0 && self.turn.use_up(0) != u64::MAX && !self.is_closing()
    }

    /// Lets the other tasks have a turn. If this one must not be paused, only the host gets one, and only if that has waited
    /// long past the end of its step.
    #[cold]
    pub(in crate::eval) fn give_way(&mut self) -> Outcome<()> {
        let is_unbroken = self.turn.unbroken > 0;
        let Some(task) = self.turn.task.clone().filter(|_| !is_unbroken || self.turn.use_up(0) == 0) else {
            self.skip_pause();
            return Ok(());
        };
        if is_unbroken {
            task.run.ready.borrow_mut().push_front(task.clone());
            task.run.holding_back_siblings(|| self.suspend(&task, Some(self.turn.left)));
            return self.stop_if_asked();
        }
        // If only the host's step is over, the slice goes on with the next one.
        let rest = Some(self.turn.left).filter(|&left| left > 0);
        match rest {
            Some(_) => task.run.ready.borrow_mut().push_front(task.clone()),
            None => task.run.enqueue(task.clone()),
        }
        self.suspend(&task, rest);
        self.stop_if_asked()
    }

    /// Waits until the waiter that `enlist` gets is woken. None means that the wait has ended for no reason that
    /// lasted, so the caller must look again whether it has to wait.
    #[inline]
    pub fn wait(&mut self, wait: Wait, enlist: impl FnOnce(Waiter)) -> Outcome<Option<Delivery>> {
        let task = self.ready_to_wait()?;
        enlist(task.waiter());
        self.wait_as(&task, wait, None)
    }

    pub(in crate::eval) fn sleep_as_task(&mut self, duration: Duration) -> Outcome<()> {
        let (task, end) = (self.ready_to_wait()?, clock::now().checked_add(duration));
        if duration.is_zero() {
            task.run.enqueue(task.clone());
            self.suspend(&task, None);
            return self.stop_if_asked();
        }
        // A sleeper that is woken late is timed out only if its deadline came before the end of its sleep.
        let [_, timeout] = budget::deadlines();
        let end = end.filter(|&end| timeout.is_none_or(|timeout| end <= timeout));
        while end.is_none_or(|end| clock::now() < end) {
            self.ready_to_wait()?;
            self.wait_as(&task, Wait::Sleep, end)?;
        }
        Ok(())
    }

    /// What ends a [`Self::wait_for_waker`] of the running task, from any thread.
    pub(in crate::eval) fn task_waker(&self) -> Option<Waker> {
        self.turn.task.as_ref().map(|task| task.run.inbox.waker(task.number))
    }

    pub(in crate::eval) fn wait_for_waker(&mut self) -> Outcome<()> {
        let task = self.ready_to_wait()?;
        self.wait_as(&task, Wait::Outside, None).map(drop)
    }

    #[inline]
    pub(super) fn ready_to_wait(&mut self) -> Outcome<Rc<Task>> {
        let task = self.own_task();
        self.stop_if_asked_or_overdue()?;
        if task.run.phase.get() == Phase::Closing { Err(Refusal::Cancelled.into()) } else { Ok(task) }
    }

    pub(super) fn wait_as(
        &mut self,
        task: &Rc<Task>,
        wait: Wait,
        end: Option<Instant>,
    ) -> Outcome<Option<Delivery>> {
        let (run, [deadline, timeout]) = (&task.run, budget::deadlines());
        let ends_by_itself = wait.ends_by_itself();
        let is_open = usize::from(ends_by_itself || timeout.is_some());
        let is_timed = usize::from(!ends_by_itself && timeout.is_some());
        // The host's deadline ends the script, and that ends the rest.
        let ends = [end, timeout, deadline.filter(|_| task.number == 0)];
        let timer = ends.into_iter().flatten().min().map(|time| run.set_timer(time, task.clone()));
        task.waits_for.replace(Some(wait));
        self.forget_trace();
        task.has_timeout.set(timeout.is_some());
        run.open_waits.update(|waits| waits + is_open);
        run.timed_waits.update(|waits| waits + is_timed);
        self.suspend(task, None);
        run.open_waits.update(|waits| waits - is_open);
        run.timed_waits.update(|waits| waits - is_timed);
        if let Some(timer) = timer {
            run.clear_timer(timer);
        }
        match task.delivery.take() {
            Some(delivery) if run.phase.get() != Phase::Aborted => {
                self.watch_for_pending_stop();
                delivery.map(Some)
            }
            _ => {
                // A `timeout` tells the script that time has passed.
                timeout.map_or(Ok(()), |_| self.take_in())?;
                // What it waits for may be there after all, so a time-out is left to its next wait.
                budget::poll_between_words()?;
                self.stop_if_asked().map(|()| None)
            }
        }
    }

    /// Lets others run until the task is taken from the queue. It then has `rest` of a slice, or a whole one.
    fn suspend(&mut self, task: &Rc<Task>, rest: Option<u64>) {
        self.end_turn(&task.run);
        match self.turn.yielder {
            Some(yielder) => self.hand_over(|engine| yielder.suspend(engine)),
            None => self.drive_until(task),
        }
        self.begin_turn(&task.run, rest);
    }

    #[inline]
    pub(super) fn end_turn(&mut self, run: &Run) {
        self.note_activity();
        self.note_updated_words();
        self.return_loans();
        let (spent, meter) = self.settle_fuel();
        run.meter.set(meter);
        if let Some(stepped) = &run.stepped {
            stepped.use_up(spent.max(1));
        }
    }

    #[inline]
    pub(super) fn begin_turn(&mut self, run: &Run, rest: Option<u64>) {
        self.renew_loans();
        self.take_up_transactions();
        self.check_updated_words();
        self.turn.left = rest.unwrap_or(self.tasks.turn_length);
        let left_of_step = run.stepped.as_ref().map_or(u64::MAX, |stepped| stepped.use_up(0));
        self.resume_fuel(run.meter.get(), self.turn.left.min(left_of_step));
    }

    /// Runs the other tasks, on the stack of the script, until it is the script's turn.
    fn drive_until(&mut self, script: &Rc<Task>) {
        let run = &script.run;
        loop {
            if budget::is_stopped() {
                script.wake();
            }
            match run.next_ready() {
                Some(task) if Rc::ptr_eq(&task, script) => return,
                Some(task) => self.resume_task(&task),
                None if run.open_waits.get() == 0 => {
                    if !stalls::choose_visitor([run]) {
                        run.report_deadlock();
                    }
                }
                None => {
                    // Output that cannot be written fails again at the next `print`.
                    let _ = self.flush();
                    let patience = run.next_timer().map(|time| time.saturating_duration_since(clock::now()));
                    run.inbox.sleep(patience.map_or(NAP, |patience| patience.min(NAP)));
                }
            }
        }
    }

    /// Runs a task until it gives way or ends.
    pub(super) fn resume_task(&mut self, task: &Task) {
        debug_assert!(task.waits_for.borrow().is_none(), "only a task that is ready is resumed");
        let Some(mut suspended) = task.suspended.take() else {
            return bug!("a task is resumed that is running or has ended").or(());
        };
        let own_stack = StackState::current();
        suspended.budget.swap();
        suspended.stack.restore();
        self.hand_over(|engine| match suspended.coroutine.resume(engine) {
            CoroutineResult::Yield(engine) | CoroutineResult::Return(engine) => engine,
        });
        suspended.stack = StackState::current();
        own_stack.restore();
        suspended.budget.swap();
        let deepened = suspended.stack.deepened();
        if !suspended.coroutine.done() {
            if STACK_COST + deepened > suspended.charge.bytes() {
                suspended.charge.add(STACK_COST + deepened - suspended.charge.bytes());
            }
            return task.suspended.set(Some(suspended));
        }
        // A stack that has been used far down still has that memory, for which the next task would not pay.
        if self.tasks.spare_stacks.len() < MAX_SPARE_STACKS && deepened <= STACK_COST {
            let Suspended { coroutine, mapping, .. } = *suspended;
            self.tasks.spare_stacks.push(TaskStack { memory: coroutine.into_stack(), mapping });
        }
    }
}
