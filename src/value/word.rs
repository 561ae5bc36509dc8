//! Interned words.
//!
//! Two words are the same if they are the same pointer. The table of names holds them weakly, so a script
//! that invents words without end does not leak them.

use std::cell::RefCell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::{Rc, Weak};

use super::context::Usage;
use super::{Map, Text};
use crate::budget::Footprint;

thread_local! {
    static WORDS: RefCell<Map<Text, Weak<WordData>>> = RefCell::default();

}

#[derive(Clone)]
pub struct Word(Rc<WordData>);

struct WordData {
    name: Text,
    hidden: bool,
    usage: Usage,
    _footprint: Footprint<(Self, Text, Weak<Self>)>,
}

impl Word {
    pub fn new(name: &str) -> Self {
        let known = WORDS.try_with(|words| words.borrow().get(name).and_then(Weak::upgrade));
        known.ok().flatten().map(Self).unwrap_or_else(|| {
            let word = Self::make(name, false);
            let _ = WORDS
                .try_with(|words| words.borrow_mut().insert(word.text().clone(), Rc::downgrade(&word.0)));
            word
        })
    }

    /// A word that no script can spell, for a parameter without a name.
    pub fn hidden() -> Self {
        Self::make("_", true)
    }

    fn make(name: &str, hidden: bool) -> Self {
        let usage = Usage::new();
        Self(Rc::new(WordData { name: name.into(), hidden, usage, _footprint: Footprint::default() }))
    }

    #[inline]
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The name as a script writes it: that of an operator without its `_`.
    pub fn spelling(&self) -> &str {
        let is_operator =
            |rest: &&str| rest.starts_with(|first: char| first.is_ascii_punctuation() && first != '_');
        self.name().strip_prefix('_').filter(is_operator).unwrap_or(self.name())
    }

    pub fn text(&self) -> &Text {
        &self.0.name
    }

    pub fn is_hidden(&self) -> bool {
        self.0.hidden
    }

    /// Whether the word names a generic method when nothing binds it.
    pub fn is_generic(&self) -> bool {
        self.name().starts_with(|first: char| first.is_ascii_uppercase())
    }

    #[inline(always)]
    pub fn usage(&self) -> &Usage {
        &self.0.usage
    }
}

impl Drop for WordData {
    fn drop(&mut self) {
        if !self.hidden {
            let _ = WORDS.try_with(|words| words.borrow_mut().remove(&self.name));
        }
    }
}

impl PartialEq for Word {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Word {}

impl Hash for Word {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Rc::as_ptr(&self.0).hash(state);
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
