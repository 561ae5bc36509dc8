//! A host's handle on any value.

use std::fmt;

use super::convert::within_limits_of;
use super::{Error, FromValue, HostFunction, function};
use crate::budget::Refusal;
use crate::value::{self, Text};

/// Any Rye value. Cloning is cheap, and the default is void.
///
/// `Display` gives what `print` writes, `Debug` what `inspect` gives, and `==` is Rye's `=`. A value that
/// cannot be shown or compared, as one that contains itself or whose text would pass its maker's limits, shows as its type and is unequal.
///
/// ```
/// use secale::{Engine, IntoValue, Value};
///
/// let value: Value = Engine::new().eval("[ 1 + 1 3 ]")?;
/// assert_eq!(value, vec![2, 3].into_value()?);
/// assert_eq!(format!("{value:?}"), "[Block: [Integer: 2] [Integer: 3] ]");
/// # Ok::<(), secale::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Value(pub(crate) value::Value);

impl Value {
    /// A host function as a value, to be bound in any context. That makes a context a module.
    ///
    /// `usage` is its name and then the names of its arguments. `help` and error messages use them, and `doc`. Each
    /// different text is kept for the life of the process.
    ///
    /// ```
    /// use secale::{Engine, Value};
    ///
    /// let mut engine = Engine::new();
    /// let shapes = engine.context().child();
    /// shapes.set("area", Value::function("area width", "Squares a width.", |width: i64| width * width))?;
    /// engine.context().set("shapes", shapes)?;
    /// assert_eq!(engine.eval::<i64>("shapes/area 3")?, 9);
    /// assert!(engine.eval::<i64>(r#"shapes/area "wide""#).unwrap_err().message().contains("`width`"));
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn function<Signature>(usage: &str, doc: &str, function: impl HostFunction<Signature>) -> Self {
        function::documented(usage, doc, function)
    }

    /// The name that `type?` gives.
    ///
    /// ```
    /// let value: secale::Value = secale::Engine::new().eval("6 / 3")?;
    /// assert_eq!(value.type_name(), "decimal");
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn type_name(&self) -> &'static str {
        self.0.type_name()
    }

    /// The value as a Rust type.
    ///
    /// ```
    /// let value: secale::Value = secale::Engine::new().eval("300")?;
    /// assert_eq!(value.to::<u16>()?, 300);
    /// assert!(value.to::<u8>().is_err());
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn to<T: FromValue>(&self) -> Result<T, Error> {
        within_limits_of(&self.0, || T::from_value(self.clone()))
    }

    fn show(
        &self,
        text_of: fn(&value::Value) -> Result<Text, Refusal>,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        match within_limits_of(&self.0, || text_of(&self.0)) {
            Ok(text) => f.pad(&text),
            Err(refusal) => write!(f, "<{}: {refusal}>", self.type_name()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show(value::Value::printed, f)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show(value::Value::inspected, f)
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        within_limits_of(&self.0, || self.0.equals(&other.0)) == Ok(true)
    }
}
