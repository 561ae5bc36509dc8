//! Sharing of the strings that a reader meets again and again.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use crate::budget::{self, Refusal};
use crate::value::Text;

/// Longer strings are seldom repeated.
const LONGEST: usize = 48;
/// Few enough for the strings to stay in the processor's cache.
const MOST_SLOTS: usize = 1 << 13;

/// A cache of fixed size. A string gets in when it comes a second time, so input with no repeats costs
/// next to nothing and crowds nothing out.
pub struct Interner {
    slots: Vec<Slot>,
    seed: RandomState,
}

#[derive(Clone, Default)]
struct Slot {
    text: Option<Text>,
    /// Part of the text's hash, so that a miss need not look at the text.
    tag: u32,
    /// The tag of the last string that missed.
    candidate: u32,
}

impl Interner {
    /// One that suits an input of about this many bytes.
    pub fn for_input(bytes: usize) -> Self {
        let slots = (bytes / 8).clamp(1, MOST_SLOTS).next_power_of_two();
        Self { slots: vec![Slot::default(); slots], seed: RandomState::default() }
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> Result<Text, Refusal> {
        if text.len() > LONGEST {
            budget::reserve_text(text.len())?;
            return Ok(text.into());
        }
        let hash = self.seed.hash_one(text);
        let place = hash as usize & (self.slots.len() - 1);
        let (slot, tag) = (&mut self.slots[place], (hash >> u32::BITS) as u32);
        if slot.tag == tag
            && let Some(known) = slot.text.as_ref().filter(|known| known.as_str() == text)
        {
            return Ok(known.clone());
        }
        let new = Text::from(text);
        if std::mem::replace(&mut slot.candidate, tag) == tag {
            (slot.text, slot.tag) = (Some(new.clone()), tag);
        }
        Ok(new)
    }
}
