//! Sharing of the strings that a reader meets again and again.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use crate::budget::{self, Refusal};
use crate::value::Text;

/// Longer strings are seldom repeated.
const LONGEST: usize = 48;
/// Few enough for the strings to stay in the processor's cache.
const MOST_SLOTS: usize = 1 << 13;

/// A cache of fixed size in which a new string replaces whichever had its slot, so input with no repeats
/// costs no memory.
pub struct Interner {
    /// The hash comes along so that a miss need not look at the old string.
    slots: Vec<Option<(u64, Text)>>,
    seed: RandomState,
}

impl Interner {
    /// One that suits an input of about this many bytes.
    pub fn for_input(bytes: usize) -> Self {
        let slots = (bytes / 8).clamp(1, MOST_SLOTS).next_power_of_two();
        Self { slots: vec![None; slots], seed: RandomState::default() }
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> Result<Text, Refusal> {
        if text.len() > LONGEST {
            budget::reserve_text(text.len())?;
            return Ok(text.into());
        }
        let hash = self.seed.hash_one(text);
        let place = hash as usize & (self.slots.len() - 1);
        Ok(match &mut self.slots[place] {
            Some((known_hash, known)) if *known_hash == hash && known.as_str() == text => known.clone(),
            slot => slot.insert((hash, text.into())).1.clone(),
        })
    }
}
