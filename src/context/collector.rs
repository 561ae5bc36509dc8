//! The cycle collector.
//!
//! Reference counts free nearly everything, but a context and the child that it holds keep each other alive,
//! and scripts make such pairs all the time. The collector needs no roots: it builds the graph of the values
//! that it can reach from the tracked ones, and a value with more references than the graph explains is held
//! from outside. What no such value leads to is garbage. It is safe to run at any moment, since a reference
//! that it cannot see only keeps something alive.
//!
//! Most cycles die young, so a collection normally stops at values that have survived one. The survivors are listed by the
//! account that pays for them. An account's old values are looked at again when as many have been added as there were
//! before, which keeps the total cost linear, or when it runs out of memory. That stops at the values of other accounts, so
//! a tenant never walks its neighbour's heap. A cycle through two accounts waits for a collection of the one above both.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::{Rc, Weak};

pub use super::descriptors::{HeldDescriptor, hold_descriptor};
use crate::budget::{self, Account, WeakAccount};
use crate::bug::bug;
use crate::value::Owner;
use crate::value::trace::{self, Scope, Traced, Tracer};

/// Few enough that the young values are still in the processor's cache when they are collected.
const NURSERY_SIZE: usize = 256;
/// A small heap is not worth another look until this many values have become old. An entry of the list keeps the shell of
/// a dead value, and there may be thousands of tenants, so theirs are looked at sooner.
const MIN_PROMOTED: usize = 8192;
const MIN_PROMOTED_IN_SANDBOX: usize = 64;

thread_local! {
    /// Never destroyed, like the nursery. The last engine to go leaves it empty.
    static HEAP: ManuallyDrop<RefCell<Heap>> = ManuallyDrop::default();
}

type Tracked = Weak<dyn Traced>;

/// The tracked values of one account that have survived a collection.
#[derive(Default)]
struct Generation {
    values: Vec<Tracked>,
    /// The values of any kind that have become old since it was last collected.
    promoted: usize,
    /// The work that the survivors of that collection took.
    effort: usize,
}

#[derive(Default)]
struct Heap {
    /// The accounts that have a generation, and perhaps some that have gone.
    accounts: Vec<WeakAccount>,
    /// That of the values which a host has made outside any call.
    unpaid: Generation,
    graph: Graph,
}

#[derive(Default)]
struct Graph {
    tracer: Tracer,
    /// For each node, where its edges end in the tracer's list.
    edge_ends: Vec<usize>,
    /// For each node, the references from outside the graph. Any number but zero means alive.
    outside: Vec<usize>,
    unvisited: Vec<usize>,
}

#[inline]
pub fn collect_if_due() {
    if trace::nursery_len() >= NURSERY_SIZE {
        with_heap(Heap::collect_what_is_due);
    }
}

pub(super) fn collect_young() {
    with_heap(|heap| heap.collect(Scope::Young));
}

/// Frees the garbage of an account, and of those below it.
pub fn collect_within(account: &Account) {
    with_heap(|heap| heap.collect(Scope::Within(account.clone())));
}

/// Frees that of every engine of the thread.
pub fn collect_all() {
    with_heap(|heap| heap.collect(Scope::All));
}

/// About how many values a collection of everything would look at.
pub(super) fn old_values() -> usize {
    let mut count = 0;
    with_heap(|heap| heap.for_each_generation(&Scope::All, |it| count += it.effort.max(it.values.len())));
    count
}

/// Collects at every allocation on this thread from now on. Now and then it takes in old values.
#[cfg(test)]
pub fn collect_eagerly() {
    budget::ON_CHARGE.set(Some(|| {
        let scope = match Account::payer() {
            Some(payer) if payer.used().is_multiple_of(61) => Scope::All,
            Some(payer) if payer.used().is_multiple_of(59) => Scope::PaidBy(payer),
            _ => Scope::Young,
        };
        with_heap(|heap| heap.collect(scope))
    }));
}

/// Empties every value that an engine or its sandboxes made, whoever still holds it.
pub fn clear_engine(engine: Owner, account: &Account) {
    let mut owned = Vec::new();
    with_heap(|heap| {
        heap.file(trace::take_nursery());
        heap.for_each_generation(&Scope::Within(account.clone()), |generation| {
            let values = generation.values.iter().filter_map(Weak::upgrade);
            owned.extend(values.filter(|value| value.owner().is_some_and(|owner| owner.engine() == engine)));
        });
    });
    owned.iter().for_each(|value| value.clear());
    drop(owned);
    // What is left may be cycles of host values, which have no owner.
    collect_within(account);
    with_heap(|heap| {
        heap.accounts.retain(|other| other.upgrade().is_some_and(|other| other.used() > 0));
        heap.accounts.shrink_to_fit();
    });
}

