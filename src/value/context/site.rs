//! A place in the code that looks a word up.

use std::cell::Cell;

use super::{ContextData, Slot};
use crate::value::Word;

/// A word, and the layout and slot in which this place last found it. A layout never moves a word, so that can only
/// be beside the point, never wrong.
#[derive(Clone)]
pub struct Site {
    pub word: Word,
    layout: Cell<u64>,
    index: Cell<u32>,
}

impl Site {
    pub fn new(word: Word) -> Self {
        Self { word, layout: Cell::new(0), index: Cell::new(0) }
    }

    /// The word's slot among those of a layout, bound or not, if that is where it was last found.
    #[inline(always)]
    pub fn known_among<'a>(&self, layout: u64, slots: &'a [Slot]) -> Option<&'a Slot> {
        (layout == self.layout.get()).then(|| slots.get(self.index.get() as usize))?
    }

    /// The same for a context.
    #[inline(always)]
    pub fn known_in<'a>(&self, context: &'a ContextData) -> Option<&'a Slot> {
        (context.layout_id() == self.layout.get()).then(|| context.slots().get(self.index.get() as usize))?
    }

    /// The word's slot in a context, if it is bound there. A root may have more words than it shows here.
    #[inline(always)]
    pub fn bound_in<'a>(&self, context: &'a ContextData) -> Option<&'a Slot> {
        if context.layout_id() == self.layout.get() {
            return self.known_in(context).filter(|slot| slot.is_bound());
        }
        let index = context.layout().find(&self.word)?;
        context
            .slots()
            .get(index)
            .filter(|slot| slot.is_bound())
            .inspect(|_| self.remember(context.layout_id(), index))
    }

    #[inline(always)]
    pub fn remember(&self, layout: u64, index: usize) {
        self.layout.set(layout);
        self.index.set(index as u32);
    }
}
