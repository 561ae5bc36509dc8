//! How values show the collector what they refer to.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::rc::{Rc, Weak};

use super::{Owner, Value};
use crate::budget::Account;

const YOUNG: u32 = 0;
const OLD: u32 = u32::MAX;

thread_local! {
    /// Never destroyed, since an engine in a `thread_local!` may be dropped later and must still find its values.
static NURSERY: ManuallyDrop<RefCell<Vec<Weak<dyn Traced>>>> = const { ManuallyDrop::new(RefCell::new(Vec::new())) };
    static NURSERY_LEN: Cell<usize> = const { Cell::new(0) };
}

/// A heap value that can lie on a cycle.
pub trait Traced {
    fn mark(&self) -> &Mark;

    /// Reports each strong reference once. Leaving one out only keeps its target alive.
    fn trace(&self, tracer: &mut Tracer);

    /// The maker of a value that changes in place.
    fn owner(&self) -> Option<Owner> {
        None
    }

    /// Who pays for it. A value that is small, and leads only to values that tell, need not tell.
    fn payer(&self) -> Option<Account> {
        None
    }

    /// Drops what such a value holds. Every cycle passes through one.
    fn clear(&self) {}
}

/// Young, old, or during a collection one more than the value's place among the nodes.
#[derive(Default)]
pub struct Mark(Cell<u32>);

impl Mark {
    #[inline]
    pub fn make_young(&self) {
        self.0.set(YOUNG);
    }

    /// Whether the collection under way holds the value.
    pub fn is_node(&self) -> bool {
        !matches!(self.0.get(), YOUNG | OLD)
    }

    pub fn make_old(&self) {
        self.0.set(OLD);
    }
}

impl Clone for Mark {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// Shares a value that changes in place, and tells the collector of it.
pub fn tracked<T: Traced + 'static>(value: T) -> Rc<T> {
    let value = Rc::new(value);
    track(&value);
    value
}

pub fn track<T: Traced + 'static>(value: &Rc<T>) {
    value.mark().make_young();
    let weak: Weak<T> = Rc::downgrade(value);
    NURSERY.with(|nursery| nursery.borrow_mut().push(weak));
    NURSERY_LEN.set(NURSERY_LEN.get() + 1);
}

/// How many values have been tracked since the last collection.
#[inline]
pub fn nursery_len() -> usize {
    NURSERY_LEN.get()
}

/// Hands over the values tracked since the last collection.
pub fn take_nursery() -> Vec<Weak<dyn Traced>> {
    let fresh = Vec::with_capacity(NURSERY_LEN.replace(0).min(1024));
    NURSERY.with(|nursery| nursery.replace(fresh))
}

/// Which of the values that have survived an earlier collection are entered. Those that nobody pays for are in each scope
/// but the first.
#[derive(Clone, Default)]
pub enum Scope {
    #[default]
    Young,
    Unpaid,
    PaidBy(Account),
    /// With the accounts below it.
    Within(Account),
    All,
}

impl Scope {
    pub fn has(&self, payer: Option<&Account>) -> bool {
        match (self, payer) {
            (Self::Young, _) | (Self::Unpaid, Some(_)) => false,
            (Self::All, _) | (_, None) => true,
            (Self::PaidBy(account), Some(payer)) => payer.is_same(account),
            (Self::Within(account), Some(payer)) => payer.is_within(account),
        }
    }
}

/// The graph of the values reached so far.
#[derive(Default)]
pub struct Tracer {
    pub scope: Scope,
    pub nodes: Vec<Rc<dyn Traced>>,
    /// The targets of all edges, grouped by the node that they leave.
    pub edges: Vec<u32>,
    /// How many values were looked at.
    pub effort: usize,
}

impl Tracer {
    /// The place of a value among the nodes, to which `share` adds it if it is new.
    #[inline]
    pub fn node(&mut self, mark: &Mark, share: impl FnOnce() -> Rc<dyn Traced>) -> u32 {
        if !mark.is_node() {
            self.nodes.push(share());
            mark.0.set(self.nodes.len() as u32);
        }
        mark.0.get() - 1
    }

    #[inline]
    pub fn edge<T: Traced + 'static>(&mut self, target: &Rc<T>) {
        let is_out_of_scope = || match self.scope {
            Scope::Young => true,
            Scope::All => false,
            _ => !self.scope.has(target.payer().as_ref()),
        };
        if target.mark().0.get() != OLD || !is_out_of_scope() {
            let node = self.node(target.mark(), || target.clone());
            self.edges.push(node);
        }
    }

    pub fn values(&mut self, values: &[Value]) {
        values.iter().for_each(|value| self.value(value));
    }

    #[inline]
    pub fn value(&mut self, value: &Value) {
        self.effort += 1;
        match value {
            Value::Block(series) | Value::List(series) => series.trace_into(self),
            Value::Dict(dict) => dict.trace_into(self),
            Value::Context(context) => context.trace_into(self),
            Value::Table(table) => self.edge(table),
            Value::Row(row) => self.edge(row),
            Value::Error(error) => self.edge(error),
            Value::Ref(cell) => self.edge(cell),
            Value::Lazy(lazy) => self.edge(lazy),
            Value::Kind(kind) => self.edge(kind),
            Value::Function(function) => self.edge(function),
            Value::Partial(partial) => self.edge(partial),
            Value::Array(matrix) if matrix.membership.has_store() => self.edge(matrix),
            Value::Native(native) if native.payload().holds_values() => self.edge(native),
            _ => {}
        }
    }
}
