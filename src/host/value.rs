//! A host's handle on any value.

use std::fmt;

use super::{Error, FromValue};
use crate::budget::Refusal;
use crate::value::{self, Text};

/// Any Rye value. Cloning is cheap, and the default is void.
///
/// `Display` gives what `print` writes, `Debug` what `inspect` gives, and `==` is Rye's `=`. A value that
/// cannot be shown or compared, as one that contains itself, shows as its type and is unequal.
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
        T::from_value(self.clone())
    }

    fn show(&self, text: Result<Text, Refusal>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match text {
            Ok(text) => f.pad(&text),
            Err(refusal) => write!(f, "<{}: {refusal}>", self.type_name()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show(self.0.printed(), f)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show(self.0.inspected(), f)
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(&other.0) == Ok(true)
    }
}
