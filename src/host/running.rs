//! The calls into an engine that run code or read its string context.

use std::fmt;

use super::function::apply;
use super::name::Name;
use super::{Arguments, Context, Engine, Error, FromValue, Value};
use crate::eval::{Entrance, Machine, Outcome};
use crate::syntax;
use crate::value::{self, Series};

/// What diagnostics call code that came without a name.
const UNNAMED: &str = "<eval>";

/// Loaded code. It is compiled as it runs, so running it again is quicker than evaluating its text again.
/// A clone shares the code.
///
/// ```
/// let mut engine = secale::Engine::new();
/// let script = engine.load("total.rye", "price * 3")?;
/// for price in [2, 5] {
///     engine.context().set("price", price)?;
///     assert_eq!(engine.run::<i64>(&script)?, price * 3);
/// }
/// # Ok::<(), secale::Error>(())
/// ```
#[derive(Clone)]
pub struct Script(pub(crate) Series);

impl fmt::Debug for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Script").finish_non_exhaustive()
    }
}

impl Engine {
    /// Runs code in the engine's own [context](Self::context), and converts its last value.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// assert_eq!(engine.eval::<Vec<i64>>("map { 1 2 3 } { * 2 }")?, [2, 4, 6]);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn eval<T: FromValue>(&mut self, code: &str) -> Result<T, Error> {
        self.eval_in(&self.context(), code)
    }

    /// Runs code in a context, where its set-words bind, and converts its last value.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let scratch = engine.context().child();
    /// engine.eval_in::<()>(&scratch, "x: 1")?;
    /// assert_eq!(scratch.words(), ["x"]);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn eval_in<T: FromValue>(&mut self, context: &Context, code: &str) -> Result<T, Error> {
        let script = self.load_for(context, UNNAMED, code.as_bytes())?;
        self.run_in(context, &script)
    }

    /// Loads source text, or the bytes of a source file, without running it. `name` is what errors call it.
    /// A file may be UTF-8, or UTF-16 with a byte-order mark.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let error = engine.load("sum.rye", "print 1+2").unwrap_err();
    /// assert_eq!(error.kind(), secale::ErrorKind::Syntax);
    /// assert_eq!(error.location().unwrap().to_string(), "sum.rye:1:7");
    /// ```
    pub fn load(&mut self, name: &str, source: impl AsRef<[u8]>) -> Result<Script, Error> {
        self.load_for(&self.context, name, source.as_ref())
    }

    /// The same at the cost of the sandbox that a context belongs to, and within its limits.
    ///
    /// # Errors
    ///
    /// If the text does not load, or a limit is reached.
    ///
    /// ```
    /// use secale::{Engine, Limits};
    ///
    /// let mut engine = Engine::new();
    /// let tenant = engine.sandbox_with(&engine.context(), Limits::default().max_memory(1 << 20), ());
    /// assert!(engine.load_in(&tenant, "small.rye", "1 + 2").is_ok());
    /// assert!(engine.load_in(&tenant, "huge.rye", "1 ".repeat(1 << 20)).is_err());
    /// ```
    pub fn load_in(
        &mut self,
        context: &Context,
        name: &str,
        source: impl AsRef<[u8]>,
    ) -> Result<Script, Error> {
        self.load_for(context, name, source.as_ref())
    }

    /// Loads source at the cost of a context's owner.
    fn load_for(&self, context: &Context, name: &str, source: &[u8]) -> Result<Script, Error> {
        let load = || syntax::load(name, &syntax::decode(name, source)?);
        let loaded = self.keeper.lend()?.enter(errand_in(context), |_| Ok(load()));
        loaded.map_err(Error::from_signal)?.map(Script).map_err(Error::from_load_error)
    }

    /// Runs a script in the engine's own [context](Self::context), and converts its last value.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let script = engine.load("answer.rye", "6 * 7")?;
    /// assert_eq!(engine.run::<i64>(&script)?, 42);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn run<T: FromValue>(&mut self, script: &Script) -> Result<T, Error> {
        self.run_in(&self.context(), script)
    }

    /// Runs a script in a context, and converts its last value. A set-word binds only once in a context, so a
    /// script that has one needs a new context for each run.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let script = engine.load("answer.rye", "half: 21  half * 2")?;
    /// for _ in 0..2 {
    ///     let sandbox = engine.sandbox(&engine.context());
    ///     assert_eq!(engine.run_in::<i64>(&sandbox, &script)?, 42);
    /// }
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn run_in<T: FromValue>(&mut self, context: &Context, script: &Script) -> Result<T, Error> {
        self.enter(context, |m| script.run(m))
    }

    /// Runs a new version of a script in the context where the old one has run. Its set-words, `var` and `const` bind
    /// anew, and words that it does not name stay. After an error the context, all that lies in it, and the methods and
    /// string keys are as they were.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let entity = engine.context().child();
    /// engine.eval_in::<()>(&entity, "speed: 1  lives: 3")?;
    /// let (faster, broken) = (engine.load("entity.rye", "speed: 2")?, engine.load("entity.rye", "speed: 9  oops")?);
    /// engine.reload(&entity, &faster)?;
    /// assert!(engine.reload(&entity, &broken).is_err());
    /// assert_eq!(engine.eval_in::<i64>(&entity, "speed * lives")?, 6);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn reload(&mut self, context: &Context, script: &Script) -> Result<(), Error> {
        self.enter(context, |m| m.rebinding(|m| script.run(m)))
    }

    /// Calls the function that a word holds or a path leads to, as code in `context` would.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.eval::<()>("area: fn { width height } { width * height }")?;
    /// assert_eq!(engine.call::<i64>(&engine.context(), "area", (3, 4))?, 12);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn call<T: FromValue>(
        &mut self,
        context: &Context,
        name: &str,
        arguments: impl Arguments,
    ) -> Result<T, Error> {
        let (function, home) = self.function_named(context, name)?;
        self.enter_with(context, arguments, |m, arguments| call(m, &function, home.as_ref(), arguments))
    }

    /// A function, and the context that its path names last.
    #[inline]
    pub(super) fn function_named(
        &mut self,
        context: &Context,
        name: &str,
    ) -> Result<(Value, Option<value::Context>), Error> {
        if self.last_called.whole.name() != name {
            self.last_called = Name::new(name);
        }
        match self.last_called.find(&context.0)? {
            (function, home) if function.is_callable() => Ok((Value(function), home)),
            (other, _) => {
                Err(Error::runtime(format!("`{name}` holds {}, not a function", other.type_name())))
            }
        }
    }

    /// Calls a function, or runs a block with the first argument injected, as code in `context` would.
    ///
    /// Code has the rights of the context in which it runs, so apply what a sandbox gave you in that sandbox.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let tenant = engine.sandbox(&engine.context());
    /// let rule: secale::Value = engine.eval_in(&tenant, "{ > 100 }")?;
    /// assert!(engine.apply::<bool>(&tenant, &rule, (250,))?);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn apply<T: FromValue>(
        &mut self,
        context: &Context,
        code: &Value,
        arguments: impl Arguments,
    ) -> Result<T, Error> {
        self.enter_with(context, arguments, |m, arguments| apply(m, code, arguments))
    }

    /// The stored text of a key of the string context, as code in `context` sees it.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.eval::<()>(r##"path #= "#home#/bin""##)?;
    /// assert_eq!(engine.key(&engine.context(), "path").as_deref(), Some("#home#/bin"));
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn key(&mut self, context: &Context, key: &str) -> Option<String> {
        self.keeper
            .lend()
            .ok()?
            .enter(errand_in(context), |m| Ok(m.key(key)))
            .ok()?
            .map(|text| text.to_string())
    }

    /// Sets a key of the string context, as code in `context` would: a sandbox has keys of its own.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_key(&engine.context(), "user", "Ana")?;
    /// assert_eq!(engine.eval::<String>("#user")?, "Ana");
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn set_key(&mut self, context: &Context, key: &str, text: &str) -> Result<(), Error> {
        self.enter_by(errand_in(context), |m| m.set_key(key.into(), text.into()).map(Into::into))
    }

    /// Fills in each `#key#` of a text from the string context, as code in `context` sees it.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let context = engine.context();
    /// engine.set_key(&context, "user", "Ana")?;
    /// assert_eq!(engine.expand(&context, "Dear #user#,")?, "Dear Ana,");
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn expand(&mut self, context: &Context, text: &str) -> Result<String, Error> {
        self.enter_by(errand_in(context), |m| m.expand(text).map(Into::into))
    }

    /// Runs `body` and converts its value, both under the limits, and then flushes the output.
    #[inline]
    pub(crate) fn enter<T: FromValue>(
        &mut self,
        context: &Context,
        body: impl FnOnce(&mut Machine) -> Outcome,
    ) -> Result<T, Error> {
        self.enter_by(context.entrance(), body)
    }

    #[inline]
    fn enter_by<T: FromValue>(
        &mut self,
        entrance: Entrance<'_>,
        body: impl FnOnce(&mut Machine) -> Outcome,
    ) -> Result<T, Error> {
        let mut machine = self.keeper.lend()?;
        let outcome = machine.enter(entrance, |m| Ok(T::from_value(Value(body(m)?))));
        let result = outcome.map_err(Error::from_signal);
        machine.forget_last_search();
        let flushed = machine.flush();
        let value = result??;
        flushed.map(|()| value).map_err(Error::from_signal)
    }

    /// The same with arguments, which the context's owner pays for if it keeps them.
    #[inline]
    pub(super) fn enter_with<T: FromValue>(
        &mut self,
        context: &Context,
        arguments: impl Arguments,
        body: impl FnOnce(&mut Machine, &mut dyn Iterator<Item = Value>) -> Outcome,
    ) -> Result<T, Error> {
        let arguments = arguments.into_values()?;
        self.enter(context, |m| lending(arguments, |arguments| body(m, arguments)))
    }
}

