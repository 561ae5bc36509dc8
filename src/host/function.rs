//! Rust closures as built-ins, and their way back into scripts.

use std::fmt;
use std::rc::Rc;

use super::{Context, Error, FromValue, IntoValue, Value};
use crate::eval::{Args, Body, Machine, Outcome, Signal, Stop, failure};
use crate::value::{self, Builtin, Traits};

/// What messages call the arguments of a host function.
const PARAMETERS: [&str; 6] = ["first", "second", "third", "fourth", "fifth", "sixth"];

mod sealed {
    pub trait HostFunction<Signature> {
        fn into_builtin(self, name: &str) -> super::Value;
    }

    pub trait Arguments {
        fn into_values(self) -> Result<impl IntoIterator<Item = super::Value>, super::Error>;
    }
}

/// A closure or function that [`Engine::register`](crate::Engine::register) accepts.
///
/// It takes up to six [`FromValue`] arguments, optionally after a [`&mut Caller`](Caller), and returns any
/// [`IntoValue`]. An argument of the wrong type, or an `Err`, is a failure that the script can `fix`; if it does not,
/// the function's own error is the [source](std::error::Error::source) of the [`Error`]. A panic is not caught.
///
/// ```
/// let mut engine = secale::Engine::new();
/// engine.register("from-hex", |digits: String| i64::from_str_radix(&digits, 16));
/// assert_eq!(engine.eval::<i64>(r#"from-hex "ff""#)?, 255);
/// assert_eq!(engine.eval::<i64>(r#"from-hex "rye" |fix { 0 }"#)?, 0);
/// # Ok::<(), secale::Error>(())
/// ```
pub trait HostFunction<Signature>: sealed::HostFunction<Signature> {}

impl<Signature, F: sealed::HostFunction<Signature>> HostFunction<Signature> for F {}

/// The arguments of a call: a tuple of up to six [`IntoValue`]s, or a `Vec` of any number.
///
/// ```
/// let mut engine = secale::Engine::new();
/// let context = engine.context();
/// assert_eq!(engine.call::<String>(&context, "embed", (7, "room {}"))?, "room 7");
/// assert_eq!(engine.call::<i64>(&context, "clamp", vec![70, 1, 50])?, 50);
/// # Ok::<(), secale::Error>(())
/// ```
pub trait Arguments: sealed::Arguments {}

impl<A: sealed::Arguments> Arguments for A {}

impl<T: IntoValue> sealed::Arguments for Vec<T> {
    fn into_values(self) -> Result<impl IntoIterator<Item = Value>, Error> {
        self.into_iter().map(T::into_value).collect::<Result<Vec<_>, _>>()
    }
}

macro_rules! arities {
    ($($count:literal => ($($type:ident $index:tt),*);)*) => {$(
        impl<$($type: IntoValue),*> sealed::Arguments for ($($type,)*) {
            #[inline]
            fn into_values(self) -> Result<impl IntoIterator<Item = Value>, Error> {
                Ok([$(self.$index.into_value()?),*])
            }
        }

        impl<Closure, R, $($type: FromValue),*> sealed::HostFunction<fn($($type),*) -> R> for Closure
        where
            Closure: Fn($($type),*) -> R + 'static,
            R: IntoValue,
        {
            fn into_builtin(self, name: &str) -> Value {
                builtin(name, $count, move |_, _args| {
                    let result = self($(argument::<$type>(_args, $index)?),*).into_value();
                    result.map(|value| value.0).map_err(Error::into_signal)
                })
            }
        }

        impl<Closure, R, $($type: FromValue),*> sealed::HostFunction<(Caller<'static>, fn($($type),*) -> R)> for Closure
        where
            Closure: Fn(&mut Caller<'_>, $($type),*) -> R + 'static,
            R: IntoValue,
        {
            fn into_builtin(self, name: &str) -> Value {
                builtin(name, $count, move |machine, _args| {
                    let mut caller = Caller { machine, stopped: None };
                    let result = self(&mut caller, $(argument::<$type>(_args, $index)?),*).into_value();
                    caller.finish(result)
                })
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

fn builtin(
    name: &str,
    arity: usize,
    body: impl Fn(&mut Machine, &mut Args<'_>) -> Outcome + 'static,
) -> Value {
    Value(value::Value::Builtin(Rc::new(Builtin {
        name: name.to_owned().into(),
        doc: "A function of the host.",
        parameters: &PARAMETERS[..arity],
        example: ("", ""),
        traits: Traits::NONE,
        body: Box::new(Body::Host(Box::new(move |machine, mut args| body(machine, &mut args)))),
    })))
}

#[inline]
fn argument<T: FromValue>(args: &mut Args<'_>, index: usize) -> Outcome<T> {
    T::from_value(Value(args.take().value)).map_err(|error| error.into_argument_failure(PARAMETERS[index]))
}

/// Calls a function, or runs a block with the first argument injected.
#[inline]
pub(crate) fn apply(m: &mut Machine, code: &Value, arguments: impl IntoIterator<Item = Value>) -> Outcome {
    let mut arguments = arguments.into_iter().map(|argument| argument.0);
    if code.0.is_callable() {
        return m.call(&code.0, arguments);
    }
    match (code.0.clone().into_plain(), arguments.next()) {
        (value::Value::Block(block), Some(injected)) => m.run_with(&block, injected),
        (value::Value::Block(block), None) => m.run(&block),
        (other, _) => Err(failure!("only a block or a function can be run, not {}", other.type_name())),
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
    machine: &'engine mut Machine,
    /// How the last callback ended, if not with a value, and the error that the host got for it.
    stopped: Option<(Signal, Error)>,
}

impl Caller<'_> {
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
        match apply(self.machine, code, arguments.into_values()?) {
            Ok(value) => T::from_value(Value(value)),
            Err(signal) => {
                let error = Error::describing(&signal);
                self.stopped = Some((signal, error.clone()));
                Err(error)
            }
        }
    }

    /// The context from which the host function was called. The script chooses what is in it, so it proves nothing
    /// about who is calling.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.register("locals", |caller: &mut secale::Caller| caller.context().words());
    /// assert_eq!(engine.eval::<Vec<String>>("private { a: 1  b: 2  locals }")?, ["a", "b"]);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn context(&self) -> Context {
        Context(self.machine.context().clone())
    }

    fn finish(self, result: Result<Value, Error>) -> Outcome {
        match (self.stopped, result) {
            (Some((signal, _)), _) if is_final(&signal) => Err(signal),
            (Some((signal, given)), Err(returned)) if returned.is_same(&given) => Err(signal),
            (_, result) => result.map(|value| value.0).map_err(Error::into_signal),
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
