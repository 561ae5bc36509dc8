//! Calls that the host drives: as futures, or a few operations at a time.

use std::cell::{Cell, RefMut};
use std::fmt;
use std::panic::resume_unwind;
use std::pin::Pin;
use std::rc::{Rc, Weak};
use std::task::{self, Poll, Waker};

use super::keeper::Keeper;
use super::running::{call, lending};
use super::{Arguments, Context, Engine, Error, FromValue, Function, Script, Value};
use crate::eval::tasks::Run;
use crate::eval::{Machine, Outcome, Signal};
use crate::value;

/// The operations after which a busy script gives way to the executor: some tens of microseconds.
const POLL_LENGTH: u64 = 10_000;

/// A call into an engine that is under way. Nothing runs unless it is awaited or [stepped](Self::step).
///
/// It borrows nothing, so many can be under way on one engine, each with its own limits and rights. It works with any
/// executor, on the engine's thread. Dropping it cancels the call: deferred blocks run, but cannot wait.
///
/// ```
/// use std::task::Poll;
///
/// let mut engine = secale::Engine::new();
/// let script = engine.load("count.rye", "n:: 0  loop 100000 { n:: n + 1 }")?;
/// let mut count = engine.run_async::<i64>(&engine.context(), &script);
/// let mut frames = 1;
/// while count.step(10_000).is_pending() {
///     frames += 1;
/// }
/// assert!(frames >= 10);
/// assert_eq!(engine.context().get::<i64>("n")?, 100_000);
/// # Ok::<(), secale::Error>(())
/// ```
#[must_use = "a task does nothing unless it is awaited or stepped"]
pub struct Task<T> {
    keeper: Weak<Keeper>,
    /// None once it has ended, or if it could not begin.
    run: Option<Rc<Run>>,
    result: Rc<Cell<Option<Result<T, Error>>>>,
    /// If this is the last handle on a sandbox, that is collected once the call has let go of it.
    _context: Context,
}

impl<T> Task<T> {
    /// Runs it for at most about so many operations, or until all its tasks wait. It never blocks. A built-in that is
    /// under way finishes first.
    ///
    /// ```
    /// use std::task::Poll;
    ///
    /// let mut engine = secale::Engine::new();
    /// let script = engine.load("answer.rye", "6 * 7")?;
    /// let mut answer = engine.run_async::<i64>(&engine.context(), &script);
    /// assert!(matches!(answer.step(100), Poll::Ready(Ok(42))));
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn step(&mut self, operations: u64) -> Poll<Result<T, Error>> {
        self.advance(operations, None)
    }

    fn advance(&mut self, operations: u64, executor: Option<&Waker>) -> Poll<Result<T, Error>> {
        if let Some(run) = &self.run {
            let keeper =
                self.keeper.upgrade().ok_or_else(|| Error::runtime("the engine has been dropped"))?;
            let mut machine = keeper.lend()?;
            let outcome = machine.step(run, operations, executor);
            let flushed = machine.flush();
            drop(cancel_abandoned(&keeper, machine));
            let outcome = task::ready!(outcome).and(flushed);
            self.run = None;
            outcome.map_err(|signal| Error::from_signal(pass_on_panic(signal)))?;
        }
        Poll::Ready(
            self.result
                .take()
                .unwrap_or_else(|| Err(Error::runtime("the task has already given its outcome"))),
        )
    }
}

impl<T> Future for Task<T> {
    type Output = Result<T, Error>;

    fn poll(self: Pin<&mut Self>, context: &mut task::Context<'_>) -> Poll<Self::Output> {
        self.get_mut().advance(POLL_LENGTH, Some(context.waker()))
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        if let (Some(run), Some(keeper)) = (self.run.take(), self.keeper.upgrade()) {
            keeper.abandoned.borrow_mut().push(run);
            // If the machine is busy, whoever has it does this afterwards.
            drop(keeper.lend());
        }
    }
}

impl<T> fmt::Debug for Task<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task").field("is_under_way", &self.run.is_some()).finish_non_exhaustive()
    }
}

fn pass_on_panic(signal: Signal) -> Signal {
    signal.into_panic().map_or_else(|signal| signal, |panic| resume_unwind(panic))
}

#[inline]
pub(super) fn cancel_abandoned<'a>(
    keeper: &Keeper,
    mut machine: RefMut<'a, Machine<'static>>,
) -> RefMut<'a, Machine<'static>> {
    let next = || keeper.abandoned.borrow_mut().pop();
    while let Some(run) = next() {
        // Nobody is left to hear how it has ended, unless in a panic.
        let outcome = machine.abandon(&run).and_then(|()| machine.flush());
        drop(outcome.map_err(|signal| if std::thread::panicking() { signal } else { pass_on_panic(signal) }));
    }
    machine
}

pub(super) fn describing_failures(mut machine: Machine<'static>) -> Machine<'static> {
    machine.tasks.describe = Some(Rc::new(|signal| format!("{:?}\n", Error::describing(signal))));
    machine
}

impl Engine {
    /// As [`call`](Self::call), but as a [`Task`]. The limit on time counts from now. See
    /// [`register_async`](Self::register_async) for an example.
    pub fn call_async<T: FromValue + 'static>(
        &mut self,
        context: &Context,
        name: &str,
        arguments: impl Arguments,
    ) -> Task<T> {
        let found = self.function_named(context, name);
        self.begin_call(context, found, arguments)
    }

    /// As [`run_in`](Self::run_in), but as a [`Task`], which has an example.
    pub fn run_async<T: FromValue + 'static>(&mut self, context: &Context, script: &Script) -> Task<T> {
        let script = script.clone();
        self.begin(context, Ok(move |m: &mut Machine| script.run(m)))
    }

    fn begin_call<T: FromValue + 'static>(
        &mut self,
        context: &Context,
        found: Result<(Value, Option<value::Context>), Error>,
        arguments: impl Arguments,
    ) -> Task<T> {
        let prepared = found.and_then(|(function, home)| {
            let arguments = Vec::from_iter(arguments.into_values()?);
            Ok(move |m: &mut Machine| {
                lending(arguments, |arguments| call(m, &function, home.as_ref(), arguments))
            })
        });
        self.begin(context, prepared)
    }

    fn begin<T: FromValue + 'static>(
        &mut self,
        context: &Context,
        body: Result<impl FnOnce(&mut Machine) -> Outcome + 'static, Error>,
    ) -> Task<T> {
        let result = Rc::new(Cell::new(None));
        let started = body.and_then(|body| {
            let result = result.clone();
            let script = move |m: &mut Machine| {
                result.set(Some(T::from_value(Value(body(m)?))));
                Ok(value::Value::Void)
            };
            self.keeper.lend()?.start_async(context.entrance(), script).map_err(Error::from_signal)
        });
        let run = started.map_err(|error| result.set(Some(Err(error)))).ok();
        Task { keeper: Rc::downgrade(&self.keeper), run, result, _context: context.clone() }
    }
}

impl<A: Arguments, R: FromValue + 'static> Function<A, R> {
    /// Calls it as [`Engine::call_async`] does.
    pub fn call_async(&self, engine: &mut Engine, arguments: A) -> Task<R> {
        engine.begin_call(&self.context, Ok((self.function.clone(), self.home.clone())), arguments)
    }
}
