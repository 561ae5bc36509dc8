//! The Rust types that a built-in can take and give.

use std::rc::Rc;

use crate::budget;
use crate::eval::{Attempt, Code, Machine, Mismatch, Outcome, Signal};
use crate::value::{Bytes, Context, Dict, ErrorValue, Function, Kind, Series, Table, Text, Uri, Value, Word};

/// A type that a built-in's parameter can have. The argument is its own, to borrow from or to move out of.
pub trait Param<'a>: Sized {
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch>;

    #[inline(always)]
    fn from_attempt(attempt: &'a mut Attempt) -> Result<Self, Mismatch> {
        Self::from_value(&mut attempt.value)
    }
}

/// Replaces a ref by what it holds now.
#[inline(always)]
pub fn see_through(value: &mut Value) -> &mut Value {
    if let Value::Ref(cell) = value {
        *value = cell.get();
    }
    value
}

/// Declares parameter types that own their value: `Type, "wanted" { pattern => conversion, ... }`.
/// They see through refs.
macro_rules! params {
    ($($type:ty, $wanted:literal { $($pattern:pat $(if $guard:expr)? => $result:expr),+ $(,)? })*) => {$(
        impl $crate::eval::Param<'_> for $type {
            #[inline]
            fn from_value(value: &mut $crate::value::Value) -> Result<Self, $crate::eval::Mismatch> {
                match std::mem::take(value).into_plain() {
                    $($pattern $(if $guard)? => Ok($result),)+
                    other => Err($crate::eval::Mismatch::new($wanted, &other)),
                }
            }
        }
    )*};
}
pub(crate) use params;

params! {
    bool, "boolean" { Value::True => true, Value::False => false }
    i64, "integer" { Value::Integer(integer) => integer }
    usize, "integer of 0 or more" { Value::Integer(count) if count >= 0 => count as usize }
    f64, "integer or decimal" { Value::Integer(integer) => integer as f64, Value::Decimal(decimal) => decimal.get() }
    Text, "string" { Value::String(text) => text }
    Series, "block" { Value::Block(series) => series }
    Dict, "dict" { Value::Dict(dict) => dict }
    Word, "word" { Value::Word(word) => word }
    Bytes, "bytes" { Value::Bytes(bytes) => bytes }
    Context, "context" { Value::Context(context) => context }
    Rc<Table>, "table" { Value::Table(table) => table }
    Rc<ErrorValue>, "error" { Value::Error(error) => error }
    Rc<Function>, "function" { Value::Function(function) => function }
    Rc<Kind>, "kind" { Value::Kind(kind) => kind }
    Callable, "function, builtin or curriedcaller" { callee if callee.is_callable() => Self(callee) }
    Action, "block or function" {
        Value::Block(block) => Self::Block(block.into()),
        callee if callee.is_callable() => Self::Call(callee),
    }
}

/// Any value; a ref stays a ref.
impl Param<'_> for Value {
    #[inline(always)]
    fn from_value(value: &mut Value) -> Result<Self, Mismatch> {
        Ok(std::mem::take(value))
    }
}

/// Any value; a ref is replaced by what it holds.
impl<'a> Param<'a> for &'a Value {
    #[inline(always)]
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch> {
        Ok(see_through(value))
    }
}

/// The first argument of a word that `handles_failure`.
impl Param<'_> for Attempt {
    fn from_value(value: &mut Value) -> Result<Self, Mismatch> {
        Ok(std::mem::take(value).into())
    }

    #[inline]
    fn from_attempt(attempt: &mut Attempt) -> Result<Self, Mismatch> {
        Ok(std::mem::take(attempt))
    }
}

/// A string that the word reads from end to end, which counts as work. [`Text`] does not.
impl<'a> Param<'a> for &'a str {
    #[inline]
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch> {
        match see_through(value) {
            Value::String(text) => {
                budget::touch(text.len());
                Ok(text)
            }
            other => Err(Mismatch::new("string", other)),
        }
    }
}

impl<'a> Param<'a> for &'a Uri {
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch> {
        match value {
            Value::Uri(uri) => Ok(uri),
            other => Err(Mismatch::new("uri", other)),
        }
    }
}

/// A function, built-in or partial.
pub struct Callable(pub Value);

/// A block to run with a value injected, or something to call with it.
#[derive(Clone)]
pub enum Action {
    Block(Code),
    Call(Value),
}

impl Action {
    #[inline]
    pub fn apply(&self, m: &mut Machine, value: Value) -> Outcome {
        match self {
            Self::Block(block) => block.run_with(m, value),
            Self::Call(callee) => m.call(callee, [value]),
        }
    }
}

/// What a built-in can return: anything that converts into a value, or a `Result` of one.
pub trait IntoOutcome {
    fn into_outcome(self) -> Outcome;
}

impl<T: Into<Value>> IntoOutcome for T {
    #[inline(always)]
    fn into_outcome(self) -> Outcome {
        Ok(self.into())
    }
}

impl<T: Into<Value>, E: Into<Signal>> IntoOutcome for Result<T, E> {
    #[inline(always)]
    fn into_outcome(self) -> Outcome {
        self.map(Into::into).map_err(Into::into)
    }
}
