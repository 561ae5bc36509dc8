//! A host function's way back into the script that has called it.

use std::any::Any;
use std::cell::OnceCell;
use std::fmt;
use std::panic::resume_unwind;
use std::rc::Rc;

use super::function::apply;
use super::{Arguments, Context, Error, FromValue, Value};
use crate::eval::{Machine, Outcome, Signal, Stop};

/// What a caller needs of its machine. As a trait it hides the life of that machine's task.
pub(super) trait Callable {
    fn apply(&mut self, code: &Value, arguments: &mut dyn Iterator<Item = Value>) -> Outcome;
    fn context(&self) -> Context;
    fn data(&self) -> Option<Rc<dyn Any>>;
    fn lent(&mut self) -> &mut [Box<dyn Any>];
}

impl Callable for Machine<'_> {
    fn apply(&mut self, code: &Value, arguments: &mut dyn Iterator<Item = Value>) -> Outcome {
        apply(self, code, arguments)
    }

    fn context(&self) -> Context {
        Context::seen_by(Machine::context(self).clone(), self.running_sandbox())
    }

    fn data(&self) -> Option<Rc<dyn Any>> {
        self.host_data()
    }

    fn lent(&mut self) -> &mut [Box<dyn Any>] {
        super::lending::lent_values(self)
    }
}

/// The script that is calling a host function, which can be called back. It runs with the rights and the limits
/// that it had.
///
/// ```
/// use secale::{Caller, Engine, Error, Value};
///
/// let mut engine = Engine::new();
/// engine.register("twice-over", |caller: &mut Caller, start: Value, step: Value| -> Result<Value, Error> {
///     let once: Value = caller.apply(&step, (start,))?;
///     caller.apply(&step, (once,))
/// });
/// assert_eq!(engine.eval::<i64>("twice-over 3 { * 10 }")?, 300);
/// # Ok::<(), Error>(())
/// ```
pub struct Caller<'engine> {
    machine: &'engine mut dyn Callable,
    data: OnceCell<Option<Rc<dyn Any>>>,
    /// How the last callback ended, if not with a value, and the error that the host got for it.
    stopped: Option<(Signal, Error)>,
}

impl<'engine> Caller<'engine> {
    pub(super) fn new(machine: &'engine mut dyn Callable) -> Self {
        Self { machine, data: OnceCell::new(), stopped: None }
    }

    /// Calls a function, or runs a block with the first argument injected.
    ///
    /// If the host function returns the error that this gives, it goes on in the script just as it arose. A limit,
    /// an interrupt, `exit` or `return` goes on whatever the host function returns, and until then every further
    /// callback fails at once.
    ///
    /// ```
    /// use secale::{Caller, Engine, Value};
    ///
    /// let mut engine = Engine::new();
    /// engine.register("works", |caller: &mut Caller, code: Value| caller.apply::<()>(&code, ()).is_ok());
    /// assert_eq!(engine.eval::<Vec<bool>>("[ works { 1 / 1 } works { 1 / 0 } ]")?, [true, false]);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn apply<T: FromValue>(&mut self, code: &Value, arguments: impl Arguments) -> Result<T, Error> {
        if let Some((signal, error)) = &self.stopped
            && is_final(signal)
        {
            return Err(error.clone());
        }
        match self.machine.apply(code, &mut arguments.into_values()?.into_iter()) {
            Ok(value) => T::from_value(Value(value)),
            Err(signal) => {
                let signal = signal.into_panic().map_or_else(|signal| signal, |panic| resume_unwind(panic));
                let error = Error::describing(&signal);
                self.stopped = Some((signal, error.clone()));
                Err(error)
            }
        }
    }

    /// The context from which the host function was called. The script chooses what is in it, so it proves nothing
    /// about who is calling; [`data`](Self::data) does. Code that is later run through this handle, or through its
    /// parents and children, has no more rights than the caller had.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.register("locals", |caller: &mut secale::Caller| caller.context().words());
    /// assert_eq!(engine.eval::<Vec<String>>("private { a: 1  b: 2  locals }")?, ["a", "b"]);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn context(&self) -> Context {
        self.machine.context()
    }

    /// What the host gave to [`Engine::sandbox_with`](crate::Engine::sandbox_with) for the sandbox that is calling, or for
    /// the nearest one around it that has any, if that is a `T`.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.register("who", |caller: &mut secale::Caller| caller.data::<String>().cloned());
    /// let tenant = engine.sandbox_with(&engine.context(), secale::Limits::default(), "acme".to_owned());
    /// assert_eq!(engine.eval_in::<String>(&tenant, "who")?, "acme");
    /// assert_eq!(engine.eval::<Option<String>>("who")?, None);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn data<T: Any>(&self) -> Option<&T> {
        self.data.get_or_init(|| self.machine.data()).as_deref()?.downcast_ref()
    }

    /// The value that the host has [lent](crate::Engine::lend) for this call. No script can run or wait while it is
    /// borrowed, since that needs the `Caller` too.
    ///
    /// # Errors
    ///
    /// If no value of that type is lent.
    pub fn lent<T: Any>(&mut self) -> Result<&mut T, Error> {
        let found = self.machine.lent().iter_mut().rev().find_map(|value| value.downcast_mut());
        found.ok_or_else(|| {
            Error::new(format!("the host has lent no `{}` for this call", std::any::type_name::<T>()))
        })
    }

    pub(super) fn finish(self, result: Result<Value, Error>) -> Outcome {
        match (self.stopped, result) {
            (Some((signal, _)), _) if is_final(&signal) => Err(signal),
            (Some((signal, given)), Err(returned)) if returned.is_same(&given) => Err(signal),
            (_, result) => super::function::returned(result),
        }
    }
}

/// Whether a host function may not swallow it.
fn is_final(signal: &Signal) -> bool {
    matches!(signal.stop(), Stop::Halt(..) | Stop::Exit(_) | Stop::Return(_))
}

impl fmt::Debug for Caller<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller").finish_non_exhaustive()
    }
}
