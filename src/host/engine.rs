//! Making an engine and deciding what its scripts can reach.

use std::any::Any;
use std::cell::RefMut;
use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use std::rc::Rc;

use super::keeper::Keeper;
use super::name::Name;
use super::{Context, Error, HostFunction, InterruptHandle, Limits, importing, methods};
use crate::budget;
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
    pub(crate) keeper: Rc<Keeper>,
    pub(crate) context: Context,
    /// A host tends to call one function many times.
    pub(crate) last_called: Name,
    interrupt: InterruptHandle,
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
        #[cfg(feature = "tasks")]
        let machine = super::task::describing_failures(machine);
        let (context, interrupt) = (Context::of(machine.context().clone()), InterruptHandle::of(&machine));
        Self { keeper: Keeper::new(machine), context, last_called: Name::new(""), interrupt }
    }

    /// The machine, for a call that has no way to fail. Only a host function that an async call is running can find
    /// it busy, and only by holding the engine itself.
    #[expect(
        clippy::expect_used,
        reason = "that is a mistake in the host, as borrowing a `RefCell` twice is"
    )]
    pub(crate) fn machine(&self) -> RefMut<'_, Machine<'static>> {
        self.keeper.lend().expect("an engine cannot be changed from inside its own host functions")
    }

    /// Changes the engine at its own cost, even from a host function of another.
    pub(super) fn set_up<R>(&mut self, change: impl FnOnce(&mut Machine<'static>) -> R) -> R {
        let mut machine = self.machine();
        budget::paying(Some(machine.account.clone()), || change(&mut machine))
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
        self.tenant(parent).build()
    }

    /// A [sandbox](Self::sandbox) with limits of its own, and with data that tells host functions whose it is.
    ///
    /// The engine's limits hold as well, and its memory counts that of all its sandboxes. A tenant that fills its own
    /// budget stops no other. [`Caller::data`](crate::Caller::data) gives the data, which no script can forge.
    ///
    /// ```
    /// use secale::{Caller, Engine, Limits};
    ///
    /// struct Tenant(u32);
    ///
    /// let mut engine = Engine::new();
    /// engine.register("who", |caller: &mut Caller| caller.data::<Tenant>().map(|tenant| tenant.0));
    /// let tenant = engine.sandbox_with(&engine.context(), Limits::default().max_memory(2 << 20), Tenant(7));
    /// assert_eq!(engine.eval_in::<u32>(&tenant, "who")?, 7);
    /// assert!(engine.eval_in::<()>(&tenant, "range 1 1000000").is_err());
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn sandbox_with(&mut self, parent: &Context, limits: Limits, data: impl Any) -> Context {
        self.tenant(parent).limits(limits).data(data).build()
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
        self.set_up(|m| {
            m.root().define(&Word::new(name), function.into_builtin(name).0, BindingFlags::HOSTED)
        });
    }

    /// Adds a generic method: a function that is chosen by the kind of its first argument. The kind may be that of a
    /// [`HostType`](crate::HostType).
    ///
    /// A `name` that begins with a capital is a method as those of scripts are. An operator such as `+` is used when an
    /// operand is a host type of that kind. Any other word becomes a built-in that looks at its first argument, and
    /// leaves other kinds to what the word meant before. A name that no script could call is reported as a
    /// [warning](Self::on_warning), or else on the error output.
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
        self.set_up(|m| methods::define(m, kind, name, function.into_builtin(name).0));
    }

    /// Lets `Import %name` run the source that `importer` gives for that name, in any context and with no capability.
    /// Errors call the source by that name. If there is none, a file is imported as usual.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_importer(|name: &str| (name == "rates.rye").then(|| "vat: 22".to_owned()));
    /// assert_eq!(engine.eval::<i64>("Import %rates.rye  vat")?, 22);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn set_importer(&mut self, importer: impl Fn(&str) -> Option<String> + 'static) {
        self.set_up(|m| {
            m.set_importer(Rc::new(importer));
            importing::define(m);
        });
    }

    /// Makes random numbers repeat from run to run. The engine and each sandbox have a stream of their own, which depends
    /// only on the seed and on the order in which the sandboxes were made.
    ///
    /// ```
    /// let throw = |seed| {
    ///     let mut engine = secale::Engine::new();
    ///     engine.set_seed(seed);
    ///     engine.eval::<i64>(r"random\integer 1000000")
    /// };
    /// assert_eq!(throw(7)?, throw(7)?);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn set_seed(&mut self, seed: u64) {
        self.machine().set_seed(seed);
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
        let granted = &mut self.machine().grants.capabilities;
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
        self.machine().grants.folder = Some(folder);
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
        self.machine().output.writer = Box::new(writer);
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
        self.machine().output.error_writer = Box::new(writer);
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
        self.machine().output.warnings =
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
        self.machine().is_strict = is_strict;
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
        let mut machine = self.machine();
        machine.limits = limits.0;
        machine.account.set_limits(limits.0);
    }

    /// Sets the stack that a host function, a writer or a receiver of reports can count on, however deep the script that
    /// calls it has recursed. At first it is 1 MiB.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_host_stack(16 << 20);
    /// engine.register("work", || std::hint::black_box([1_u8; 4 << 20])[0]);
    /// assert_eq!(engine.eval::<u8>("work")?, 1);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn set_host_stack(&mut self, bytes: usize) {
        self.machine().host_stack = bytes;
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
        self.interrupt.clone()
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("limits", &self.keeper.lend().map(|machine| machine.limits).unwrap_or_default())
            .finish_non_exhaustive()
    }
}
