//! When the number of open descriptors starts a collection, and how often that is a full one.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::context::collector;
use crate::context::descriptors::{HeldDescriptor, hold_descriptor};
use crate::value::trace::{self, Mark, Traced, Tracer};

/// A tracked value that counts how often a collection has looked at it.
#[derive(Default)]
struct Node {
    mark: Mark,
    visits: Cell<usize>,
    /// Itself, which makes a cycle, and the descriptor that the cycle keeps.
    held: RefCell<Option<(Rc<Node>, HeldDescriptor)>>,
}

impl Traced for Node {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.visits.update(|visits| visits + 1);
        if let Some((itself, _)) = &*self.held.borrow() {
            tracer.edge(itself);
        }
    }

    fn clear(&self) {
        self.held.take();
    }
}

/// Many old values. Only a full collection looks at them.
struct LargeHeap(Vec<Rc<Node>>);

impl LargeHeap {
    fn new() -> Self {
        let heap = Self((0..200_000).map(|_| trace::tracked(Node::default())).collect());
        collector::collect_all();
        heap.0[0].visits.set(0);
        heap
    }

    fn full_collections(&self) -> usize {
        self.0[0].visits.get()
    }
}

/// Leaves 200 descriptors to dead cycles, and gives the most that were open at once. Each cycle lives until
/// `lifetime` later ones have been made.
fn most_open_in_cycles(lifetime: usize) -> usize {
    let (mut made, mut alive, mut most) = (Vec::new(), std::collections::VecDeque::new(), 0);
    for _ in 0..200 {
        let descriptor = hold_descriptor();
        let node = trace::tracked(Node::default());
        node.held.replace(Some((node.clone(), descriptor)));
        made.push(Rc::downgrade(&node));
        alive.push_front(node);
        alive.truncate(lifetime);
        most = most.max(made.iter().filter(|node| node.strong_count() > 0).count());
    }
    most
}

#[test]
fn young_cycles_lose_their_descriptors_without_a_full_collection() {
    let heap = LargeHeap::new();
    assert!(most_open_in_cycles(0) <= 20);
    assert_eq!(heap.full_collections(), 0);
}

#[test]
fn cycles_that_have_grown_old_lose_their_descriptors_too() {
    let _heap = LargeHeap::new();
    assert!(most_open_in_cycles(20) <= 60);
}

#[test]
fn descriptors_that_were_needed_once_do_not_excuse_dead_ones_later() {
    drop((0..5000).map(|_| hold_descriptor()).collect::<Vec<_>>());
    assert!(most_open_in_cycles(20) <= 60);
}

#[test]
fn keeping_thousands_open_takes_few_full_collections() {
    let heap = LargeHeap::new();
    let _open: Vec<_> = (0..10_000).map(|_| hold_descriptor()).collect();
    assert!(heap.full_collections() <= 30, "{}", heap.full_collections());
}

#[test]
fn opening_and_closing_a_million_takes_no_full_collection() {
    let heap = LargeHeap::new();
    (0..1_000_000).for_each(|_| drop(hold_descriptor()));
    assert_eq!(heap.full_collections(), 0);
}

#[test]
fn opening_and_closing_in_batches_does_not_take_a_full_collection_for_each() {
    let heap = LargeHeap::new();
    for _ in 0..1000 {
        drop((0..50).map(|_| hold_descriptor()).collect::<Vec<_>>());
    }
    assert!(heap.full_collections() <= 20, "{}", heap.full_collections());
}
