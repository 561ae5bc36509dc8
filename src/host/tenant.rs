//! Making a sandbox with all that can be its own, and metering it.

use std::any::Any;
use std::cell::RefCell;
use std::fmt;
use std::io::Write;
use std::rc::{Rc, Weak};

use super::{Context, Engine, Error, Limits, importing};
use crate::context::collector;
use crate::eval::{Report, Reporter, Services};
use crate::value::{self, ContextData};

/// Describes a [sandbox](Engine::sandbox) for one tenant. What is not set is the engine's.
///
/// ```
/// use secale::{Engine, Error, Limits};
///
/// let mut engine = Engine::new();
/// let shared = engine.context();
/// let tenant = engine
///     .tenant(&shared)
///     .limits(Limits::default().max_memory(2 << 20))
///     .output(std::io::sink())
///     .on_report(|report: &Error| eprintln!("{report}"))
///     .build();
/// engine.eval_in::<()>(&tenant, r#"print "nobody sees this""#)?;
/// # Ok::<(), secale::Error>(())
/// ```
#[must_use = "only `build` makes the sandbox"]
pub struct TenantBuilder<'a> {
    engine: &'a mut Engine,
    parent: Context,
    limits: Limits,
    services: Services,
}

impl TenantBuilder<'_> {
    /// Limits of its own. The engine's hold as well, and the engine's memory and tasks count those of all its tenants.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// What [`Caller::data`](crate::Caller::data) gives to host functions. No script can forge it.
    pub fn data(mut self, data: impl Any) -> Self {
        self.services.data = Some(Rc::new(data));
        self
    }

    /// Makes its random numbers depend on this seed alone.
    pub fn seed(mut self, seed: u64) -> Self {
        self.services.seed = Some(seed);
        self
    }

    /// Takes what it prints. The writer is flushed whenever a call or a step ends.
    pub fn output(mut self, writer: impl Write + 'static) -> Self {
        self.services.output = Some(Rc::new(RefCell::new(writer)));
        self
    }

    /// Gives the source for its `Import %name`, in place of the [engine's importer](Engine::set_importer).
    pub fn importer(mut self, importer: impl Fn(&str) -> Option<String> + 'static) -> Self {
        self.services.importer = Some(Rc::new(importer));
        self
    }

    /// Receives what goes wrong without ending a call: its warnings, once for each place in the source, and the failures
    /// of its tasks and clean-ups. [`Error::kind`] tells them apart.
    pub fn on_report(mut self, report: impl Fn(&Error) + 'static) -> Self {
        self.services.reporter = Some(Reporter::new(move |what| match what {
            Report::Warning(warning) => report(&Error::from_warning(warning)),
            Report::Failure(signal) => report(&Error::describing(signal)),
        }));
        self
    }

    /// Makes the sandbox. When the last handle on it is dropped, all that it has made is freed.
    pub fn build(self) -> Context {
        if self.services.importer.is_some() {
            self.engine.set_up(|m| importing::define(m));
        }
        let (parent, mut machine) = (self.parent, self.engine.machine());
        Context::of_sandbox(machine.new_sandbox_with(
            &parent.0,
            parent.rights(),
            self.limits.0,
            self.services,
        ))
    }
}

impl fmt::Debug for TenantBuilder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TenantBuilder").field("limits", &self.limits).finish_non_exhaustive()
    }
}

/// Collects a sandbox when the host lets go of it. Nearly every one lies on a cycle, through its own closures.
pub(super) struct Tenancy(Weak<ContextData>);

impl Tenancy {
    pub(super) fn of(sandbox: &value::Context) -> Rc<Self> {
        Rc::new(Self(sandbox.downgrade()))
    }
}

impl Drop for Tenancy {
    fn drop(&mut self) {
        let account = value::Context::upgrade(&self.0).and_then(|sandbox| sandbox.charge.account());
        if let Some(account) = account.filter(|_| !std::thread::panicking()) {
            collector::collect_within(&account);
        }
    }
}

/// What a tenant has spent, and what it holds now. Each figure includes the sandboxes inside it.
///
/// ```
/// let mut engine = secale::Engine::new();
/// let tenant = engine.sandbox(&engine.context());
/// engine.eval_in::<()>(&tenant, "loop 1000 { }  length? range 1 10000")?;
/// let usage = engine.usage(&tenant);
/// assert!(usage.ops() > 1000 && usage.peak_memory() > usage.memory() + 100_000);
/// # Ok::<(), secale::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    ops: u64,
    memory: usize,
    peak_memory: usize,
    tasks: usize,
}

impl Usage {
    /// The operations of all its calls so far, as [`Limits::max_ops`] counts them.
    pub fn ops(&self) -> u64 {
        self.ops
    }

    /// The bytes that it holds, as [`Limits::max_memory`] counts them. Garbage counts until it is
    /// [collected](Engine::collect).
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// The most that [`memory`](Self::memory) has ever been.
    pub fn peak_memory(&self) -> usize {
        self.peak_memory
    }

    /// Its async calls under way, and the tasks that those have started.
    pub fn tasks(&self) -> usize {
        self.tasks
    }
}

impl Engine {
    /// Begins to describe a sandbox below `parent`. See [`TenantBuilder`].
    pub fn tenant(&mut self, parent: &Context) -> TenantBuilder<'_> {
        TenantBuilder {
            engine: self,
            parent: parent.clone(),
            limits: Limits::default(),
            services: Services::default(),
        }
    }

    /// The [`Usage`] of the sandbox that a context belongs to, or of the whole engine if it belongs to none.
    pub fn usage(&self, context: &Context) -> Usage {
        context.rights().charge.account().map_or_else(Usage::default, |account| Usage {
            ops: account.operations(),
            memory: account.used(),
            peak_memory: account.peak(),
            tasks: account.tasks(),
        })
    }

    /// Replaces all the limits of the sandbox that a context belongs to. Those on memory and tasks hold at once, and the
    /// others from its next call on.
    ///
    /// # Errors
    ///
    /// If the context is in no sandbox of this engine.
    ///
    /// ```
    /// use secale::{Engine, Limits};
    ///
    /// let mut engine = Engine::new();
    /// let tenant = engine.sandbox_with(&engine.context(), Limits::default().max_memory(1 << 20), ());
    /// assert!(engine.eval_in::<()>(&tenant, "range 1 100000").is_err());
    /// engine.set_limits_of(&tenant, Limits::default().max_memory(8 << 20))?;
    /// assert!(engine.eval_in::<()>(&tenant, "range 1 100000").is_ok());
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn set_limits_of(&mut self, tenant: &Context, limits: Limits) -> Result<(), Error> {
        let account = self.keeper.lend()?.account_for(tenant.entrance()).map_err(Error::from_signal)?;
        if account.is_engines() {
            return Err(Error::runtime(
                "the context is in no sandbox; `set_limits` sets the limits of the engine",
            ));
        }
        account.set_limits(limits.0);
        Ok(())
    }

    /// Frees all the garbage of the engine and its tenants now, which takes time in proportion to all their values.
    ///
    /// A host need not call it. It is for an idle moment, or to have [`usage`](Self::usage) count only what is alive.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.eval::<()>("private { big: range 1 100000  me: current  0 }")?;
    /// engine.collect();
    /// assert!(engine.usage(&engine.context()).memory() < 100_000);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn collect(&mut self) {
        self.machine().collect();
    }
}
