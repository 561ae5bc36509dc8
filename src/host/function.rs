//! Rust closures as built-ins, and their way back into scripts.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

use super::{Caller, Error, FromValue, IntoValue, Value};
use crate::budget;
use crate::eval::{Args, Body, Machine, ORDINALS, Outcome, failure};
use crate::value::{self, Builtin, Traits};

mod sealed {
    pub trait HostFunction<Signature> {
        fn into_function(self, name: &str) -> super::Made;

        fn into_builtin(self, name: &str) -> super::Value
        where
            Self: Sized,
        {
            super::Value(crate::value::Value::Builtin(self.into_function(name).0.into()))
        }
    }

    pub trait Arguments {
        /// None if the type does not tell.
        const COUNT: Option<usize> = None;

        fn into_values(self) -> Result<impl IntoIterator<Item = super::Value>, super::Error>;
    }
}

/// A closure or function that [`Engine::register`](crate::Engine::register) accepts.
///
/// It takes up to six [`FromValue`] arguments, optionally after a [`&mut Caller`](Caller), and returns any
/// [`IntoValue`]. An argument of the wrong type, or an `Err`, is a failure that the script can `fix`; if it does not,
/// the function's own error is the [source](std::error::Error::source) of the [`Error`]. A panic ends the script, leaves the engine in
/// order, and goes on from the call into the engine.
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
            const COUNT: Option<usize> = Some($count);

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
            fn into_function(self, name: &str) -> Made {
                Made(builtin(name, $count, move |_, _args| {
                    returned(self($(argument::<$type>(_args, $index)?),*).into_value())
                }))
            }
        }

        impl<Closure, R, $($type: FromValue),*> sealed::HostFunction<(Caller<'static>, fn($($type),*) -> R)> for Closure
        where
            Closure: Fn(&mut Caller<'_>, $($type),*) -> R + 'static,
            R: IntoValue,
        {
            fn into_function(self, name: &str) -> Made {
                Made(builtin(name, $count, move |machine, _args| {
                    let mut caller = Caller::new(machine);
                    let result = self(&mut caller, $(argument::<$type>(_args, $index)?),*).into_value();
                    caller.finish(result)
                }))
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

/// A built-in that is not shared yet.
pub struct Made(Builtin);

pub(super) fn builtin(
    name: &str,
    arity: usize,
    body: impl Fn(&mut Machine, &mut Args<'_>) -> Outcome + 'static,
) -> Builtin {
    Builtin {
        name: name.to_owned().into(),
        doc: "A function of the host.",
        parameters: &ORDINALS[..arity],
        example: ("", ""),
        traits: Traits::NONE,
        body: Box::new(Body::Host(Box::new(move |machine, mut args| {
            budget::with_host_stack(machine.host_stack, || body(machine, &mut args))?
        }))),
    }
}

pub(super) fn documented<Signature>(usage: &str, doc: &str, function: impl HostFunction<Signature>) -> Value {
    static TEXTS: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    static LISTS: Mutex<BTreeSet<&'static [&'static str]>> = Mutex::new(BTreeSet::new());
    let keep_text = |text: &str| keep(&TEXTS, text, |text| text.to_owned().leak());

    let mut words = usage.split_whitespace();
    let Made(mut made) = function.into_function(words.next().unwrap_or("a host function"));
    let names: Vec<_> =
        made.parameters.iter().map(|ordinal| words.next().map_or(*ordinal, keep_text)).collect();
    (made.doc, made.parameters) = (keep_text(doc), keep(&LISTS, &*names, |names| names.to_vec().leak()));
    Value(value::Value::Builtin(Rc::new(made)))
}

/// The one lasting copy of a value.
fn keep<T: Ord + ?Sized>(
    kept: &Mutex<BTreeSet<&'static T>>,
    value: &T,
    leak: impl FnOnce(&T) -> &'static T,
) -> &'static T {
    let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
    let copy = kept.get(value).copied().unwrap_or_else(|| leak(value));
    kept.insert(copy);
    copy
}

/// What a host function has given, as the script gets it. The script pays for it from now on.
#[inline]
pub(super) fn returned(result: Result<Value, Error>) -> Outcome {
    let value = result.map_err(Error::into_signal)?.0;
    if value.holders() == 1 {
        value.adopt();
    }
    Ok(value)
}

#[inline]
pub(super) fn argument<T: FromValue>(args: &mut Args<'_>, index: usize) -> Outcome<T> {
    T::from_value(Value(args.take().value)).map_err(|error| error.into_argument_failure(ORDINALS[index]))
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
