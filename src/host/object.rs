//! A host's own types, as scripts hold them.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

use super::{Error, Fields, FromValue, IntoValue, Value};
use crate::budget::{self, Footprint, HOST_STACK};
use crate::context::collector;
use crate::value::trace::{Mark, Traced, Tracer};
use crate::value::{self, ErrorValue, Native, Owner, Payload};

/// A Rust type that scripts can hold and pass on. They see only what the host shows them: its
/// [methods](crate::Engine::register_method), operators among them, and the optional methods below.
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

    /// Visits each [`Value`] that this alone holds, once. With it, a cycle through the type is freed like any other.
    /// It is called only while the host has no [`Object`] of it, so nothing inside is borrowed.
    ///
    /// ```
    /// struct Button {
    ///     on_click: std::cell::RefCell<secale::Value>,
    /// }
    ///
    /// impl secale::HostType for Button {
    ///     const KIND: &str = "button";
    ///
    ///     fn trace(&self, visit: &mut dyn FnMut(&secale::Value)) {
    ///         visit(&self.on_click.borrow())
    ///     }
    /// }
    /// ```
    fn trace(&self, _visit: &mut dyn FnMut(&Value)) {}

    /// Names the fields that scripts can read and change, one line each. See [`Fields`].
    fn declare_fields(_fields: &mut Fields<'_, Self>) {}

    /// What `point/x` and `point -> "x"` give, or `None` if there is no such field.
    ///
    /// ```
    /// use std::cell::Cell;
    /// use secale::{Engine, Error, HostType, IntoValue, Value};
    ///
    /// struct Point(Cell<i64>);
    ///
    /// impl HostType for Point {
    ///     const KIND: &str = "point";
    ///
    ///     fn read_field(&self, name: &str) -> Option<Value> {
    ///         (name == "x").then(|| self.0.get().into_value().ok())?
    ///     }
    ///
    ///     fn write_field(&self, name: &str, value: Value) -> Result<(), Error> {
    ///         if name != "x" {
    ///             return Err(Error::new(format!("a point has no {name}")));
    ///         }
    ///         value.to().map(|x| self.0.set(x))
    ///     }
    ///
    ///     fn walk_items(&self) -> Option<Vec<Value>> {
    ///         Some(vec![self.read_field("x")?])
    ///     }
    /// }
    ///
    /// let mut engine = Engine::new();
    /// engine.context().set("point", Point(Cell::new(1)))?;
    /// assert_eq!(engine.eval::<i64>("update! point 'x point/x + 1  for point { * 10 }")?, 20);
    /// # Ok::<(), Error>(())
    /// ```
    fn read_field(&self, _name: &str) -> Option<Value> {
        None
    }

    /// What `update! point 'x value` does; see [`read_field`](Self::read_field). As with a host function, any sandbox that
    /// can reach the value can call it.
    fn write_field(&self, name: &str, _value: Value) -> Result<(), Error> {
        Err(Error::new(format!(
            "a native of the kind `{}` has no field \"{name:.80}\" to change",
            Self::KIND
        )))
    }

    /// What `for`, `map` and their kin walk over, or `None` if it is no collection; see [`read_field`](Self::read_field).
    fn walk_items(&self) -> Option<Vec<Value>> {
        None
    }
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
pub struct Object<T>(Rc<Shared<T>>);

struct Shared<T> {
    value: T,
    /// How many of the references to it are natives. Any other is the host's.
    natives: Cell<usize>,
    mark: Mark,
    _footprint: Footprint<Self>,
}

impl<T: HostType> Traced for Shared<T> {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.value.trace(&mut |value| tracer.value(&value.0));
    }
}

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
        Self(Rc::new(Shared {
            value,
            natives: Cell::new(0),
            mark: Mark::default(),
            _footprint: Footprint::default(),
        }))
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
        &self.0.value
    }
}

impl<T: fmt::Debug> fmt::Debug for Object<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

/// An object as a script holds it. It lets go when the collector breaks a cycle.
struct Hosted<T>(RefCell<Option<Object<T>>>);

impl<T> Hosted<T> {
    fn object(&self) -> Option<Object<T>> {
        self.0.borrow().clone()
    }

    fn let_go(&self) -> Option<Object<T>> {
        self.0.take().inspect(|object| object.0.natives.update(|natives| natives - 1))
    }
}

impl<T> Drop for Hosted<T> {
    fn drop(&mut self) {
        self.let_go();
    }
}

impl<T: HostType> Payload for Hosted<T> {
    fn kind(&self) -> &str {
        T::KIND
    }

    /// Only host functions can change it, and they may do so for a sandbox too.
    fn is_stateful(&self) -> bool {
        false
    }

    fn equals(&self, other: &Native) -> bool {
        other
            .get()
            .and_then(Self::object)
            .zip(self.object())
            .is_some_and(|(other, own)| Rc::ptr_eq(&own.0, &other.0))
    }

    fn holds_values(&self) -> bool {
        true
    }

    fn trace(&self, tracer: &mut Tracer) {
        if let Some(Object(shared)) = &*self.0.borrow()
            && Rc::strong_count(shared) == shared.natives.get() + usize::from(shared.mark.is_node())
        {
            tracer.edge(shared);
        }
    }

    fn clear(&self) {
        self.let_go();
    }

    fn field(&self, name: &str) -> Option<value::Value> {
        let object = self.object()?;
        let read = || Fields::read(&*object, name).or_else(|| object.read_field(name));
        Some(budget::with_host_stack(HOST_STACK, read).ok()??.0)
    }

    fn set_field(&self, name: &str, value: value::Value) -> Option<Result<(), ErrorValue>> {
        let (object, value) = (self.object()?, Value(value));
        let write =
            || Fields::write(&*object, name, &value).unwrap_or_else(|| object.write_field(name, value));
        let written = budget::with_host_stack(HOST_STACK, write)
            .unwrap_or_else(|refusal| Err(Error::from_signal(refusal.into())));
        Some(written.map_err(Error::into_error_value))
    }

    fn items(&self) -> Option<Vec<value::Value>> {
        let object = self.object()?;
        Some(
            budget::with_host_stack(HOST_STACK, || object.walk_items())
                .ok()??
                .into_iter()
                .map(|item| item.0)
                .collect(),
        )
    }
}

impl<T: HostType> IntoValue for T {
    fn into_value(self) -> Result<Value, Error> {
        Object::new(self).into_value()
    }
}

impl<T: HostType> IntoValue for Object<T> {
    fn into_value(self) -> Result<Value, Error> {
        // A host may make any number of these between two calls.
        collector::collect_if_due();
        self.0.natives.update(|natives| natives + 1);
        Ok(Value(Native::new(Hosted(RefCell::new(Some(self))), Owner::new_engine()).into()))
    }
}

impl<T: HostType> FromValue for Object<T> {
    fn from_value(value: Value) -> Result<Self, Error> {
        match &value.0 {
            value::Value::Native(native) if let Some(object) = native.get().and_then(Hosted::object) => {
                Ok(object)
            }
            other => Err(Error::mismatch(T::KIND, other)),
        }
    }
}
