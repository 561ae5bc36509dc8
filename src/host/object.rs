//! A host's own types, as scripts hold them.

use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

use super::{Error, FromValue, IntoValue, Value};
use crate::budget::Footprint;
use crate::value::{self, Native, Owner, Payload};

/// A Rust type that scripts can hold and pass on. They cannot look inside: all that they can do with it is
/// what the host registers, usually as [methods](crate::Engine::register_method) of its kind.
///
/// ```
/// use std::cell::Cell;
/// use secale::{Engine, HostType, Object};
///
/// struct Account(Cell<i64>);
///
/// impl HostType for Account {
///     const KIND: &str = "account";
/// }
///
/// let mut engine = Engine::new();
/// engine.register("account", || Account(Cell::new(0)));
/// engine.register_method(Account::KIND, "Deposit", |account: Object<Account>, amount: i64| {
///     account.0.update(|balance| balance.saturating_add(amount));
///     account
/// });
/// let account: Object<Account> = engine.eval("account .Deposit 40 .Deposit 2")?;
/// assert_eq!(account.0.get(), 42);
/// # Ok::<(), secale::Error>(())
/// ```
pub trait HostType: 'static {
    /// What `kind?` gives, and the word on which generic methods dispatch.
    const KIND: &'static str;
}

/// A shared handle on a value of a [`HostType`]. What is to change needs a `Cell` or `RefCell` inside.
///
/// ```
/// # struct User { name: String }
/// # impl secale::HostType for User { const KIND: &str = "user"; }
/// let mut engine = secale::Engine::new();
/// engine.register("name?", |user: secale::Object<User>| user.name.clone());
/// engine.context().set("user", User { name: "Ana".into() })?;
/// assert_eq!(engine.eval::<String>("user .name?")?, "Ana");
/// # Ok::<(), secale::Error>(())
/// ```
pub struct Object<T>(Rc<(T, Footprint<T>)>);

impl<T> Object<T> {
    /// Shares a value, so that the host can keep a handle on what it gives to scripts.
    ///
    /// ```
    /// # struct Counter(std::cell::Cell<i64>);
    /// # impl secale::HostType for Counter { const KIND: &str = "counter"; }
    /// let mut engine = secale::Engine::new();
    /// engine.register_method("counter", "Tick", |counter: secale::Object<Counter>| counter.0.update(|n| n + 1));
    /// let counter = secale::Object::new(Counter(0.into()));
    /// engine.context().set("clock", counter.clone())?;
    /// engine.eval::<()>("loop 3 { Tick clock }")?;
    /// assert_eq!(counter.0.get(), 3);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn new(value: T) -> Self {
        Self(Rc::new((value, Footprint::default())))
    }
}

impl<T> Clone for Object<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Deref for Object<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.0
    }
}

impl<T: fmt::Debug> fmt::Debug for Object<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

struct Hosted<T>(Object<T>);

impl<T: HostType> Payload for Hosted<T> {
    fn kind(&self) -> &str {
        T::KIND
    }

    /// Only host functions can change it, and they may do so for a sandbox too.
    fn is_stateful(&self) -> bool {
        false
    }

    fn equals(&self, other: &Native) -> bool {
        other.get::<Self>().is_some_and(|other| Rc::ptr_eq(&self.0.0, &other.0.0))
    }
}

impl<T: HostType> IntoValue for T {
    fn into_value(self) -> Result<Value, Error> {
        Object::new(self).into_value()
    }
}

impl<T: HostType> IntoValue for Object<T> {
    fn into_value(self) -> Result<Value, Error> {
        Ok(Value(Native::new(Hosted(self), Owner::new_engine()).into()))
    }
}

impl<T: HostType> FromValue for Object<T> {
    fn from_value(value: Value) -> Result<Self, Error> {
        match &value.0 {
            value::Value::Native(native) if let Some(Hosted(object)) = native.get() => {
                Ok(Self::clone(object))
            }
            other => Err(Error::mismatch(T::KIND, other)),
        }
    }
}
