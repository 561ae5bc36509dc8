//! Which word lives in which slot.
//!
//! Contexts made by the same code share one layout, so compiled code can address their words by number. A
//! layout only ever gains words; a context that lacks one of them leaves that slot unbound. What is once
//! known about a word's slot therefore stays true.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::budget::{self, Charge};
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
    /// Whether it is for calls and other contexts that come and go. A lookup leaps over all of these that lack its word.
    pub transient: bool,
    /// The arity and the body of the function whose calls have it, by which `recur-if` finds that.
    pub function: RefCell<Option<(usize, crate::value::WeakSeries)>>,

    /// Whether lookups from far below find words in it, so that a leap should stop here too.
    is_anchor: Cell<bool>,
    /// Whether the summary of a chain has taken in its masks, which then cannot change unnoticed.
    is_summarized: Cell<bool>,
    /// Whether it is a root's, whose words shadow nothing but where a host has put its own in place of a built-in.
    is_root: bool,
    filter: Cell<u64>,
    hides: Cell<u64>,
    shadows: Cell<u64>,
    /// The value of [`epoch::shadowings`] for which `shadows` is complete.
    shadowings: Cell<u32>,
    len: Cell<usize>,
    words: RefCell<Vec<Word>>,
    index: RefCell<Map<Word, u32>>,
    charge: Charge,
}

impl Layout {
    pub fn new(transient: bool) -> Rc<Self> {
        Self::empty(transient, false)
    }

    pub fn of_root() -> Rc<Self> {
        Self::empty(false, true)
    }

    fn empty(transient: bool, is_root: bool) -> Rc<Self> {
        LAST_ID.set(LAST_ID.get() + 1);
        Rc::new(Self {
            id: LAST_ID.get(),
            transient,
            is_anchor: Cell::new(false),
            is_summarized: Cell::new(false),
            is_root,
            function: RefCell::default(),
            filter: Cell::new(0),
            hides: Cell::new(0),
            shadows: Cell::new(0),
            shadowings: Cell::new(epoch::shadowings()),
            len: Cell::new(0),
            words: RefCell::default(),
            index: RefCell::default(),
            charge: Charge::new(budget::footprint::<Self>()),
        })
    }

    /// A lasting layout with the same words in the same slots.
    pub fn copy(&self) -> Rc<Self> {
        let copy = Self::new(false);
        copy.index.borrow_mut().reserve(self.len());
        for word in self.words().iter() {
            copy.shadows.update(|shadows| shadows | word.usage().shadowing_bit());
            copy.push(word.clone());
        }
        copy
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
        if self.filter.get() & word.usage().filter_bit() == 0 {
            None
        } else if self.len() <= SMALL {
            self.words.borrow().iter().position(|known| known == word)
        } else {
            self.search(word)
        }
    }

    #[inline(never)]
    fn search(&self, word: &Word) -> Option<usize> {
        self.index.borrow().get(word).map(|&slot| slot as usize)
    }

    /// The hiding bits of its words, if it is transient.
    #[inline(always)]
    pub fn hides(&self) -> u64 {
        self.hides.get()
    }

    /// The shadowing bits of its words, as of the last [summary](Self::summarize).
    #[inline(always)]
    pub fn shadows(&self) -> u64 {
        self.shadows.get()
    }

    /// Brings the masks up to date for the summary of a chain.
    #[inline(always)]
    pub fn summarize(&self) {
        self.is_summarized.set(true);
        if self.shadowings.replace(epoch::shadowings()) != epoch::shadowings() && !self.is_root {
            self.gather_shadows();
        }
    }

    #[cold]
    fn gather_shadows(&self) {
        budget::touch(self.len() * size_of::<Word>());
        self.shadows.set(self.words().iter().fold(0, |shadows, word| shadows | word.usage().shadowing_bit()));
    }

    #[inline(always)]
    pub fn is_anchor(&self) -> bool {
        self.is_anchor.get()
    }

    pub fn make_anchor(&self) {
        if self.transient && !self.is_anchor.replace(true) {
            epoch::note_relink();
        }
    }

    /// The slot of a word, which is added if need be. None if the layout is shared and full.
    pub fn find_or_add(self: &Rc<Self>, word: &Word) -> Option<usize> {
        let is_full = self.len() >= MAX_SHARED && Rc::strong_count(self) > 1;
        self.find(word).or_else(|| (!is_full).then(|| self.add(word)))
    }

    /// Adds a word that the layout lacks.
    pub fn add(&self, word: &Word) -> usize {
        word.usage().note_gain();
        let hides = if self.transient { word.usage().require_hiding_bit() } else { 0 };
        self.widen_masks(hides, word.usage().shadowing_bit());
        self.push(word.clone())
    }

    /// Records that a root's word no longer means the built-in of that name.
    pub(super) fn note_replaced(&self, word: &Word) {
        word.usage().note_gain();
        self.widen_masks(0, word.usage().require_shadowing_bit());
    }

    fn widen_masks(&self, hides: u64, shadows: u64) {
        let is_news = hides & !self.hides() != 0 || shadows & !self.shadows() != 0;
        self.hides.update(|known| known | hides);
        self.shadows.update(|known| known | shadows);
        if is_news && self.is_summarized.take() {
            epoch::note_relink();
        }
    }

    /// Adds a word without the masks hearing of it: a built-in, which shadows nothing.
    pub(super) fn push(&self, word: Word) -> usize {
        debug_assert!(self.find(&word).is_none(), "a layout has each word once");
        self.filter.update(|filter| filter | word.usage().filter_bit());
        self.charge.add(WORD_COST);
        let mut words = self.words.borrow_mut();
        words.push(word);
        self.len.set(words.len());
        if words.len() > SMALL {
            let mut index = self.index.borrow_mut();
            let indexed = index.len();
            index.extend(words[indexed..].iter().cloned().zip(indexed as u32..));
        }
        words.len() - 1
    }
}
