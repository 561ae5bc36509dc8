//! The cycle collector.
//!
//! Reference counts free nearly everything, but a context and the child that it holds keep each other alive,
//! and scripts make such pairs all the time. The collector needs no roots: it builds the graph of the values
//! that it can reach from the tracked ones, and a value with more references than the graph explains is held
//! from outside. What no such value leads to is garbage. It is safe to run at any moment, since a reference
//! that it cannot see only keeps something alive.
//!
//! Most cycles die young, so a collection normally stops at values that have survived one. The old ones are
//! looked at again when as much has been promoted as was there before, which keeps the total cost linear.
//!
//! Memory is not the only thing that a dead cycle keeps: it may hold a file or a connection, and those run out much
//! sooner. So they are counted, and [`hold_descriptor`] starts a collection when their number has grown.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::rc::{Rc, Weak};

use crate::budget;
use crate::value::Owner;
use crate::value::trace::{self, Traced, Tracer};

/// Few enough that the young values are still in the processor's cache when they are collected.
const NURSERY_SIZE: usize = 256;
/// A small heap is not worth a full collection until this much has been promoted.
const MIN_PROMOTED: usize = 8192;
/// How many more descriptors may be open before a collection looks for dead ones. It is far below the 100 clients
/// that PostgreSQL accepts and the 256 files that macOS allows, since a process may have several threads.
const SPARE_DESCRIPTORS: usize = 16;
/// Opening a descriptor takes about as long as collecting this many values.
const EFFORT_PER_DESCRIPTOR: usize = 64;

thread_local! {
    /// Apart from the heap, since descriptors are closed while a collection has borrowed that.
    static DESCRIPTORS: Descriptors = const {
        Descriptors { open: Cell::new(0), needed: Cell::new(0), most_needed: Cell::new(0), opened: Cell::new(0) }
    };
    /// Never destroyed, like the nursery. The last engine to go leaves it empty.
    static HEAP: ManuallyDrop<RefCell<Heap>> = ManuallyDrop::default();
}

#[derive(Default)]
struct Heap {
    old: Vec<Weak<dyn Traced>>,
    /// The values that have become old since the last full collection.
    promoted: usize,
    /// The work that the survivors of the last full collection took.
    effort: usize,
    tracer: Tracer,
    /// For each node, where its edges end in the tracer's list.
    edge_ends: Vec<usize>,
    /// For each node, the references from outside the graph. Any number but zero means alive.
    outside: Vec<usize>,
    unvisited: Vec<usize>,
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
            with_heap(|heap| heap.collect_descriptors(counts));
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

#[inline]
pub fn collect_if_due() {
    if trace::nursery_len() >= NURSERY_SIZE {
        with_heap(|heap| heap.collect(heap.promoted > heap.effort + MIN_PROMOTED));
    }
}

pub fn collect_all() {
    with_heap(|heap| heap.collect(true));
}

/// Collects at every allocation on this thread from now on. Now and then it is a full collection.
#[cfg(test)]
pub fn collect_eagerly() {
    budget::ON_CHARGE.set(Some(|| {
        with_heap(|heap| {
            heap.collect(budget::Account::payer().is_some_and(|payer| payer.used().is_multiple_of(61)))
        })
    }));
}

/// Empties every value that an engine or its sandboxes made, whoever still holds it.
pub fn clear_engine(engine: Owner) {
    let mut owned = Vec::new();
    let mut is_another_engines = |weak: &Weak<dyn Traced>| match weak.upgrade() {
        Some(value) if value.owner().is_some_and(|owner| owner.engine() == engine) => {
            owned.push(value);
            false
        }
        other => other.is_some(),
    };
    with_heap(|heap| {
        heap.old.append(&mut trace::take_nursery());
        heap.old.retain(&mut is_another_engines);
    });
    owned.iter().for_each(|value| value.clear());
    drop(owned);
    // What is left may be cycles of host values, which have no owner.
    collect_all();
    with_heap(|heap| {
        heap.old.retain(|weak| weak.strong_count() > 0);
        heap.old.shrink_to_fit();
    });
}

/// Does nothing if a host value's destructor runs a script during a collection.
fn with_heap(body: impl FnOnce(&mut Heap)) {
    HEAP.with(|heap| heap.try_borrow_mut().map(|mut heap| body(&mut heap)).is_ok());
}

impl Heap {
    /// Collects the young values, and then all values if too many descriptors are still open.
    #[cold]
    fn collect_descriptors(&mut self, counts: &Descriptors) {
        self.collect(false);
        let open = counts.open.get();
        if open < counts.needed.get() + SPARE_DESCRIPTORS / 2 {
            return;
        }
        // A script that opens and closes fifty files over and over must not pay for a large heap in every round. So
        // at a number that it has needed before, a full collection waits until the openings have cost as much.
        let is_paid_for = counts.opened.get().saturating_mul(EFFORT_PER_DESCRIPTOR) >= self.effort;
        if is_paid_for || open >= with_spare(counts.most_needed.get()) {
            self.collect(true);
            counts.opened.set(0);
            counts.most_needed.update(|most| most.max(counts.open.get()));
        }
        counts.needed.set(counts.open.get());
    }

