//! Who may change a shared value.

use std::cell::Cell;

thread_local! {
    static LAST: Cell<u64> = const { Cell::new(0) };
}

/// The engine, or the sandbox in it, that made a value. No two engines of a thread have the same number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Owner {
    engine: u64,
    /// Zero outside any sandbox.
    sandbox: u64,
}

impl Owner {
    pub fn new_engine() -> Self {
        LAST.set(LAST.get() + 1);
        Self { engine: LAST.get(), sandbox: 0 }
    }

    /// The sandbox of this engine that has a number, from 1.
    pub fn sandbox(self, number: u64) -> Self {
        Self { sandbox: number, ..self }
    }

    /// Its number within the engine.
    pub fn number(self) -> u64 {
        self.sandbox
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
        !self.is_sandbox() || self == other
    }
}
