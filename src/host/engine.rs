//! Making an engine and deciding what its scripts can reach.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use std::rc::Rc;

use super::{Context, Error, HostFunction, InterruptHandle, Limits};
use crate::eval::{Capability, Machine, WarningPolicy};
use crate::library;
use crate::value::{BindingFlags, Word};

/// An interpreter: the built-in words, a context to run scripts in, and the limits on them.
///
/// A new engine can print, but cannot touch files, commands, the environment or the network, and `exit` only
/// ends the script. Dropping it frees all that its scripts made, and leaves its contexts empty.
///
/// ```
/// let mut engine = secale::Engine::new();
/// assert_eq!(engine.eval::<String>(r#""rye" .upper"#)?, "RYE");
/// assert!(engine.eval::<String>("Read %Cargo.toml").is_err());
/// # Ok::<(), secale::Error>(())
/// ```
pub struct Engine {
    pub(crate) machine: Machine,
    pub(crate) context: Context,
    /// A host tends to call one function many times.
    pub(crate) last_called: Word,
}

impl Engine {
    /// An engine with no capabilities and no limits.
    ///
    /// ```
    /// assert_eq!(secale::Engine::new().eval::<i64>("2 + 3 * 4")?, 20);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn new() -> Self {
        let machine = library::new_machine();
        Self { context: Context(machine.context().clone()), machine, last_called: Word::new("") }
    }

    /// The context in which [`eval`](Self::eval) and [`run`](Self::run) work. Its parent holds the built-in words.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.eval::<()>("answer: 42")?;
    /// assert_eq!(engine.context().get::<i64>("answer")?, 42);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn context(&self) -> Context {
        self.context.clone()
    }

    /// A child of `parent` for untrusted code.
    ///
    /// Code that runs in it reads all that `parent` sees, has no capabilities, and can change nothing that it
    /// did not make; trying is a failure. Only a host function, or a word bound with [`Context::set_var`], carries
    /// a change out. Sandboxes do not see one another's words, methods or string keys.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.eval::<()>("visits: 1")?;
    /// let tenant = engine.sandbox(&engine.context());
    /// assert_eq!(engine.eval_in::<i64>(&tenant, "visits + 1")?, 2);
    /// assert!(engine.eval_in::<i64>(&tenant, "inc! 'visits").is_err());
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn sandbox(&mut self, parent: &Context) -> Context {
        Context(self.machine.new_sandbox(&parent.0))
    }

    /// Adds a function to the built-in words, in place of any of that name. See [`HostFunction`] for the
    /// closures that fit.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.register("repeat", |text: String, count: u8| text.repeat(count.into()));
    /// assert_eq!(engine.eval::<String>(r#""ab" .repeat 2"#)?, "abab");
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn register<Signature>(&mut self, name: &str, function: impl HostFunction<Signature>) {
        self.machine.root().define(&Word::new(name), function.into_builtin(name).0, BindingFlags::CONSTANT);
    }

    /// Adds a generic method: a function that is chosen by the kind of its first argument. Only a `name` that
    /// begins with a capital is ever looked up that way. The kind may be that of a [`HostType`](crate::HostType).
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.register_method("https-uri", "Is-secure", |_: secale::Value| true);
    /// assert!(engine.eval::<bool>("https://example.org .Is-secure")?);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn register_method<Signature>(
        &mut self,
        kind: &str,
        name: &str,
        function: impl HostFunction<Signature>,
    ) {
        self.machine.define_method(Word::new(kind), Word::new(name), function.into_builtin(name).0);
    }

    /// Lets scripts use a part of the outside world. Sandboxes still cannot.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.grant(secale::Capability::Files);
    /// assert!(engine.eval::<String>("Read %Cargo.toml")?.contains("secale"));
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn grant(&mut self, capability: Capability) {
        let granted = &mut self.machine.grants.capabilities;
        if !granted.contains(&capability) {
            granted.push(capability);
        }
    }

    /// Grants [`Capability::Files`] for one folder only. Relative paths start there, and no path leads out of
    /// it, not through `..` or a symbolic link either. Programs run with [`Capability::Commands`] are not confined.
    ///
    /// # Errors
    ///
    /// If there is no such folder. Nothing is granted then.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.confine_files("src")?;
    /// assert!(engine.eval::<String>("Read %lib.rs").is_ok());
    /// assert!(engine.eval::<String>("Read %../Cargo.toml").is_err());
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn confine_files(&mut self, folder: impl AsRef<Path>) -> io::Result<()> {
        let folder = folder.as_ref().canonicalize()?;
        if !folder.is_dir() {
            return Err(io::Error::new(
                io::ErrorKind::NotADirectory,
                format!("{} is no folder", folder.display()),
            ));
        }
        self.machine.grants.folder = Some(folder);
        self.grant(Capability::Files);
        Ok(())
    }

    /// Sends what scripts print to `writer` instead of standard output. It is flushed whenever a call into the
    /// engine ends.
    ///
    /// ```
    /// use std::io::read_to_string;
    ///
    /// let (reader, writer) = std::io::pipe()?;
    /// let mut engine = secale::Engine::new();
    /// engine.set_output(writer);
    /// engine.eval::<()>("print 6 * 7")?;
    /// drop(engine);
    /// assert_eq!(read_to_string(reader)?, "42\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn set_output(&mut self, writer: impl Write + 'static) {
        self.machine.output.writer = Box::new(writer);
    }

    /// Sends what scripts write to standard error, and the reports of failed clean-ups and tasks, to `writer`.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_error_output(std::io::sink());
    /// engine.eval::<()>("defer { 1 / 0 }")?;
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn set_error_output(&mut self, writer: impl Write + 'static) {
        self.machine.output.error_writer = Box::new(writer);
    }

    /// Hands each warning to `report`, once for each place in the source. Without this, warnings are dropped.
    ///
    /// A warning tells of a result that is defined but was probably not meant. The script goes on.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.on_warning(|warning: &secale::Error| eprintln!("{warning}"));
    /// assert!(engine.eval::<bool>(r#""10" > 9"#).is_ok());
    /// ```
    pub fn on_warning(&mut self, report: impl Fn(&Error) + 'static) {
        self.machine.output.warnings =
            WarningPolicy::Report(Rc::new(move |warning| report(&Error::from_warning(warning))));
    }

    /// Whether every set-word makes a constant, as in Rye 0.2.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_strict(true);
    /// assert!(engine.eval::<i64>("count: 0  inc! 'count").is_err());
    /// ```
    pub fn set_strict(&mut self, is_strict: bool) {
        self.machine.is_strict = is_strict;
    }

    /// Replaces the limits on every later call into the engine.
    ///
    /// ```
    /// use secale::{Engine, ErrorKind, Limits};
    ///
    /// let mut engine = Engine::new();
    /// engine.set_limits(Limits::default().max_ops(1000));
    /// assert_eq!(engine.eval::<()>("forever { }").unwrap_err().kind(), ErrorKind::Limit);
    /// assert!(engine.eval::<()>("loop 10 { }").is_ok());
    /// ```
    pub fn set_limits(&mut self, limits: Limits) {
        self.machine.limits = limits.0;
    }

    /// A handle with which another thread can stop this engine's scripts.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let handle = engine.interrupt_handle();
    /// std::thread::spawn(move || handle.interrupt());
    /// assert_eq!(engine.eval::<()>("forever { }").unwrap_err().kind(), secale::ErrorKind::Interrupted);
    /// ```
    pub fn interrupt_handle(&self) -> InterruptHandle {
        InterruptHandle(self.machine.interrupt.clone())
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("limits", &self.machine.limits).finish_non_exhaustive()
    }
}
