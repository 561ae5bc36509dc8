//! A task, and its place in the queues of what it waits for.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;
use std::fmt;
use std::rc::Rc;

use super::Run;
use super::switching::Suspended;
use crate::eval::{Outcome, Signal, Stop};
use crate::value::trace::Tracer;
use crate::value::{Position, Value};

type Farewell = dyn FnOnce(&Rc<Task>);

pub struct Task {
    /// Its place in the order of starting. The script is 0.
    pub(super) number: u64,
    pub(super) run: Rc<Run>,
    /// None while it runs, after its end, and for a script on the host's own stack.
    pub(super) suspended: Cell<Option<Box<Suspended>>>,
    /// None unless it is waiting.
    pub(super) waits_for: RefCell<Option<Wait>>,
    ticket: Cell<u64>,
    pub(super) delivery: Cell<Option<Outcome<Delivery>>>,
    /// Whether it has been cancelled, and whether it has yet to learn of that.
    pub(super) is_cancelled: Cell<bool>,
    pub(super) must_stop: Cell<bool>,
    pub(super) outcome: RefCell<Option<Outcome>>,
    pub(super) joiners: WaitQueue<()>,
    pub(super) farewell: Cell<Option<Box<Farewell>>>,
    pub(super) started_at: Rc<OnceCell<Position>>,
}

/// What a task waits for.
pub enum Wait {
    Read,
    Send,
    Select,
    Mutex,
    Waitgroup(Rc<Cell<i64>>),
    Task(u64),
    Tasks,
    #[cfg(feature = "storage")]
    Transaction,
    Sleep,
    /// Another thread, or a future of the host.
    Outside,
}

impl Wait {
    /// Whether it can end with no help from another task.
    pub(super) fn ends_by_itself(&self) -> bool {
        matches!(self, Self::Sleep | Self::Outside)
    }
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read => f.write_str("to read a channel"),
            Self::Send => f.write_str("to send on a channel"),
            Self::Select => f.write_str("to read any channel of a select"),
            Self::Mutex => f.write_str("to lock a mutex"),
            Self::Waitgroup(count) => write!(f, "for a waitgroup (count {})", count.get()),
            Self::Task(number) => write!(f, "for task {number}"),
            Self::Tasks => f.write_str("for a task that it has started"),
            #[cfg(feature = "storage")]
            Self::Transaction => f.write_str("for another task to end its transaction on a store"),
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
    pub(super) fn new(run: &Rc<Run>) -> Rc<Self> {
        let task = Rc::new(Self {
            number: run.next_number(),
            run: run.clone(),
            suspended: Cell::new(None),
            waits_for: RefCell::new(None),
            ticket: Cell::new(0),
            delivery: Cell::new(None),
            is_cancelled: Cell::new(false),
            must_stop: Cell::new(false),
            outcome: RefCell::new(None),
            joiners: WaitQueue::default(),
            farewell: Cell::new(None),
            started_at: Rc::default(),
        });
        run.tasks.borrow_mut().insert(task.number, task.clone());
        task
    }

    pub fn has_ended(&self) -> bool {
        self.outcome.borrow().is_some()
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
    pub(super) fn cancel(self: &Rc<Self>) {
        if !self.has_ended() && !self.is_cancelled.replace(true) {
            self.must_stop.set(true);
            self.wake();
        }
    }

    /// Ends its wait, if it is in one, and puts it at the end of the queue.
    #[inline]
    pub(super) fn wake(self: &Rc<Self>) {
        if self.waits_for.take().is_some() {
            self.ticket.update(|ticket| ticket + 1);
            self.run.enqueue(self.clone());
        }
    }

    pub(super) fn waiter(self: &Rc<Self>) -> Waiter {
        Waiter { task: self.clone(), ticket: self.ticket.get() }
    }
}

/// A task's claim to be woken from one wait.
#[derive(Clone)]
pub struct Waiter {
    task: Rc<Task>,
    ticket: u64,
}

impl Waiter {
    fn is_void(&self) -> bool {
        self.ticket != self.task.ticket.get()
    }

    #[inline]
    pub fn wake(self, delivery: Delivery) {
        debug_assert!(!self.is_void(), "a wait ends once");
        self.task.delivery.set(Some(Ok(delivery)));
        self.task.wake();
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
