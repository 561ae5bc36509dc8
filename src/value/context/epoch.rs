//! Counters that tell caches when to look again.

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

/// Moves when a word that code took for a built-in is first shadowed, so at most once per built-in.
#[inline]
pub fn shadowings() -> u32 {
    SHADOWINGS.get()
}

pub fn note_shadowing() {
    SHADOWINGS.set(SHADOWINGS.get() + 1);
    note_change();
}
