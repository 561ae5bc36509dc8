//! The ways in which an expression ends without a value.

use std::any::Any;
use std::rc::Rc;

use crate::budget::Refusal;
use crate::bug::Bug;
use crate::eval::Body;
use crate::syntax::LoadError;
use crate::value::{Builtin, ErrorValue, Text, Value, Word};

/// What a host function calls its arguments when it refuses one.
pub const ORDINALS: [&str; 6] = ["first", "second", "third", "fourth", "fifth", "sixth"];

/// How an expression ended.
pub type Outcome<T = Value> = Result<T, Signal>;

/// A [`Stop`] on its way out. It is boxed so that an [`Outcome`] is no larger than a value.
pub struct Signal(Box<Stop>);

pub enum Stop {
    /// A live error value, which the very next thing must handle.
    Failure(Rc<ErrorValue>),
    /// Unwinds to the nearest `try`.
    Error(Rc<ErrorValue>),
    /// A failure that nothing handled. It is an error to all but `retry` and its kin.
    Escalated(Rc<ErrorValue>),
    Return(Attempt),
    /// A limit of the host, an interrupt, or a `timeout` whose time is up. `try` lets it pass.
    Halt(Refusal, Rc<ErrorValue>),
    Exit(i32),
    /// A panic of the host's code. It unwinds the script in good order, and goes on as a panic where the host called.
    Panic(Box<dyn Any + Send>),
    /// An argument of the wrong type. The machine words it as a failure when the built-in returns it.
    Mismatch {
        parameter: &'static str,
        mismatch: Mismatch,
    },
}

/// A value, or a failure together with the fact that it is live.
#[derive(Clone, Default)]
pub struct Attempt {
    pub value: Value,
    pub is_failure: bool,
}

/// The wanted and the given type, as `type?` spells them.
#[derive(Clone, Copy)]
pub struct Mismatch {
    pub wanted: &'static str,
    pub given: &'static str,
}

impl Mismatch {
    #[cold]
    pub fn new(wanted: &'static str, given: &Value) -> Self {
        Self { wanted, given: given.type_name() }
    }

    #[cold]
    pub fn at(self, parameter: &'static str) -> Signal {
        Stop::Mismatch { parameter, mismatch: self }.into()
    }
}

/// For a built-in that looks at an argument's type itself: `wrong_type("items", "block or list", &items)`.
#[cold]
pub fn wrong_type(parameter: &'static str, wanted: &'static str, given: &Value) -> Signal {
    Mismatch::new(wanted, given).at(parameter)
}

/// A failure with a formatted message.
macro_rules! failure {
    ($($message:tt)+) => { $crate::eval::Signal::failure(format!($($message)+)) };
}
pub(crate) use failure;

impl Signal {
    #[cold]
    pub fn failure(message: impl Into<Text>) -> Self {
        ErrorValue::new(message).into()
    }

    #[cold]
    pub fn error(message: impl Into<Text>) -> Self {
        Stop::Error(Rc::new(ErrorValue::new(message))).into()
    }

    /// The error for passing a fixed limit on depth.
    #[cold]
    pub fn too_deep(message: impl Into<Text>) -> Self {
        Self::error(message).with_help("is there a recursion that never ends?")
    }

    #[cold]
    pub(in crate::eval) fn outside_sandbox() -> Self {
        Self::failure("not allowed: a sandbox cannot change what was made outside it")
    }

    #[cold]
    pub fn panic(payload: Box<dyn Any + Send>) -> Self {
        Stop::Panic(payload).into()
    }

    pub fn into_panic(self) -> Result<Box<dyn Any + Send>, Self> {
        match *self.0 {
            Stop::Panic(payload) => Ok(payload),
            _ => Err(self),
        }
    }

    /// Whether it ends the whole run at once, with no clean-up: a limit of the host, an interrupt, `exit` or a panic.
    pub fn ends_run(&self) -> bool {
        match self.stop() {
            Stop::Halt(refusal, _) => {
                !matches!(refusal, Refusal::Timeout | Refusal::Cancelled | Refusal::ShutDown)
            }
            other => matches!(other, Stop::Exit(_) | Stop::Panic(_)),
        }
    }

    /// Leaves the enclosing function with a value or a failure. Any other signal stays as it is.
    pub fn returning(outcome: Outcome) -> Self {
        outcome.map_or_else(Self::into_return, |value| Stop::Return(value.into()).into())
    }

    /// Like [`Self::stop_return`], it reuses the box, which saves a failure an allocation at each call.
    fn into_return(mut self) -> Self {
        if let Stop::Failure(error) = self.stop() {
            *self.0 = Stop::Return(Attempt { value: Value::Error(error.clone()), is_failure: true });
        }
        self
    }

