//! What guards a context, a ref or a matrix: the store that it is a part of, and the transactions that bar it.
//!
//! These three are the *parts*, the values that a transaction can cover. The owner of a guarded context or ref has a
//! mark that fails every fast check, so each write to it comes to the machine's one write path.

use std::cell::Cell;
use std::rc::Rc;

use super::trace::Tracer;
use super::{Context, Value};
use crate::bug::bug;

#[derive(Default)]
pub struct Membership {
    /// It keeps the store open, since a change through any holder must reach the file.
    store: Cell<Option<Context>>,
    /// Whether this is a store itself. A link to itself would only put off its end until a collection.
    is_store: Cell<bool>,
    /// How many transactions on plain contexts need to hear of the running task's writes.
    bars: Cell<u32>,
}

impl Membership {
    #[inline(always)]
    fn peek<R>(&self, look: impl FnOnce(Option<&Context>) -> R) -> R {
        let store = self.store.take();
        let result = look(store.as_ref());
        std::mem::forget(self.store.replace(store));
        result
    }

    #[inline(always)]
    pub fn has_store(&self) -> bool {
        self.peek(|store| store.is_some())
    }

    fn is_guarded(&self) -> bool {
        self.has_store() || self.is_store.get() || self.bars.get() > 0
    }

    fn store(&self) -> Option<Context> {
        self.peek(|store| store.cloned())
    }

    pub fn trace(&self, tracer: &mut Tracer) {
        self.peek(|store| {
            if let Some(store) = store {
                store.trace_into(tracer);
            }
        });
    }
}

impl Value {
    /// Identifies a part for as long as it lives. None for any other value.
    pub fn part_address(&self) -> Option<usize> {
        match self {
            Self::Context(_) | Self::Ref(_) => self.address(),
            Self::Array(matrix) if !matrix.is_vector() => Some(Rc::as_ptr(matrix).addr()),
            _ => None,
        }
    }

    #[inline]
    pub fn is_guarded(&self) -> bool {
        match self {
            Self::Context(context) => context.owner().is_guarded(),
            Self::Ref(cell) => cell.owner().is_guarded(),
            Self::Array(matrix) => matrix.membership.is_guarded(),
            _ => false,
        }
    }

    /// The store that this is, or is a part of.
    #[inline]
    pub fn store(&self) -> Option<Context> {
        match self {
            Self::Context(context) => context.store(),
            Self::Ref(cell) => cell.membership.store(),
            Self::Array(matrix) => matrix.membership.store(),
            _ => None,
        }
    }

    /// Makes a value a part of a store, or an ordinary value again.
    #[cfg(feature = "storage")]
    pub fn set_store(&self, store: Option<&Context>) {
        let is_store = store.is_some_and(|store| Some(store.address()) == self.address());
        self.change_membership(|membership| {
            membership.is_store.set(is_store);
            membership.store.set(store.filter(|_| !is_store).cloned());
        });
    }

    /// Adds a bar, or takes one away.
    pub fn set_barred(&self, is_barred: bool) {
        let step = if is_barred { 1 } else { -1 };
        self.change_membership(|membership| membership.bars.update(|bars| bars.saturating_add_signed(step)));
    }

    fn change_membership(&self, change: impl FnOnce(&Membership)) {
        match self {
            Self::Context(context) => {
                let membership = &context.details_mut().membership;
                change(membership);
                context.owner.set(context.owner().marked(membership.is_guarded()));
                // Code that is running in it may have been compiled to write its slots directly.
                super::epoch::note_change();
            }
            Self::Ref(cell) => {
                change(&cell.membership);
                cell.owner.set(cell.owner().marked(cell.membership.is_guarded()));
            }
            Self::Array(matrix) => change(&matrix.membership),
            _ => bug!("a value that is no part is guarded").or(()),
        }
    }
}

impl Context {
    /// The store that this is, or is a part of.
    #[inline]
    pub fn store(&self) -> Option<Context> {
        if !self.owner().is_guarded() {
            return None;
        }
        let membership = &self.details()?.membership;
        if membership.is_store.get() { Some(self.clone()) } else { membership.store() }
    }
}
