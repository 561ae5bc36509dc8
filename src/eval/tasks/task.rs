//! A task, and its place in the queues of what it waits for.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::rc::{Rc, Weak};

use super::Run;
use super::partners::Job;
use super::queueing::Visitor;
use super::switching::Suspended;
use crate::budget::{Footprint, Refusal};
use crate::bug::bug;
use crate::eval::transactions::Participant;
use crate::eval::{Outcome, Signal, Stop};
use crate::value::trace::Tracer;
use crate::value::{Position, Value};

type Farewell = dyn FnOnce(&Rc<Task>);
/// The running tasks of a `map\tasks`, by the indexes of their items.
pub type Crew = Rc<RefCell<BTreeMap<usize, Rc<Task>>>>;
/// Who has locked a mutex last.
pub type Holder = Rc<RefCell<Weak<Participant>>>;

pub struct Task {
    /// Its place in the order of starting. The script is 0.
    pub(super) number: u64,
    pub(super) run: Rc<Run>,
    pub(super) participant: Rc<Participant>,
    /// None while it runs, after its end, and for a script on the host's own stack.
    pub(super) suspended: Cell<Option<Box<Suspended>>>,
    /// None unless it is waiting.
    pub(super) waits_for: RefCell<Option<Wait>>,
    /// Whether a `timeout` will end that wait.
    pub(super) has_timeout: Cell<bool>,
    ticket: Cell<u64>,
    pub(super) delivery: Cell<Option<Outcome<Delivery>>>,
    /// Whether it has been asked to stop, which happens only once.
    pub(super) is_cancelled: Cell<bool>,
    /// The stop that it has yet to learn of.
    pub(super) pending_stop: Cell<Option<Refusal>>,
    /// Whether it is doing what a stop must not cut short, such as a deferred block.
    pub(super) is_shielded: Cell<bool>,
    pub(super) outcome: RefCell<Option<Outcome>>,
    pub(super) joiners: WaitQueue<()>,
    pub(super) farewell: Cell<Option<Box<Farewell>>>,
    pub(super) started_at: Rc<OnceCell<Position>>,
    /// None for a script and a request, and after its end.
    pub(super) job: RefCell<Option<Job>>,
    /// Its handle keeps all this after its end.
    _footprint: Footprint<(Self, Participant, [Position; 4])>,
}

/// What a task waits for. A channel or a waitgroup is given by its address.
pub enum Wait {
    Read(usize),
    Send(usize),
    Select(Box<[usize]>),
    Mutex(Holder),
    Waitgroup(usize, Rc<Cell<i64>>),
    Task(Rc<Task>),
    Tasks(Crew),
    Transaction(Rc<Visitor>),
    Sleep,
    /// Another thread, or a future of the host.
    Outside,
}

impl Wait {
    /// Whether it can end with no help from another task.
    pub(super) fn ends_by_itself(&self) -> bool {
        match self {
            Self::Transaction(visitor) => visitor.depends_on_other_calls(),
            other => matches!(other, Self::Sleep | Self::Outside),
        }
    }
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(_) => f.write_str("to read a channel"),
            Self::Send(_) => f.write_str("to send on a channel"),
            Self::Select(_) => f.write_str("to read any channel of a select"),
            Self::Mutex(_) => f.write_str("to lock a mutex"),
            Self::Waitgroup(_, count) => write!(f, "for a waitgroup (count {})", count.get()),
            Self::Task(task) => write!(f, "for task {}", task.number),
            Self::Tasks(_) => f.write_str("for a task that it has started"),
            Self::Transaction(visitor) => {
                write!(f, "for another task to end its transaction on a {}", visitor.gate.subject.noun())
            }
            Self::Sleep | Self::Outside => f.write_str("for the outside"),
        }
    }
}

/// What ends a wait.
#[derive(Default)]
pub struct Delivery {
    /// Which of the things that the task waited for it comes from.
    pub case: usize,
    /// None if that was closed, or has no value to give.
    pub value: Option<Value>,
}

impl Task {
    pub(super) fn new(run: &Rc<Run>, participant: Rc<Participant>) -> Rc<Self> {
        let task = Rc::new(Self {
            number: run.next_number(),
            run: run.clone(),
            participant,
            has_timeout: Cell::new(false),
            suspended: Cell::new(None),
            waits_for: RefCell::new(None),
            ticket: Cell::new(0),
            delivery: Cell::new(None),
            is_cancelled: Cell::new(false),
            pending_stop: Cell::new(None),
            is_shielded: Cell::new(false),
            outcome: RefCell::new(None),
            joiners: WaitQueue::default(),
            farewell: Cell::new(None),
            started_at: Rc::default(),
            job: RefCell::new(None),
            _footprint: Footprint::default(),
        });
        run.tasks.borrow_mut().insert(task.number, task.clone());
        task.participant.presence.task.replace(Rc::downgrade(&task));
        task
    }

