//! A script's function, with the types that the host calls it with.

use std::fmt;
use std::marker::PhantomData;

use super::running::call;
use super::{Arguments, Context, Engine, Error, FromValue, Value};
use crate::value;

/// A function of a script that takes the arguments `A`, a tuple, and gives an `R`. It always runs in the context where it
/// was found, with that one's rights, and stays the same function if its word is bound anew.
///
/// ```
/// let mut engine = secale::Engine::new();
/// let tenant = engine.sandbox(&engine.context());
/// engine.eval_in::<()>(&tenant, "price: fn { count } { count * 5 }")?;
/// let price = engine.function::<(i64,), i64>(&tenant, "price")?;
/// assert_eq!(price.call(&mut engine, (10,))?, 50);
/// assert!(engine.function::<(), i64>(&tenant, "price").is_err());
/// # Ok::<(), secale::Error>(())
/// ```
pub struct Function<A, R> {
    pub(super) function: Value,
    /// The context that its path names last.
    pub(super) home: Option<value::Context>,
    /// Last, since dropping it may collect the sandbox, which the others hold.
    pub(super) context: Context,
    types: PhantomData<fn(A) -> R>,
}

impl<A: Arguments, R: FromValue> Function<A, R> {
    /// Calls it.
    ///
    /// # Errors
    ///
    /// As [`Engine::call`].
    pub fn call(&self, engine: &mut Engine, arguments: A) -> Result<R, Error> {
        engine.enter_with(&self.context, arguments, |m, arguments| {
            call(m, &self.function, self.home.as_ref(), arguments)
        })
    }
}

impl<A, R> Clone for Function<A, R> {
    fn clone(&self) -> Self {
        Self {
            function: self.function.clone(),
            home: self.home.clone(),
            context: self.context.clone(),
            types: PhantomData,
        }
    }
}

impl<A, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.function.fmt(f)
    }
}

impl Engine {
    /// A handle on the [`Function`] that a word or a path holds.
    ///
    /// # Errors
    ///
    /// If that is no function, or takes another number of arguments than `A` has.
    pub fn function<A: Arguments, R: FromValue>(
        &mut self,
        context: &Context,
        name: &str,
    ) -> Result<Function<A, R>, Error> {
        let (function, home) = self.function_named(context, name)?;
        let arity = function.0.arity().unwrap_or(0);
        match A::COUNT {
            Some(count) if count != arity => {
                let plural = if arity == 1 { "" } else { "s" };
                Err(Error::runtime(format!(
                    "`{name}` takes {arity} argument{plural}, and the host would give it {count}"
                )))
            }
            _ => Ok(Function { function, home, context: context.clone(), types: PhantomData }),
        }
    }
}
