//! Conversions between Rust's types and values.

use std::collections::{BTreeMap, HashMap};
use std::hash::BuildHasher;

use super::{Context, Error, Value};
use crate::budget::{Account, Allowance, Budget, Limits};
use crate::value::{Dict, Text, Value as Inner};

/// A Rust value that can be given to a script.
///
/// | Rust | Rye |
/// | --- | --- |
/// | `()`, `None` | void |
/// | `bool` | boolean |
/// | every integer type | integer, if it fits in 64 signed bits |
/// | `f32`, `f64` | decimal |
/// | `char`, `&str`, `String` | string |
/// | `Vec`, arrays | block |
/// | `HashMap` and `BTreeMap` with string keys | dict |
/// | `Err` | a failure, when a host function returns it |
/// | [`Context`], a [`HostType`](crate::HostType) | context, native |
///
/// ```
/// use secale::{Engine, Error, IntoValue, Value};
///
/// struct Point(i64, i64);
///
/// impl IntoValue for Point {
///     fn into_value(self) -> Result<Value, Error> {
///         [self.0, self.1].into_value()
///     }
/// }
///
/// let mut engine = Engine::new();
/// engine.context().set("corner", Point(3, 4))?;
/// assert_eq!(engine.eval::<i64>("sum corner")?, 7);
/// # Ok::<(), Error>(())
/// ```
pub trait IntoValue {
    /// Makes the value.
    fn into_value(self) -> Result<Value, Error>;
}

/// A Rust value that can be taken from a script.
///
/// The types are those of [`IntoValue`], and no value is coerced: the string `"1"` is no integer. But an integer
/// serves as a float, a list or a table (of rows) as a `Vec`, a context or a row as a map, and `()` takes any value
/// and ignores it.
///
/// ```
/// use secale::{Engine, Error, FromValue, Value};
///
/// struct Percent(u8);
///
/// impl FromValue for Percent {
///     fn from_value(value: Value) -> Result<Self, Error> {
///         match value.to()? {
///             share @ 0..=100 => Ok(Self(share)),
///             _ => Err(Error::new("a share is at most 100")),
///         }
///     }
/// }
///
/// assert_eq!(Engine::new().eval::<Percent>("40 + 2")?.0, 42);
/// assert!(Engine::new().eval::<Percent>("101").is_err());
/// # Ok::<(), Error>(())
/// ```
pub trait FromValue: Sized {
    /// Takes the value, or tells why it does not fit.
    fn from_value(value: Value) -> Result<Self, Error>;
}

macro_rules! into_value {
    ($($type:ty => |$it:pat_param| $value:expr;)*) => {$(
        impl IntoValue for $type {
            #[inline]
            fn into_value(self) -> Result<Value, Error> {
                let $it = self;
                Ok(Value($value.into()))
            }
        }
    )*};
}

into_value! {
    () => |()| Inner::Void;
    bool => |truth| truth;
    f32 => |decimal| f64::from(decimal);
    f64 => |decimal| decimal;
    char => |character| character;
    &str => |text| text;
    &String => |text| text.as_str();
    String => |text| text;
    Value => |value| value.0;
    &Value => |value| value.0.clone();
    Context => |context| context.0;
    &Context => |context| context.0.clone();
}

macro_rules! from_value {
    ($($type:ty, $wanted:literal, |$it:ident| $converted:expr;)*) => {$(
        impl FromValue for $type {
            #[inline]
            fn from_value(value: Value) -> Result<Self, Error> {
                let $it = &value.0.into_plain();
                $converted.ok_or_else(|| Error::mismatch($wanted, $it))
            }
        }
    )*};
}

from_value! {
    bool, "boolean", |value| value.as_bool();
    f64, "integer or decimal", |value| value.as_f64();
    f32, "integer or decimal", |value| value.as_f64().map(|number| number as f32);
    char, "string of one character", |value| as_str(value).and_then(|text| text.parse().ok());
    String, "string", |value| as_str(value).map(str::to_owned);
    Context, "context", |value| if let Inner::Context(context) = value { Some(Self::of(context.clone())) } else { None };
}

