//! What a host lets scripts spend.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::budget::Refusal;
use crate::eval;

/// Limits on scripts. By default only high fixed ceilings on memory and call depth apply.
///
/// A script can neither catch nor lift a limit. The call that hits one ends with
/// [`ErrorKind::Limit`](crate::ErrorKind::Limit), and the engine then works as before. The limits do not reach
/// into a host function: its own time and memory are the host's to bound.
///
/// ```
/// use std::time::Duration;
/// use secale::{Engine, Limits};
///
/// let mut engine = Engine::new();
/// engine.set_limits(Limits::default().max_memory(64 << 20).timeout(Duration::from_millis(50)));
/// assert!(engine.eval::<()>("try { forever { } }").is_err());
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Limits(pub(crate) eval::Limits);

impl Limits {
    /// Limits the operations of each call into the engine. An operation is about one call or one round of a loop;
    /// a long built-in counts as many. The exact count may change between releases.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_limits(secale::Limits::default().max_ops(10_000));
    /// assert!(engine.eval::<()>("forever { }").unwrap_err().message().contains("operations"));
    /// ```
    pub fn max_ops(mut self, operations: u64) -> Self {
        self.0.operations = Some(operations);
        self
    }

    /// Limits how deep calls may nest.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_limits(secale::Limits::default().max_depth(50));
    /// assert!(engine.eval::<()>("f: fn { } { 1 + f }  f").unwrap_err().message().contains("depth"));
    /// ```
    pub fn max_depth(mut self, calls: usize) -> Self {
        self.0.depth = Some(calls);
        self
    }

    /// Limits the bytes that the engine's values hold in all, those kept from earlier calls included. Memory is
    /// refused before it is taken.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_limits(secale::Limits::default().max_memory(1 << 20));
    /// assert!(engine.eval::<()>("range 1 1000000").unwrap_err().message().contains("memory"));
    /// ```
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.0.memory = Some(bytes);
        self
    }

    /// Limits the wall time of each call into the engine.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.set_limits(secale::Limits::default().timeout(std::time::Duration::from_millis(10)));
    /// assert!(engine.eval::<()>("sleep 60000").unwrap_err().message().contains("time"));
    /// ```
    pub fn timeout(mut self, duration: Duration) -> Self {
        self.0.time = Some(duration);
        self
    }

    /// The most tasks that may be under way at once. Each async call counts as one, and so does each task that a script
    /// starts.
    ///
    /// ```
    /// # #[cfg(feature = "tasks")] {
    /// use secale::{Engine, LimitKind, Limits};
    ///
    /// let mut engine = Engine::new();
    /// engine.set_limits(Limits::default().max_tasks(10));
    /// let error = engine.eval::<()>("loop 11 { task { sleep 100 } }").unwrap_err();
    /// assert_eq!(error.limit(), Some(LimitKind::Tasks));
    /// # }
    /// ```
    pub fn max_tasks(mut self, tasks: usize) -> Self {
        self.0.tasks = Some(tasks);
        self
    }
}

/// Which of the [`Limits`] has ended a call, as [`Error::limit`](crate::Error::limit) tells.
///
/// ```
/// use secale::{Engine, LimitKind, Limits};
///
/// let mut engine = Engine::new();
/// engine.set_limits(Limits::default().max_memory(1 << 20));
/// assert_eq!(engine.eval::<()>("range 1 1000000").unwrap_err().limit(), Some(LimitKind::Memory));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LimitKind {
    /// [`Limits::max_ops`]
    Ops,
    /// [`Limits::max_memory`]
    Memory,
    /// [`Limits::timeout`]
    Time,
    /// [`Limits::max_depth`]
    Depth,
    /// [`Limits::max_tasks`]
    Tasks,
}

impl LimitKind {
    pub(super) fn of(refusal: Refusal) -> Option<Self> {
        match refusal {
            Refusal::Operations => Some(Self::Ops),
            Refusal::Memory => Some(Self::Memory),
            Refusal::Time | Refusal::Timeout => Some(Self::Time),
            Refusal::Depth => Some(Self::Depth),
            Refusal::Tasks => Some(Self::Tasks),
            _ => None,
        }
    }
}

/// Stops an engine's script from any thread.
///
/// ```
/// let mut engine = secale::Engine::new();
/// let handle = engine.interrupt_handle();
/// std::thread::spawn(move || handle.interrupt());
/// assert!(engine.eval::<()>("forever { }").is_err());
/// ```
#[derive(Clone, Debug)]
pub struct InterruptHandle {
    flag: Arc<AtomicBool>,
    #[cfg(feature = "tasks")]
    bell: Arc<eval::tasks::Bell>,
}

impl InterruptHandle {
    pub(super) fn of(machine: &eval::Machine) -> Self {
        Self {
            flag: machine.interrupts.flag.clone(),
            #[cfg(feature = "tasks")]
            bell: machine.tasks.bell.clone(),
        }
    }

    /// Ends all the calls that are under way with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted); if there is
    /// none, the next one. Later calls run as usual.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.interrupt_handle().interrupt();
    /// assert!(engine.eval::<()>("forever { }").is_err());
    /// assert!(engine.eval::<()>("loop 100000 { }").is_ok());
    /// ```
    pub fn interrupt(&self) {
        self.flag.store(true, Ordering::Relaxed);
        #[cfg(feature = "tasks")]
        self.bell.ring();
    }
}
