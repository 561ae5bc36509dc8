//! Counters that tell caches when to look again.
//!
//! They only ever move on, and say nothing of what has changed. So a move by one task or tenant costs another at most
//! one fresh look at its chain. `docs/architecture.md` has the table of who must move which.

use std::cell::Cell;

thread_local! {
    static CHANGES: Cell<u64> = const { Cell::new(0) };
    static LINKS: Cell<u64> = const { Cell::new(1) };
    static SHADOWINGS: Cell<u32> = const { Cell::new(0) };
}

/// Moves when running code must check what it was compiled for.
#[inline(always)]
pub fn changes() -> u64 {
    CHANGES.get()
}

#[inline]
pub fn note_change() {
    CHANGES.set(CHANGES.get() + 1);
}

/// Moves when a chain of parents that something remembers has changed.
#[inline]
pub fn links() -> u64 {
    LINKS.get()
}

pub fn note_relink() {
    LINKS.set(LINKS.get() + 1);
    note_change();
}

/// Moves when the name of a built-in gets its shadowing bit, so at most once per built-in.
#[inline]
pub fn shadowings() -> u32 {
    SHADOWINGS.get()
}

pub fn note_shadowing() {
    SHADOWINGS.set(SHADOWINGS.get() + 1);
    note_relink();
}
