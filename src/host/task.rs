//! Calls that the host drives: as futures, or a few operations at a time.

use std::cell::{Cell, RefMut};
use std::fmt;
use std::panic::resume_unwind;
use std::pin::{Pin, pin};
use std::rc::{Rc, Weak};
use std::task::{self, Poll, Waker};

use super::function::{argument, builtin, returned};
use super::keeper::Keeper;
use super::running::{call, lending};
use super::{Arguments, Context, Engine, Error, FromValue, IntoValue, Script, Value};
use crate::eval::tasks::Run;
use crate::eval::{Machine, Outcome, Signal};
use crate::value::{self, BindingFlags, Word};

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

mod sealed {
    pub trait AsyncHostFunction<Signature> {
        fn into_builtin(self, name: &str) -> super::Value;
    }
}

/// A closure that [`Engine::register_async`] accepts: one of up to six [`FromValue`] arguments that returns a future
/// of any [`IntoValue`]. The future need not be `Send`.
pub trait AsyncHostFunction<Signature>: sealed::AsyncHostFunction<Signature> {}

impl<Signature, F: sealed::AsyncHostFunction<Signature>> AsyncHostFunction<Signature> for F {}

macro_rules! arities {
    ($($count:literal => ($($type:ident $index:tt),*);)*) => {$(
        impl<Closure, Later, $($type: FromValue),*> sealed::AsyncHostFunction<fn($($type),*) -> Later> for Closure
        where
            Closure: Fn($($type),*) -> Later + 'static,
            Later: Future<Output: IntoValue>,
        {
            fn into_builtin(self, name: &str) -> Value {
                let word = name.to_owned();
                Value(value::Value::Builtin(Rc::new(builtin(name, $count, move |m, _args| {
                    require_executor(m, &word)?;
                    let mut future = pin!(self($(argument::<$type>(_args, $index)?),*));
                    returned(m.wait_outside(|context| future.as_mut().poll(context))?.into_value())
                }))))
            }
        }
    )*};
}

arities! {
    0 => ();
    1 => (A 0);
    2 => (A 0, B 1);
    3 => (A 0, B 1, C 2);
    4 => (A 0, B 1, C 2, D 3);
    5 => (A 0, B 1, C 2, D 3, E 4);
    6 => (A 0, B 1, C 2, D 3, E 4, F 5);
}

/// To block instead could be for good, since the executor that must bring the future on may be this very thread.
fn require_executor(m: &Machine, word: &str) -> Outcome<()> {
    if m.is_async() {
        return Ok(());
    }
    let problem =
        Signal::error(format!("`{word}` is async, and this call into the engine cannot wait for it"));
    Err(problem.with_help("the host must run this code with `call_async` or `run_async`"))
}

impl Engine {
    /// Adds a function that returns a future. A script calls it like any other, and its task waits meanwhile. That
    /// takes [`call_async`](Self::call_async) or [`run_async`](Self::run_async); in any other call it is an error.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.register_async("lookup", |id: i64| async move { id * 100 });
    /// engine.eval::<()>("handle: fn { id } { 1 + lookup id }")?;
    /// let price = engine.call_async::<i64>(&engine.context(), "handle", (7,));
    /// assert_eq!(tokio::runtime::Builder::new_current_thread().build()?.block_on(price)?, 701);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn register_async<Signature>(&mut self, name: &str, function: impl AsyncHostFunction<Signature>) {
        self.set_up(|m| {
            m.root().define(&Word::new(name), function.into_builtin(name).0, BindingFlags::HOSTED)
        });
    }

    /// As [`call`](Self::call), but as a [`Task`]. The limit on time counts from now. See
    /// [`register_async`](Self::register_async) for an example.
    pub fn call_async<T: FromValue + 'static>(
        &mut self,
        context: &Context,
        name: &str,
        arguments: impl Arguments,
    ) -> Task<T> {
        let prepared = self.function_named(context, name).and_then(|(function, home)| {
            let arguments = Vec::from_iter(arguments.into_values()?);
            Ok(move |m: &mut Machine| {
                lending(arguments, |arguments| call(m, &function, home.as_ref(), arguments))
            })
        });
        self.begin(context, prepared)
    }

    /// As [`run_in`](Self::run_in), but as a [`Task`], which has an example.
    pub fn run_async<T: FromValue + 'static>(&mut self, context: &Context, script: &Script) -> Task<T> {
        let script = script.clone();
        self.begin(context, Ok(move |m: &mut Machine| script.run(m)))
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
        Task { keeper: Rc::downgrade(&self.keeper), run, result }
    }
}