fn as_str(value: &Inner) -> Option<&str> {
    if let Inner::String(text) = value { Some(text) } else { None }
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl IntoValue for $type {
            #[inline]
            fn into_value(self) -> Result<Value, Error> {
                let integer = i64::try_from(self).map_err(|_| Error::new(format!("{self} is too large for an integer")))?;
                Ok(Value(Inner::Integer(integer)))
            }
        }

        impl FromValue for $type {
            #[inline]
            fn from_value(value: Value) -> Result<Self, Error> {
                let Inner::Integer(integer) = value.0 else { return Err(Error::mismatch("integer", &value.0)) };
                Self::try_from(integer)
                    .map_err(|_| Error::new(format!("{integer} is not from {} to {}", Self::MIN, Self::MAX)))
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl FromValue for Value {
    #[inline]
    fn from_value(value: Value) -> Result<Self, Error> {
        Ok(value)
    }
}

impl FromValue for () {
    fn from_value(_: Value) -> Result<Self, Error> {
        Ok(())
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self) -> Result<Value, Error> {
        self.map_or(Ok(Value::default()), T::into_value)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Value) -> Result<Self, Error> {
        if matches!(value.0, Inner::Void) { Ok(None) } else { T::from_value(value).map(Some) }
    }
}

impl<T: IntoValue, E: Into<Box<dyn std::error::Error + Send + Sync>>> IntoValue for Result<T, E> {
    #[inline]
    fn into_value(self) -> Result<Value, Error> {
        self.map_err(|error| Error::from_host(error.into()))?.into_value()
    }
}

impl<T: IntoValue> IntoValue for Vec<T> {
    fn into_value(self) -> Result<Value, Error> {
        let items: Result<Vec<_>, Error> = self.into_iter().map(|item| Ok(item.into_value()?.0)).collect();
        Ok(Value(items?.into()))
    }
}

impl<T: IntoValue, const N: usize> IntoValue for [T; N] {
    fn into_value(self) -> Result<Value, Error> {
        Vec::from(self).into_value()
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: Value) -> Result<Self, Error> {
        let items = items_of(&value.0).ok_or_else(|| Error::mismatch("block, list or table", &value.0))?;
        reserve_copy(&value.0)?;
        let convert = |(index, item)| T::from_value(Value(item)).map_err(|error| error.at_index(index));
        items.enumerate().map(convert).collect()
    }
}

impl<K: AsRef<str>, V: IntoValue, S> IntoValue for HashMap<K, V, S> {
    fn into_value(self) -> Result<Value, Error> {
        // Sorted, so that a script prints the same on every run.
        let mut entries = Vec::from_iter(self);
        entries.sort_unstable_by(|(left, _), (right, _)| left.as_ref().cmp(right.as_ref()));
        dict_of(entries)
    }
}

impl<K: AsRef<str>, V: IntoValue> IntoValue for BTreeMap<K, V> {
    fn into_value(self) -> Result<Value, Error> {
        dict_of(self)
    }
}

impl<V: FromValue, S: BuildHasher + Default> FromValue for HashMap<String, V, S> {
    fn from_value(value: Value) -> Result<Self, Error> {
        map_of(&value.0)
    }
}

impl<V: FromValue> FromValue for BTreeMap<String, V> {
    fn from_value(value: Value) -> Result<Self, Error> {
        map_of(&value.0)
    }
}

fn dict_of<K: AsRef<str>, V: IntoValue>(entries: impl IntoIterator<Item = (K, V)>) -> Result<Value, Error> {
    let entry = |(key, value): (K, V)| Ok((key.as_ref().into(), value.into_value()?.0));
    Ok(Value(entries.into_iter().map(entry).collect::<Result<Dict, Error>>()?.into()))
}

fn map_of<V: FromValue, M: FromIterator<(String, V)>>(value: &Inner) -> Result<M, Error> {
    let entries = entries_of(value).ok_or_else(|| Error::mismatch("dict or context", value))?;
    reserve_copy(value)?;
    let convert = |(key, value): (Text, Inner)| {
        Ok((key.to_string(), V::from_value(Value(value)).map_err(|error| error.at_key(&key))?))
    };
    entries.into_iter().map(convert).collect()
}

/// The items of a value that Rust sees as a sequence.
pub(crate) fn items_of(value: &Inner) -> Option<impl ExactSizeIterator<Item = Inner> + use<>> {
    let value = value.clone().into_plain();
    let len = match &value {
        Inner::Block(items) | Inner::List(items) => items.len(),
        Inner::Table(table) => table.len(),
        _ => return None,
    };
    Some((0..len).map(move |index| match &value {
        Inner::Block(items) | Inner::List(items) => items[index].clone(),
        Inner::Table(table) => table.row(index).map(Inner::from).unwrap_or_default(),
        _ => Inner::Void,
    }))
}

/// The entries of a value that Rust sees as a map. Those of a context are its own words.
pub(crate) fn entries_of(value: &Inner) -> Option<Vec<(Text, Inner)>> {
    let owned = |(key, value): (&Text, &Inner)| (key.clone(), value.clone());
    Some(match value.clone().into_plain() {
        Inner::Dict(dict) => dict.iter().map(owned).collect(),
        Inner::Row(row) => row.iter().map(owned).collect(),
        Inner::Context(context) => {
            context.entries().into_iter().map(|(word, value)| (word.text().clone(), value)).collect()
        }
        _ => return None,
    })
}

/// Fails if a full copy of the value would break a limit.
pub fn reserve_copy(value: &Inner) -> Result<(), Error> {
    value.weight().and_then(crate::budget::reserve).map_err(|refusal| Error::from_signal(refusal.into()))
}

/// Runs a conversion outside any call. A small value can stand for an enormous copy, so the copy may take no more
/// memory and time than the engine or sandbox that made the value.
pub fn within_limits_of<R>(value: &Inner, convert: impl FnOnce() -> R) -> R {
    let Some(account) = value.account().filter(|_| !crate::budget::is_running()) else { return convert() };
    let Limits { memory, time, .. } = account.limits();
    let limits = Limits { memory: memory.map(|limit| limit.max(account.used())), time, ..Limits::default() };
    let scratch = Account::new(limits, |_| ());
    Budget { account: Some(scratch), allowance: Some(Allowance::new(limits, None)), timeout: None }
        .during(convert)
}