impl Script {
    pub(super) fn run(&self, m: &mut Machine) -> Outcome {
        m.run_script(&self.0, value::Value::from("").into())
    }
}

/// The entrance of a call that runs no code.
pub(crate) fn errand_in(context: &Context) -> Entrance<'_> {
    Entrance { runs_code: false, ..context.entrance() }
}

/// Calls a function, below the context that its path has named if it is one of Rye's.
#[inline]
pub(super) fn call(
    m: &mut Machine,
    function: &Value,
    home: Option<&value::Context>,
    arguments: &mut dyn Iterator<Item = Value>,
) -> Outcome {
    match home.filter(|_| matches!(function.0, value::Value::Function(_))) {
        Some(home) => m.within(home, |m| apply(m, function, arguments)),
        None => apply(m, function, arguments),
    }
}

/// Hands arguments to `body`. Those that the host has given away count against the running account at once. Those that
/// it has only lent, and so may lend to others too, count if the script has kept them.
#[inline]
pub(super) fn lending(
    arguments: impl IntoIterator<Item = Value>,
    body: impl FnOnce(&mut dyn Iterator<Item = Value>) -> Outcome,
) -> Outcome {
    let mut lent = Vec::new();
    let outcome = body(&mut arguments.into_iter().inspect(|Value(argument)| match argument.holders() {
        _ if !argument.is_orphan() => {}
        1 => argument.adopt(),
        holders => lent.push((argument.clone(), holders)),
    }));
    let is_result =
        |argument: &value::Value| outcome.as_ref().is_ok_and(|result| result.is_same_storage(argument));
    lent.iter()
        .for_each(|(argument, holders)| argument.adopt_if_kept(holders + usize::from(is_result(argument))));
    outcome
}
