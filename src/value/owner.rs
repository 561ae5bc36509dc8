//! Who may change a shared value.

use std::cell::Cell;

thread_local! {
    static LAST: Cell<u64> = const { Cell::new(0) };
    static RUNNING: Cell<Owner> = const { Cell::new(Owner { engine: 0, sandbox: 0 }) };
}

/// The engine, or the sandbox in it, that made a value. Numbers are never used twice on a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Owner {
    engine: u64,
    /// Zero outside any sandbox.
    sandbox: u64,
}

fn next_number() -> u64 {
    LAST.set(LAST.get() + 1);
    LAST.get()
}

impl Owner {
    pub fn new_engine() -> Self {
        Self { engine: next_number(), sandbox: 0 }
    }

    pub fn new_sandbox(self) -> Self {
        Self { sandbox: next_number(), ..self }
    }

    /// The owner of a matrix made now. The operators make those, and have no machine to ask.
    pub fn running() -> Self {
        RUNNING.get()
    }

    /// Becomes the [running](Self::running) owner, and gives the previous one.
    pub fn set_running(self) -> Self {
        RUNNING.replace(self)
    }

    pub fn engine(self) -> Self {
        Self { sandbox: 0, ..self }
    }

    #[inline]
    pub fn is_sandbox(self) -> bool {
        self.sandbox != 0
    }

    /// A sandbox changes only what it made. Code outside any sandbox is trusted.
    #[inline]
    pub fn may_change(self, other: Self) -> bool {
        !self.is_sandbox() || self.sandbox == other.sandbox
    }
}