    pub fn has_ended(&self) -> bool {
        self.outcome.borrow().is_some()
    }

    /// Unlike [`Self::has_ended`], it also knows of a script on the host's stack, which keeps no outcome.
    pub(super) fn is_running(&self) -> bool {
        self.run.tasks.borrow().contains_key(&self.number)
    }

    /// How it has ended, for any number of askers.
    pub fn outcome(&self) -> Option<Outcome> {
        self.outcome.borrow().as_ref().map(|outcome| match outcome.as_ref().map_err(Signal::stop) {
            Ok(value) => Ok(value.clone()),
            Err(Stop::Failure(error)) => Err(Stop::Failure(error.clone()).into()),
            Err(Stop::Escalated(error)) => Err(Stop::Escalated(error.clone()).into()),
            Err(Stop::Error(error)) => Err(Stop::Error(error.clone()).into()),
            Err(_) => Err(Signal::failure("task cancelled")),
        })
    }

    /// Reports the value that it has ended with.
    pub fn trace(&self, tracer: &mut Tracer) {
        if let Ok(Some(Ok(value))) = self.outcome.try_borrow().as_deref() {
            tracer.value(value);
        }
    }

    /// Has `farewell` called once it has ended, in whatever way. That must run no script code.
    pub fn on_end(&self, farewell: impl FnOnce(&Rc<Self>) + 'static) {
        self.farewell.set(Some(Box::new(farewell)));
    }

    /// Stops it at the wait that it is in, or else before its next statement.
    pub(super) fn stop(self: &Rc<Self>, why: Refusal) {
        if !self.has_ended() && !self.is_cancelled.replace(true) {
            self.pending_stop.set(Some(why));
            if self.must_stop() {
                self.wake();
            }
        }
    }

    pub(super) fn must_stop(&self) -> bool {
        self.pending_stop.get().is_some() && !self.is_shielded.get()
    }

    /// Ends its wait, if it is in one, and puts it at the end of the queue.
    #[inline]
    pub(super) fn wake(self: &Rc<Self>) {
        if self.waits_for.take().is_some() {
            self.ticket.update(|ticket| ticket + 1);
            self.run.enqueue(self.clone());
        }
    }

    /// Ends its wait with an error, if it is in one.
    pub(super) fn fail_wait(self: &Rc<Self>, error: Signal) {
        if self.waits_for.borrow().is_some() {
            self.delivery.set(Some(Err(error)));
            self.wake();
        }
    }

    pub(super) fn waiter(self: &Rc<Self>) -> Waiter {
        Waiter { task: Rc::downgrade(self), ticket: self.ticket.get() }
    }
}

/// A task's claim to be woken from one wait. A void one may stay in a queue, so it must not keep the task alive.
#[derive(Clone)]
pub struct Waiter {
    task: Weak<Task>,
    ticket: u64,
}

impl Waiter {
    /// The task, if it is still in this wait.
    #[inline]
    fn task(&self) -> Option<Rc<Task>> {
        self.task.upgrade().filter(|task| task.ticket.get() == self.ticket)
    }

    #[inline]
    pub fn is_void(&self) -> bool {
        self.task().is_none()
    }

    /// Identifies the task to a mutex that is handed to it.
    pub fn holder(&self) -> Weak<Participant> {
        self.task().map_or_else(Weak::new, |task| Rc::downgrade(&task.participant))
    }

    #[inline]
    pub fn wake(self, delivery: Delivery) {
        let Some(task) = self.task() else {
            return bug!("a wait has been ended twice").or(());
        };
        task.delivery.set(Some(Ok(delivery)));
        task.wake();
    }
}

/// Waiters in the order in which they came, each with a `T`.
pub struct WaitQueue<T>(RefCell<VecDeque<(Waiter, T)>>);

impl<T> Default for WaitQueue<T> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<T> WaitQueue<T> {
    #[inline]
    pub fn push(&self, waiter: Waiter, with: T) {
        let mut queue = self.0.borrow_mut();
        if queue.len() == queue.capacity() {
            // A loop of time-outs, or of selects that another channel wins, leaves nothing behind.
            queue.retain(|(waiter, _)| !waiter.is_void());
            let len = queue.len();
            queue.reserve(len.max(4));
        }
        queue.push_back((waiter, with));
    }

    /// The first that is still waiting. It must be woken.
    #[inline]
    pub fn pop(&self) -> Option<(Waiter, T)> {
        std::iter::from_fn(|| self.0.borrow_mut().pop_front()).find(|(waiter, _)| !waiter.is_void())
    }

    /// Wakes them all, with no value.
    pub fn release(&self, case_of: impl Fn(T) -> usize) {
        while let Some((waiter, with)) = self.pop() {
            waiter.wake(Delivery { case: case_of(with), value: None });
        }
    }
}
