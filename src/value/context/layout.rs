//! Which word lives in which slot.
//!
//! Contexts made by the same code share one layout, so compiled code can address their words by number. A
//! layout only ever gains words; a context that lacks one of them leaves that slot unbound. What is once
//! known about a word's slot therefore stays true.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::budget::{Charge, Footprint};
use crate::value::{Map, Word, epoch};

/// The most words that are searched without an index.
const SMALL: usize = 8;
/// A shared layout stops growing here, so that no context pays much for the words of its siblings.
const MAX_SHARED: usize = 64;
const WORD_COST: usize = 48;

thread_local! {
    static LAST_ID: Cell<u64> = const { Cell::new(0) };
}

pub struct Layout {
    /// Never zero and never used again.
    pub id: u64,
    /// Whether it is for calls and other contexts that come and go. A lookup jumps over all of these when
    /// none ever had the word.
    pub transient: bool,
    /// The arity and the body of the function whose calls have it, by which `recur-if` finds that.
    pub function: RefCell<Option<(usize, crate::value::WeakSeries)>>,
    /// The bits of all its words.
    filter: Cell<u64>,
    len: Cell<usize>,
    words: RefCell<Vec<Word>>,
    index: RefCell<Map<Word, u32>>,
    charge: Charge,
    _footprint: Footprint<Self>,
}

impl Layout {
    pub fn new(transient: bool) -> Rc<Self> {
        LAST_ID.set(LAST_ID.get() + 1);
        let (function, filter, len, words, index, charge, _footprint) = Default::default();
        Rc::new(Self {
            id: LAST_ID.get(),
            transient,
            function,
            filter,
            len,
            words,
            index,
            charge,
            _footprint,
        })
    }

    /// A layout of words that shadow nothing new: the built-ins, or a copy of another layout.
    pub fn of(words: impl IntoIterator<Item = Word>) -> Rc<Self> {
        let layout = Self::new(false);
        let words = words.into_iter();
        layout.index.borrow_mut().reserve(words.size_hint().0);
        words.for_each(|word| layout.push(word));
        layout
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    pub fn words(&self) -> std::cell::Ref<'_, Vec<Word>> {
        self.words.borrow()
    }

    #[inline(always)]
    pub fn find(&self, word: &Word) -> Option<usize> {
        let usage = word.usage();
        match usage.hint.get() {
            (id, slot) if id == self.id => Some(slot as usize),
            _ if !self.may_have(word) => None,
            _ => self.search(word),
        }
    }

    #[inline(always)]
    pub fn filter(&self) -> u64 {
        self.filter.get()
    }

    #[inline(always)]
    pub fn may_have(&self, word: &Word) -> bool {
        self.filter.get() & word.usage().bit != 0
    }

    #[inline(never)]
    fn search(&self, word: &Word) -> Option<usize> {
        let slot = if self.len() <= SMALL {
            self.words.borrow().iter().position(|known| known == word)?
        } else {
            *self.index.borrow().get(word)? as usize
        };
        word.usage().hint.set((self.id, slot as u32));
        Some(slot)
    }

    /// The slot of a word, which is added if need be. None if the layout is shared and full.
    pub fn find_or_add(self: &Rc<Self>, word: &Word) -> Option<usize> {
        let is_full = self.len() >= MAX_SHARED && Rc::strong_count(self) > 1;
        self.find(word).or_else(|| (!is_full).then(|| self.add(word)))
    }

    /// Adds a word that the layout lacks.
    pub fn add(&self, word: &Word) -> usize {
        word.note_binding();
        if self.transient {
            word.usage().transient.set(true);
        }
        self.push(word.clone());
        self.len() - 1
    }

    fn push(&self, word: Word) {
        self.filter.set(self.filter.get() | word.usage().bit);
        self.charge.add(WORD_COST);
        let mut words = self.words.borrow_mut();
        words.push(word);
        self.len.set(words.len());
        if words.len() > SMALL {
            let mut index = self.index.borrow_mut();
            let indexed = index.len();
            index.extend(words[indexed..].iter().cloned().zip(indexed as u32..));
        }
    }
}

impl Word {
    /// Records that the word may no longer mean the built-in of that name.
    pub fn note_binding(&self) {
        let usage = self.usage();
        usage.gains.set(usage.gains.get() + 1);
        if usage.assumed.replace(false) {
            epoch::note_shadowing();
        }
    }
}
