//! Who may change a shared value.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

/// Marks the owner of a value that a store keeps or a transaction guards. No running code has it, so
/// [`Owner::may_change`] sends every write to such a value the slow way. It is no part of the owner's identity.
const GUARDED: u64 = 1 << 63;

thread_local! {
    static LAST: Cell<u64> = const { Cell::new(0) };
}

/// The engine, or the sandbox in it, that made a value. No two engines of a thread have the same number.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Owner {
    engine: u64,
    /// Zero outside any sandbox, but for the mark.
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
        self.sandbox & !GUARDED
    }

    pub fn engine(self) -> Self {
        Self { sandbox: 0, ..self }
    }

    #[inline]
    pub fn is_sandbox(self) -> bool {
        self.number() != 0
    }

    #[inline]
    pub fn is_guarded(self) -> bool {
        self.sandbox & GUARDED != 0
    }

    #[inline]
    pub fn marked(self, is_guarded: bool) -> Self {
        self.sandbox(self.number() | if is_guarded { GUARDED } else { 0 })
    }

    /// A sandbox changes only what it made. Code outside any sandbox is trusted.
    #[inline]
    pub fn has_rights_over(self, other: Self) -> bool {
        !self.is_sandbox() || self == other
    }

    /// Whether it has the rights, and no store or transaction needs to hear of the change.
    #[inline]
    pub fn may_change(self, other: Self) -> bool {
        self.sandbox | (other.sandbox & GUARDED) == 0
            || (self.engine, self.sandbox) == (other.engine, other.sandbox)
    }
}

impl PartialEq for Owner {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        (self.engine, self.number()) == (other.engine, other.number())
    }
}

impl Hash for Owner {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.engine, self.number()).hash(state);
    }
}
