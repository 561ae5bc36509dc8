//! What a context knows of the chain above it. `context::lookup` works it out and uses it.

use std::cell::{Cell, RefCell};

use super::Context;

/// It holds while `links` equals [`epoch::links`](super::epoch::links), and must not be read otherwise.
#[derive(Default)]
pub struct ChainSummary {
    pub links: Cell<u64>,
    pub access: Cell<BuiltinAccess>,
    /// The shadowing bits of all the layouts from here to the root.
    pub shadowed: Cell<u64>,
    /// To the nearest context that lasts.
    pub far: Leap,
    /// To the nearest anchor before that.
    pub near: Leap,
}

impl ChainSummary {
    #[inline(always)]
    pub fn forget(&self) {
        self.links.set(0);
        self.far.set(Leap::NOWHERE, None);
        self.near.set(Leap::NOWHERE, None);
    }
}

/// A way past short-lived contexts, beginning with the one that has it, for each word that none of them can have.
#[derive(Default)]
pub struct Leap {
    /// The hiding bits of the contexts that it passes.
    pub passed: Cell<u64>,
    pub to: RefCell<Option<Context>>,
}

impl Leap {
    /// The mask of a leap that no word can take.
    pub const NOWHERE: u64 = u64::MAX;

    #[inline(always)]
    pub fn set(&self, passed: u64, to: Option<Context>) {
        self.passed.set(passed);
        self.to.replace(to);
    }

    #[inline(always)]
    pub fn is_open_to(&self, hiding_bits: u64) -> bool {
        self.passed.get() & hiding_bits == 0
    }
}

/// Which built-ins a chain ends in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BuiltinAccess {
    All,
    Pure,
    #[default]
    Nothing,
}