    /// Adds the advice that a diagnostic shows under the source line.
    #[cold]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        if let Some(error) = self.error_value() {
            error.trail.borrow_mut().help = Some(help.into());
        }
        self
    }

    /// Makes an error of a failure.
    pub fn into_error(self) -> Self {
        match self.into_stop() {
            Stop::Failure(error) => Stop::Error(error).into(),
            other => other.into(),
        }
    }

    /// What a word that stops a return ends with.
    #[cold]
    pub fn stop_return(mut self) -> Outcome {
        match &mut *self.0 {
            Stop::Return(Attempt { value: Value::Error(error), is_failure: true }) => {
                *self.0 = Stop::Failure(error.clone());
            }
            Stop::Return(returned) => return Ok(std::mem::take(&mut returned.value)),
            _ => {}
        }
        Err(self)
    }

    /// The error value of a failure or an error. A limit or `exit` cannot be caught, and goes on.
    pub fn into_caught(self) -> Outcome<Rc<ErrorValue>> {
        match self.error_value() {
            Some(error) if !matches!(self.stop(), Stop::Halt(..)) => Ok(error.clone()),
            _ => Err(self),
        }
    }

    #[cold]
    pub(in crate::eval) fn explained_by(self, callee: &Value) -> Self {
        if let Value::Builtin(builtin) = callee { self.explained(builtin) } else { self }
    }

    /// Words a wrong type, now that it is known which built-in was given it.
    pub(in crate::eval) fn explained(self, builtin: &Builtin) -> Self {
        let &Stop::Mismatch { parameter, mismatch: Mismatch { wanted, given } } = self.stop() else {
            return self;
        };
        let spelled = |parameter: &str| parameter.trim_matches('_').replace('_', "-");
        let ordinals = if Body::declaration(builtin).is_some() {
            builtin.parameters
        } else {
            &ORDINALS[..builtin.arity()]
        };
        let argument = match ordinals.iter().position(|known| *known == parameter) {
            Some(index) => format!("argument {} (`{}`)", index + 1, spelled(builtin.parameters[index])),
            None => format!("its `{}`", spelled(parameter)),
        };
        let word = Word::new(&builtin.name);
        let refusal = failure!("`{}` wants {wanted} as {argument}, but is given {given}", word.spelling());
        if builtin.traits.strict_types { refusal.into_error() } else { refusal }
    }

    pub fn stop(&self) -> &Stop {
        &self.0
    }

    pub fn into_stop(self) -> Stop {
        *self.0
    }

    pub fn error_value(&self) -> Option<&Rc<ErrorValue>> {
        match self.stop() {
            Stop::Failure(error) | Stop::Error(error) | Stop::Escalated(error) | Stop::Halt(_, error) => {
                Some(error)
            }
            Stop::Return(Attempt { value: Value::Error(error), is_failure: true }) => Some(error),
            _ => None,
        }
    }
}

impl From<Stop> for Signal {
    fn from(stop: Stop) -> Self {
        Self(Box::new(stop))
    }
}

impl From<ErrorValue> for Signal {
    fn from(error: ErrorValue) -> Self {
        Stop::Failure(Rc::new(error)).into()
    }
}

impl From<Bug> for Signal {
    #[cold]
    fn from(bug: Bug) -> Self {
        Self::error(bug.to_string()).with_help("please report it, with the script that has led to it")
    }
}

impl From<LoadError> for Signal {
    fn from(error: LoadError) -> Self {
        error.refusal.map_or_else(|| ErrorValue::from(error).into(), Self::from)
    }
}

impl From<Refusal> for Signal {
    #[cold]
    fn from(refusal: Refusal) -> Self {
        let error = Rc::new(ErrorValue::new(refusal.to_string()));
        match refusal {
            Refusal::TextTooLong | Refusal::TooManyItems => Stop::Failure(error),
            Refusal::TooDeep | Refusal::NoStack => Stop::Error(error),
            _ => Stop::Halt(refusal, error),
        }
        .into()
    }
}

impl Attempt {
    /// Catches a failure, and lets every other signal go on.
    #[inline]
    pub fn of(outcome: Outcome) -> Outcome<Self> {
        match outcome {
            Ok(value) => Ok(value.into()),
            Err(signal) => match signal.stop() {
                Stop::Failure(error) => Ok(Self { value: Value::Error(error.clone()), is_failure: true }),
                _ => Err(signal),
            },
        }
    }

    /// The value as it came, live or not.
    #[inline]
    pub fn into_outcome(self) -> Outcome {
        match self.value {
            Value::Error(error) if self.is_failure => Err(Stop::Failure(error).into()),
            value => Ok(value),
        }
    }
}

impl From<Value> for Attempt {
    #[inline]
    fn from(value: Value) -> Self {
        Self { value, is_failure: false }
    }
}
