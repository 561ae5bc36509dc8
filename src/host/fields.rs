//! Getters and setters of a host's type.

use std::fmt;

use super::{Error, FromValue, HostType, IntoValue, Value};

/// Takes the getters and setters of a [`HostType`]. Scripts then write `point/x` and `update! point 'x 5`.
///
/// ```
/// use std::cell::Cell;
/// use secale::{Engine, Fields, HostType};
///
/// struct Point {
///     name: String,
///     x: Cell<f64>,
/// }
///
/// impl HostType for Point {
///     const KIND: &str = "point";
///
///     fn declare_fields(fields: &mut Fields<Self>) {
///         fields.getter("name", |point| point.name.clone());
///         fields.getter("x", |point| point.x.get());
///         fields.setter("x", |point, x: f64| point.x.set(x));
///     }
/// }
///
/// let mut engine = Engine::new();
/// engine.context().set("origin", Point { name: "O".into(), x: Cell::new(0.0) })?;
/// assert_eq!(engine.eval::<f64>("update! origin 'x 2.5  origin/x")?, 2.5);
/// assert!(engine.eval::<()>(r#"update! origin 'name "P""#).is_err());
/// # Ok::<(), secale::Error>(())
/// ```
// Nothing is stored: the declarations are run through for each access, and the one that fits is called.
pub struct Fields<'a, T: ?Sized> {
    object: &'a T,
    name: &'a str,
    /// None if the field is being read.
    new_value: Option<&'a Value>,
    outcome: Option<Result<Value, Error>>,
}

impl<T: HostType> Fields<'_, T> {
    /// Lets scripts read a field.
    pub fn getter<R: IntoValue>(&mut self, name: &str, get: impl FnOnce(&T) -> R) {
        if self.new_value.is_none() && self.is_asked(name) {
            self.outcome = Some(get(self.object).into_value());
        }
    }

    /// Lets scripts change a field. A value of the wrong type, or an `Err` result, is a failure.
    pub fn setter<V: FromValue, R: IntoValue>(&mut self, name: &str, set: impl FnOnce(&T, V) -> R) {
        if let Some(value) = self.new_value.filter(|_| self.is_asked(name)) {
            self.outcome =
                Some(V::from_value(value.clone()).and_then(|value| set(self.object, value).into_value()));
        }
    }

    fn is_asked(&self, name: &str) -> bool {
        self.outcome.is_none() && self.name == name
    }

    fn access(object: &T, name: &str, new_value: Option<&Value>) -> Option<Result<Value, Error>> {
        let mut fields = Fields { object, name, new_value, outcome: None };
        T::declare_fields(&mut fields);
        fields.outcome
    }

    /// A getter that fails gives its error as the field's value, since a path has no other way to tell of it.
    pub(super) fn read(object: &T, name: &str) -> Option<Value> {
        Some(Self::access(object, name, None)?.unwrap_or_else(|error| Value(error.into_error_value().into())))
    }

    pub(super) fn write(object: &T, name: &str, value: &Value) -> Option<Result<(), Error>> {
        Self::access(object, name, Some(value)).map(|outcome| outcome.map(drop))
    }
}

impl<T: ?Sized> fmt::Debug for Fields<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fields").finish_non_exhaustive()
    }
}
