//! Chains of contexts: lookup, linking, the cycle collector and the string context.

use crate::value::{Context, Value, Word};

impl Context {
    /// What a word holds here or in the nearest ancestor that binds it.
    pub fn lookup(&self, _word: &Word) -> Option<Value> {
        todo!()
    }

    /// Every word that a lookup from here finds, with its value, nearest first.
    pub fn visible(&self) -> Vec<(Word, Value)> {
        todo!()
    }
}
