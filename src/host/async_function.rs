//! Rust's async closures as built-ins.

use std::any::Any;
use std::fmt;
use std::pin::pin;
use std::rc::Rc;

use super::caller::Callable;
use super::function::{argument, builtin, returned};
use super::{Context, Engine, FromValue, IntoValue, Value, methods};
use crate::budget::Charge;
use crate::eval::{Args, Machine, Outcome, Signal};
use crate::value::{self, BindingFlags, Word};

mod sealed {
    pub trait AsyncHostFunction<Signature> {
        fn into_builtin(self, name: &str) -> super::Value;
    }

    pub trait AsyncHostFunctionWith<Signature> {
        fn into_builtin(self, name: &str) -> super::Value;
    }
}

/// A closure that [`Engine::register_async`] accepts: one of up to six [`FromValue`] arguments that returns a future
/// of any [`IntoValue`]. The future need not be `Send`.
pub trait AsyncHostFunction<Signature>: sealed::AsyncHostFunction<Signature> {}

impl<Signature, F: sealed::AsyncHostFunction<Signature>> AsyncHostFunction<Signature> for F {}

/// The same with an [`AsyncCaller`] as its first parameter, for [`Engine::register_async_with`].
pub trait AsyncHostFunctionWith<Signature>: sealed::AsyncHostFunctionWith<Signature> {}

impl<Signature, F: sealed::AsyncHostFunctionWith<Signature>> AsyncHostFunctionWith<Signature> for F {}

/// Tells an async host function who has called it. It borrows nothing, so the function can keep it across its waits.
#[derive(Clone)]
pub struct AsyncCaller {
    context: Context,
    data: Option<Rc<dyn Any>>,
}

impl AsyncCaller {
    fn of(m: &Machine) -> Self {
        Self { context: Callable::context(m), data: m.host_data() }
    }

    /// As [`Caller::context`](crate::Caller::context).
    pub fn context(&self) -> Context {
        self.context.clone()
    }

    /// As [`Caller::data`](crate::Caller::data).
    pub fn data<T: Any>(&self) -> Option<&T> {
        self.data.as_deref()?.downcast_ref()
    }
}

impl fmt::Debug for AsyncCaller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AsyncCaller").finish_non_exhaustive()
    }
}

macro_rules! arities {
    ($($count:literal => ($($type:ident $index:tt),*);)*) => {$(
        impl<Closure, Later, $($type: FromValue),*> sealed::AsyncHostFunction<fn($($type),*) -> Later> for Closure
        where
            Closure: Fn($($type),*) -> Later + 'static,
            Later: Future<Output: IntoValue>,
        {
            fn into_builtin(self, name: &str) -> Value {
                async_builtin(name, $count, move |_, _args| Ok(self($(argument::<$type>(_args, $index)?),*)))
            }
        }

        impl<Closure, Later, $($type: FromValue),*> sealed::AsyncHostFunctionWith<fn($($type),*) -> Later> for Closure
        where
            Closure: Fn(AsyncCaller, $($type),*) -> Later + 'static,
            Later: Future<Output: IntoValue>,
        {
            fn into_builtin(self, name: &str) -> Value {
                async_builtin(name, $count, move |m, _args| {
                    Ok(self(AsyncCaller::of(m), $(argument::<$type>(_args, $index)?),*))
                })
            }
        }
    )*};
}

arities! {
    0 => ();
    1 => (A 0);
    2 => (A 0, B 1);
    3 => (A 0, B 1, C 2);
    4 => (A 0, B 1, C 2, D 3);
    5 => (A 0, B 1, C 2, D 3, E 4);
    6 => (A 0, B 1, C 2, D 3, E 4, F 5);
}

/// To block instead could be for good, since the executor that must bring the future on may be this very thread.
fn require_executor(m: &Machine, word: &str) -> Outcome<()> {
    if m.is_async() {
        return Ok(());
    }
    let problem =
        Signal::error(format!("`{word}` is async, and this call into the engine cannot wait for it"));
    Err(problem.with_help("the host must run this code with `call_async` or `run_async`"))
}

fn async_builtin<Later: Future<Output: IntoValue>>(
    name: &str,
    arity: usize,
    begin: impl Fn(&Machine, &mut Args<'_>) -> Outcome<Later> + 'static,
) -> Value {
    let word = name.to_owned();
    Value(value::Value::Builtin(Rc::new(builtin(name, arity, move |m, args| {
        require_executor(m, &word)?;
        // The future lies on the task's stack for as long as the task waits.
        let _charge = Charge::reserved(size_of::<Later>())?;
        let mut future = pin!(begin(m, args)?);
        returned(m.wait_outside(|context| future.as_mut().poll(context))?.into_value())
    }))))
}

impl Engine {
    /// Adds a function that returns a future. A script calls it like any other, and its task waits meanwhile. That
    /// takes [`call_async`](Self::call_async) or [`run_async`](Self::run_async); in any other call it is an error.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.register_async("lookup", |id: i64| async move { id * 100 });
    /// engine.eval::<()>("handle: fn { id } { 1 + lookup id }")?;
    /// let price = engine.call_async::<i64>(&engine.context(), "handle", (7,));
    /// assert_eq!(tokio::runtime::Builder::new_current_thread().build()?.block_on(price)?, 701);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn register_async<Signature>(&mut self, name: &str, function: impl AsyncHostFunction<Signature>) {
        self.set_up(|m| {
            m.root().define(&Word::new(name), function.into_builtin(name).0, BindingFlags::HOSTED)
        });
    }

    /// The same for a function whose first parameter tells it who has called.
    ///
    /// ```
    /// use std::task::Poll;
    /// use secale::{AsyncCaller, Engine};
    ///
    /// struct Tenant(u32);
    ///
    /// let mut engine = Engine::new();
    /// engine.register_async_with("who", |caller: AsyncCaller| async move { caller.data::<Tenant>().map(|it| it.0) });
    /// let tenant = engine.tenant(&engine.context()).data(Tenant(7)).build();
    /// assert!(matches!(engine.call_async::<u32>(&tenant, "who", ()).step(100), Poll::Ready(Ok(7))));
    /// ```
    pub fn register_async_with<Signature>(
        &mut self,
        name: &str,
        function: impl AsyncHostFunctionWith<Signature>,
    ) {
        self.set_up(|m| {
            m.root().define(&Word::new(name), function.into_builtin(name).0, BindingFlags::HOSTED)
        });
    }

    /// Adds an async function as a generic method. See [`register_method`](Self::register_method).
    ///
    /// ```
    /// use std::task::Poll;
    /// use secale::{Engine, HostType, Object};
    ///
    /// struct Shelf(i64);
    ///
    /// impl HostType for Shelf {
    ///     const KIND: &str = "shelf";
    /// }
    ///
    /// let mut engine = Engine::new();
    /// engine.register_async_method(Shelf::KIND, "Find", |shelf: Object<Shelf>, id: i64| async move { shelf.0 + id });
    /// let (context, script) = (engine.context(), engine.load("find.rye", "shelf .Find 7")?);
    /// context.set("shelf", Shelf(100))?;
    /// assert!(matches!(engine.run_async::<i64>(&context, &script).step(100), Poll::Ready(Ok(107))));
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn register_async_method<Signature>(
        &mut self,
        kind: &str,
        name: &str,
        function: impl AsyncHostFunction<Signature>,
    ) {
        self.set_up(|m| methods::define(m, kind, name, function.into_builtin(name).0));
    }
}
