//! Collecting sooner for the sake of files and connections.
//!
//! Memory is not the only thing that a dead cycle keeps: it may hold a file or a connection, and those run out much
//! sooner. So they are counted, and [`hold_descriptor`] starts a collection when their number has grown.

use std::cell::Cell;
use std::marker::PhantomData;
use std::rc::Rc;

use super::collector;

/// How many more descriptors may be open before a collection looks for dead ones. It is far below the 100 clients
/// that PostgreSQL accepts and the 256 files that macOS allows, since a process may have several threads.
const SPARE_DESCRIPTORS: usize = 16;
/// Opening a descriptor takes about as long as collecting this many values.
const EFFORT_PER_DESCRIPTOR: usize = 64;

thread_local! {
    static DESCRIPTORS: Descriptors = const {
        Descriptors { open: Cell::new(0), needed: Cell::new(0), most_needed: Cell::new(0), opened: Cell::new(0) }
    };
}

/// The counts of the files and connections that the values of this thread hold.
struct Descriptors {
    open: Cell<usize>,
    /// How many were open after the last collection on their account, or the fewest since then.
    needed: Cell<usize>,
    /// The most that were open after a full collection on their account.
    most_needed: Cell<usize>,
    /// How many have been opened since the last such collection.
    opened: Cell<usize>,
}

/// Counts as one open descriptor until it is dropped. It must stay on its thread.
pub struct HeldDescriptor(PhantomData<Rc<()>>);

impl Drop for HeldDescriptor {
    fn drop(&mut self) {
        DESCRIPTORS.with(|counts| {
            counts.open.update(|open| open - 1);
            counts.needed.update(|needed| needed.min(counts.open.get()));
        });
    }
}

/// Call this before opening a file or a connection that a value will hold, and keep the result for as long as that is
/// open. It first closes those that only dead cycles hold, if there may be many.
pub fn hold_descriptor() -> HeldDescriptor {
    DESCRIPTORS.with(|counts| {
        if counts.open.get() >= with_spare(counts.needed.get()) {
            collect(counts);
        }
        counts.open.update(|open| open + 1);
        counts.opened.update(|opened| opened.saturating_add(1));
    });
    HeldDescriptor(PhantomData)
}

/// The margin grows with the number, so that a script that keeps thousands open causes only a few collections.
fn with_spare(descriptors: usize) -> usize {
    descriptors + SPARE_DESCRIPTORS.max(descriptors / 4)
}

/// Collects the young values, and then all values if too many descriptors are still open.
#[cold]
fn collect(counts: &Descriptors) {
    collector::collect_young();
    let open = counts.open.get();
    if open < counts.needed.get() + SPARE_DESCRIPTORS / 2 {
        return;
    }
    // A script that opens and closes fifty files over and over must not pay for a large heap in every round. So
    // at a number that it has needed before, a full collection waits until the openings have cost as much.
    let is_paid_for = counts.opened.get().saturating_mul(EFFORT_PER_DESCRIPTOR) >= collector::old_values();
    if is_paid_for || open >= with_spare(counts.most_needed.get()) {
        collector::collect_all();
        counts.opened.set(0);
        counts.most_needed.update(|most| most.max(counts.open.get()));
    }
    counts.needed.set(counts.open.get());
}
