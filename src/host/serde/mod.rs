//! Values to and from any type that serde knows.

mod de;
mod ser;

use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::convert::{reserve_copy, within_limits_of};
use super::{Error, FromValue, IntoValue, Value};
use crate::budget::Refusal;

/// Reads a Rust value out of a [`Value`] or a [`Context`](crate::Context). An error names the field at fault.
///
/// A struct or map comes from a dict, a table row, or the own words of a context; a sequence from a block, list or
/// table; `None` from void or a missing field. A string comes from a string, a word, an email, a URI (of a file, its
/// path) or a time (in RFC 3339), but never from a secret. An enum variant is a word or string, or a dict with the
/// variant as its one key. Blocks are not evaluated, but the words `true` and `false` in one serve as booleans.
/// Values may be nested 128 deep.
///
/// ```
/// #[derive(Debug, serde::Deserialize)]
/// struct Config {
///     port: u16,
///     hosts: Vec<String>,
/// }
///
/// let mut engine = secale::Engine::new();
/// engine.eval::<()>(r#"port: 8000 + 80  hosts: { "a.example" }"#)?;
/// let config: Config = secale::from_value(engine.context())?;
/// assert_eq!((config.port, config.hosts.len()), (8080, 1));
///
/// engine.eval::<()>(r#"append! 7 'hosts"#)?;
/// assert!(secale::from_value::<Config>(engine.context()).unwrap_err().message().contains("`hosts[1]`"));
/// # Ok::<(), secale::Error>(())
/// ```
pub fn from_value<T: DeserializeOwned>(value: impl IntoValue) -> Result<T, Error> {
    let value = value.into_value()?.0;
    within_limits_of(&value, || {
        reserve_copy(&value)?;
        T::deserialize(de::Reader::new(value.clone())).map_err(|fault| fault.0)
    })
}

/// Makes a value of a Rust value: a dict of a struct or map, a block of a sequence, void of `None`, and of an enum
/// variant its name, or a dict with its name as the one key.
///
/// ```
/// #[derive(serde::Serialize)]
/// struct Order {
///     item: &'static str,
///     count: u32,
/// }
///
/// let mut engine = secale::Engine::new();
/// engine.context().set("order", secale::to_value(&Order { item: "nut", count: 40 })?)?;
/// assert_eq!(engine.eval::<i64>(r#"order -> "count""#)?, 40);
/// # Ok::<(), secale::Error>(())
/// ```
pub fn to_value<T: Serialize + ?Sized>(value: &T) -> Result<Value, Error> {
    value.serialize(ser::Writer).map(Value).map_err(|fault| fault.0)
}

/// An error with serde's traits, which are kept out of the API.
#[derive(Debug)]
pub struct Fault(Error);

impl Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Fault {}

impl serde::de::Error for Fault {
    fn custom<T: Display>(message: T) -> Self {
        Self(Error::new(message.to_string()))
    }
}

impl serde::ser::Error for Fault {
    fn custom<T: Display>(message: T) -> Self {
        Self(Error::new(message.to_string()))
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self(Error::from_signal(refusal.into()))
    }
}

/// Passes any type that serde knows as an argument or a result.
///
/// ```
/// use secale::{Engine, Serde};
///
/// #[derive(serde::Deserialize)]
/// struct Size {
///     width: i64,
/// }
///
/// let mut engine = Engine::new();
/// engine.register("area", |size: Serde<Size>| size.0.width.pow(2));
/// assert_eq!(engine.eval::<i64>("area d{ width 3 }")?, 9);
/// # Ok::<(), secale::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Serde<T>(pub T);

impl<T: DeserializeOwned> FromValue for Serde<T> {
    fn from_value(value: Value) -> Result<Self, Error> {
        from_value(value).map(Self)
    }
}

impl<T: Serialize> IntoValue for Serde<T> {
    fn into_value(self) -> Result<Value, Error> {
        to_value(&self.0)
    }
}