/// Does nothing if a host value's destructor runs a script during a collection.
fn with_heap(body: impl FnOnce(&mut Heap)) {
    HEAP.with(|heap| heap.try_borrow_mut().map(|mut heap| body(&mut heap)).is_ok());
}

impl Heap {
    /// Only the running account's old values are looked at, so that each tenant pays for its own.
    #[inline(never)]
    fn collect_what_is_due(&mut self) {
        let payer = Account::payer();
        let least = if payer.as_ref().is_none_or(Account::is_engines) {
            MIN_PROMOTED
        } else {
            MIN_PROMOTED_IN_SANDBOX
        };
        let scope = match payer {
            _ if self.unpaid.promoted > self.unpaid.effort + MIN_PROMOTED => Scope::Unpaid,
            Some(payer) if self.with_generation(Some(&payer), |it| it.promoted > it.effort + least) => {
                Scope::PaidBy(payer)
            }
            _ => Scope::Young,
        };
        self.collect(scope);
    }

    fn with_generation<R>(
        &mut self,
        account: Option<&Account>,
        body: impl FnOnce(&mut Generation) -> R,
    ) -> R {
        let Some(account) = account else { return body(&mut self.unpaid) };
        let attachment = account.attachment().get_or_init(|| {
            if self.accounts.len() == self.accounts.capacity() {
                self.accounts.retain(|account| account.upgrade().is_some());
                self.accounts.reserve(self.accounts.len());
            }
            self.accounts.push(account.downgrade());
            Box::<RefCell<Generation>>::default()
        });
        match attachment.downcast_ref::<RefCell<Generation>>() {
            Some(generation) => body(&mut generation.borrow_mut()),
            None => bug!("an account has another attachment").or(body(&mut self.unpaid)),
        }
    }

    fn for_each_generation(&mut self, scope: &Scope, mut visit: impl FnMut(&mut Generation)) {
        let accounts: Vec<_> = match scope {
            Scope::Young => return,
            Scope::Unpaid => Vec::new(),
            Scope::PaidBy(account) => vec![account.clone()],
            Scope::Within(account) if !account.has_children() => vec![account.clone()],
            _ => self
                .accounts
                .iter()
                .filter_map(WeakAccount::upgrade)
                .filter(|it| scope.has(Some(it)))
                .collect(),
        };
        for account in &accounts {
            self.with_generation(Some(account), &mut visit);
        }
        // A host's values may be many, and no tenant is to pay for them.
        if !matches!(scope, Scope::PaidBy(_)) && !matches!(scope, Scope::Within(it) if !it.is_engines()) {
            visit(&mut self.unpaid);
        }
    }

    /// Puts those that are alive into the generations of their accounts.
    fn file(&mut self, tracked: Vec<Tracked>) {
        for weak in tracked {
            if let Some(payer) = weak.upgrade().map(|value| value.payer()) {
                self.with_generation(payer.as_ref(), |generation| {
                    generation.values.push(weak);
                    generation.promoted += 1;
                });
            }
        }
    }

    fn collect(&mut self, scope: Scope) {
        let mut tracked = trace::take_nursery();
        self.for_each_generation(&scope, |generation| tracked.extend(std::mem::take(&mut generation.values)));
        let survivors = self.graph.collect(&tracked, scope.clone());
        let effort = self.graph.tracer.effort;
        budget::touch(effort);
        let tracked_survivors = tracked.iter().filter(|weak| weak.strong_count() > 0).count();
        self.file(tracked);
        match &scope {
            Scope::Young => {
                let untracked = survivors.saturating_sub(tracked_survivors);
                return self.with_generation(Account::payer().as_ref(), |it| it.promoted += untracked);
            }
            _ => self.for_each_generation(&scope, |it| {
                (it.promoted, it.effort) = (0, it.effort.max(it.values.len()))
            }),
        }
        match &scope {
            Scope::PaidBy(account) => {
                self.with_generation(Some(account), |it| it.effort = survivors.max(effort / 16))
            }
            Scope::Unpaid => self.unpaid.effort = survivors.max(effort / 16),
            _ => {}
        }
        // The scratch space is as large as the heap, so it is not kept.
        self.graph = Graph::default();
    }
}

impl Graph {
    /// Breaks the dead cycles that can be reached from the tracked values, and gives the number of survivors.
    fn collect(&mut self, tracked: &[Tracked], scope: Scope) -> usize {
        self.build(tracked, scope);
        self.find_survivors();
        self.sweep()
    }

    fn build(&mut self, tracked: &[Tracked], scope: Scope) {
        let tracer = &mut self.tracer;
        (tracer.scope, tracer.effort) = (scope, 0);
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
