//! The string context: a store of text in which `#key#` expands.
//!
//! Each engine and each sandbox has one scope of [`Keys`], and sees those around it. A task may open more on top with
//! `ctx-scope`. A key is read from the innermost scope that has it, and always written to the innermost of all.

mod expansion;

pub use expansion::{ExpansionError, MAX_KEY, expand, fill_once};

use crate::budget::Charge;
use crate::value::{Map, Text};

/// One scope of the string context.
#[derive(Clone, Default)]
pub struct Keys {
    texts: Map<Text, Text>,
    charge: Charge,
}

impl Keys {
    pub fn get(&self, key: &str) -> Option<Text> {
        self.texts.get(key).cloned()
    }

    pub fn names(&self) -> impl Iterator<Item = Text> {
        self.texts.keys().cloned()
    }

    pub fn set(&mut self, key: Text, text: Text) {
        self.texts.insert(key, text);
        self.charge.resize(self.texts.capacity() * size_of::<(Text, Text)>());
    }

    /// Tells whether the key was there.
    pub fn unset(&mut self, key: &str) -> bool {
        self.texts.remove(key).is_some()
    }

    /// One scope with all that some scopes show, which are given outermost first. None if there are none.
    #[cfg(feature = "tasks")]
    pub fn merged(scopes: &[Self]) -> Option<Self> {
        let (outermost, inner) = scopes.split_first()?;
        let mut merged = outermost.clone();
        inner
            .iter()
            .flat_map(|scope| &scope.texts)
            .for_each(|(key, text)| merged.set(key.clone(), text.clone()));
        Some(merged)
    }
}
