//! A host's handle on a context.

use std::fmt;
use std::rc::Rc;

use super::name::Name;
use super::tenant::Tenancy;
use super::{Error, FromValue, IntoValue, Value};
use crate::budget;
use crate::context::collector;
use crate::eval::Entrance;
use crate::value::{self, BindingFlags, Word};

/// A table of words with a link to a parent, in which a lookup goes on. A clone is the same context.
///
/// ```
/// let engine = secale::Engine::new();
/// let defaults = engine.context();
/// defaults.set("retries", 3)?;
/// let request = defaults.child();
/// assert_eq!(request.get::<i64>("retries")?, 3);
/// # Ok::<(), secale::Error>(())
/// ```
#[derive(Clone)]
pub struct Context(
    pub(crate) value::Context,
    /// The sandbox whose code has led the host here. What runs here then has only its rights.
    Option<value::Context>,
    /// Shared by the handles that the host has on a sandbox.
    #[expect(dead_code, reason = "it acts when it is dropped")]
    Option<Rc<Tenancy>>,
);

impl Context {
    #[inline]
    pub(crate) fn of(context: value::Context) -> Self {
        Self(context, None, None)
    }

    /// A handle that gives no more rights than a sandbox has, if there is one.
    pub(crate) fn seen_by(context: value::Context, sandbox: Option<value::Context>) -> Self {
        Self(context, sandbox, None)
    }

    pub(super) fn of_sandbox(sandbox: value::Context) -> Self {
        let tenancy = Tenancy::of(&sandbox);
        Self(sandbox, None, Some(tenancy))
    }

    /// A context whose owner has the rights of code that runs here.
    #[inline]
    pub(crate) fn rights(&self) -> &value::Context {
        self.1.as_ref().unwrap_or(&self.0)
    }

    #[inline]
    pub(crate) fn entrance(&self) -> Entrance<'_> {
        Entrance { context: &self.0, rights: self.rights(), runs_code: true }
    }

    /// What a word holds here or in the nearest ancestor that binds it, or what a path such as `server/port` leads to. A
    /// function is not called.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.eval::<()>("sizes: { 1 2 }")?;
    /// assert_eq!(engine.context().get::<Vec<u8>>("sizes")?, [1, 2]);
    /// assert_eq!(engine.context().get::<i64>("size").unwrap_err().message(), "the word `size` is not bound");
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T, Error> {
        Value(Name::new(name).find(&self.0)?.0).to()
    }

    /// Binds a word here, in place of any binding that it has. To scripts it is a constant.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.context().set("rate", 5)?;
    /// assert!(engine.eval::<i64>("inc! 'rate").is_err());
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn set(&self, name: &str, value: impl IntoValue) -> Result<(), Error> {
        self.define(name, value, BindingFlags::HOSTED)
    }

    /// Binds a word that scripts can change, even from a sandbox below.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let shared = engine.context();
    /// shared.set_var("hits", 0)?;
    /// let tenant = engine.sandbox(&shared);
    /// engine.eval_in::<()>(&tenant, "inc! 'hits")?;
    /// assert_eq!(shared.get::<i64>("hits")?, 1);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn set_var(&self, name: &str, value: impl IntoValue) -> Result<(), Error> {
        self.define(name, value, BindingFlags::OPEN)
    }

    /// The words that this context binds itself, in the order of binding.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.eval::<()>("width: 3  height: 4")?;
    /// assert_eq!(engine.context().words(), ["width", "height"]);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn words(&self) -> Vec<String> {
        self.0.bindings().iter().map(|(word, _)| word.to_string()).collect()
    }

    /// A new, empty context below this one. Code in it has the same rights as here, so it can change the words
    /// above; [`Engine::sandbox`](crate::Engine::sandbox) makes a child that cannot.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.eval::<()>("count: 0")?;
    /// engine.eval_in::<()>(&engine.context().child(), "inc! 'count")?;
    /// assert_eq!(engine.eval::<i64>("count")?, 1);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn child(&self) -> Self {
        self.new_context(Some(self.0.clone()))
    }

    /// The context in which a lookup goes on.
    ///
    /// ```
    /// let context = secale::Engine::new().context();
    /// assert_eq!(context.child().parent(), Some(context));
    /// ```
    pub fn parent(&self) -> Option<Self> {
        self.0.parent().map(|parent| Self::seen_by(parent, self.1.clone()))
    }

    /// A context without a parent that holds only the named words, as this context sees them. Operators are words
    /// too: `+` is named `_+`.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let calculator = engine.context().isolated(["_+", "_*"])?;
    /// assert_eq!(engine.eval_in::<i64>(&calculator, "1 + 2 * 3")?, 9);
    /// assert!(engine.eval_in::<()>(&calculator, "print 1").is_err());
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn isolated(&self, names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, Error> {
        let isolated = self.new_context(None);
        for name in names {
            isolated.set(name.as_ref(), self.get::<Value>(name.as_ref())?)?;
        }
        Ok(isolated)
    }

    fn define(&self, name: &str, value: impl IntoValue, state: BindingFlags) -> Result<(), Error> {
        if self.0.store().is_some() {
            return Err(Error::new(format!(
                "cannot set `{name}`: only a script can change a persistent context"
            )));
        }
        let word = Word::new(name);
        let is_outside = self.1.as_ref().is_some_and(|sandbox| sandbox.owner() != self.0.owner());
        let is_open = || self.0.slot(&word).is_some_and(|slot| slot.state.get().has(BindingFlags::OPEN));
        if is_outside && !is_open() {
            return Err(Error::new(format!(
                "cannot set `{name}`: the context is outside the sandbox that has called"
            )));
        }
        let state = if is_outside { BindingFlags::OPEN } else { state };
        let payer = if is_outside { self.rights() } else { &self.0 };
        budget::paying(payer.charge.account(), || {
            let value = value.into_value()?.0;
            value.adopt();
            self.0.define(&word, value, state);
            Ok(())
        })
    }

    fn new_context(&self, parent: Option<value::Context>) -> Self {
        let rights = self.rights();
        Self::of(budget::paying(rights.charge.account(), || {
            collector::collect_if_due();
            value::Context::new(parent, rights.owner())
        }))
    }
}

/// Two handles are equal if they are the same context.
impl PartialEq for Context {
    fn eq(&self, other: &Self) -> bool {
        self.0.is_same(&other.0)
    }
}

impl Eq for Context {}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Value(self.0.clone().into()).fmt(f)
    }
}
