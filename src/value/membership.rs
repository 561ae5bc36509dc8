//! Which store a context, a ref or a matrix is a part of.

use std::cell::Cell;

use super::trace::Tracer;
use super::{Context, Value};

/// A part's link to its store. It keeps the store open, since a change through any holder must reach the file.
#[derive(Default)]
pub struct Membership(Cell<Option<Context>>);

impl Membership {
    #[inline(always)]
    fn peek<R>(&self, look: impl FnOnce(Option<&Context>) -> R) -> R {
        let store = self.0.take();
        let result = look(store.as_ref());
        std::mem::forget(self.0.replace(store));
        result
    }

    #[inline(always)]
    pub fn is_some(&self) -> bool {
        self.peek(|store| store.is_some())
    }

    fn get(&self) -> Option<Context> {
        self.peek(|store| store.cloned())
    }

    pub fn trace(&self, tracer: &mut Tracer) {
        self.peek(|store| _ = store.inspect(|store| store.trace_into(tracer)));
    }
}

impl Value {
    /// The store that this is, or is a part of.
    #[inline]
    pub fn store(&self) -> Option<Context> {
        match self {
            Self::Context(context) if context.owner().is_stored() => {
                context.details()?.membership.get().or_else(|| Some(context.clone()))
            }
            Self::Ref(cell) => cell.membership.get(),
            Self::Array(matrix) => matrix.membership.get(),
            _ => None,
        }
    }

    /// Makes a context, a ref or a matrix a part of a store, or an ordinary value again.
    #[cfg(feature = "storage")]
    pub fn set_store(&self, store: Option<&Context>) {
        match self {
            Self::Context(context) => {
                context.owner.set(context.owner().marked(store.is_some()));
                // A store needs no link to itself, which would only put off its end until a collection.
                context
                    .details_mut()
                    .membership
                    .0
                    .set(store.filter(|store| !store.is_same(context)).cloned());
                // Code that is running in it may have been compiled to write its slots directly.
                super::epoch::note_change();
            }
            Self::Ref(cell) => cell.membership.0.set(store.cloned()),
            Self::Array(matrix) => matrix.membership.0.set(store.cloned()),
            _ => {}
        }
    }
}