    #[inline(never)]
    fn collect(&mut self, is_full: bool) {
        let mut tracked = trace::take_nursery();
        if is_full {
            tracked.append(&mut self.old);
        }
        self.build_graph(&tracked, is_full);
        self.find_survivors();
        let survivors = self.sweep();
        self.old.extend(tracked.into_iter().filter(|weak| weak.strong_count() > 0));
        budget::touch(self.tracer.effort);
        self.promoted += survivors;
        if is_full {
            // The scratch space of a full collection is as large as the heap, so it is not kept.
            let effort = survivors.max(self.tracer.effort / 16);
            *self = Self { old: std::mem::take(&mut self.old), effort, ..Self::default() };
        }
    }

    fn build_graph(&mut self, tracked: &[Weak<dyn Traced>], is_full: bool) {
        let tracer = &mut self.tracer;
        (tracer.enters_old, tracer.effort) = (is_full, 0);
        // A collection that a host type has ended with a panic has left its nodes marked.
        tracer.nodes.drain(..).for_each(|node| node.mark().make_old());
        tracer.edges.clear();
        self.edge_ends.clear();
        for value in tracked.iter().filter_map(Weak::upgrade) {
            tracer.node(value.mark(), || value.clone());
        }
        while let Some(node) = tracer.nodes.get(self.edge_ends.len()).cloned() {
            node.trace(tracer);
            self.edge_ends.push(tracer.edges.len());
        }
    }

    fn find_survivors(&mut self) {
        let Self { tracer, edge_ends, outside, unvisited, .. } = self;
        outside.clear();
        // The tracer's own reference does not count.
        outside.extend(tracer.nodes.iter().map(|node| Rc::strong_count(node) - 1));
        // A host type that reports a value twice makes it wrap, and so keeps that value alive.
        for &target in &tracer.edges {
            outside[target as usize] = outside[target as usize].wrapping_sub(1);
        }
        unvisited.extend((0..outside.len()).filter(|&node| outside[node] > 0));
        while let Some(node) = unvisited.pop() {
            let start = node.checked_sub(1).map_or(0, |before| edge_ends[before]);
            for target in tracer.edges[start..edge_ends[node]].iter().map(|&target| target as usize) {
                if outside[target] == 0 {
                    outside[target] = 1;
                    unvisited.push(target);
                }
            }
        }
    }

    /// Breaks the dead cycles, and gives the number of survivors.
    fn sweep(&mut self) -> usize {
        let mut survivors = 0;
        for (node, &outside) in self.tracer.nodes.iter().zip(&self.outside) {
            node.mark().make_old();
            if outside == 0 { node.clear() } else { survivors += 1 }
        }
        self.tracer.nodes.clear();
        survivors
    }
}
