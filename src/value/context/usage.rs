//! The bits by which a word is known in the masks of layouts and chains.
//!
//! A mask can say "no context here has the word" in one instruction. Two words may share a bit, which costs time and
//! changes nothing else. A word gets a bit of each kind only when it first needs one, so most programs have no two
//! that share. Nothing here makes a lookup slow by itself: a bit matters only while a layout with it is on the chain.

use std::cell::Cell;

use super::epoch;

thread_local! {
    /// The last bit given out, of each kind.
    static LAST_BITS: [Cell<u32>; 3] = const { [const { Cell::new(0) }; 3] };
}

/// The bit that every word hides behind. A pure call sets it, so that no lookup leaps over one unawares.
pub const PURE_CALL_BIT: u64 = 1 << 63;

enum Kind {
    Filter,
    Hiding,
    Shadowing,
}

fn next_bit(kind: Kind) -> u64 {
    LAST_BITS.with(|last| {
        let last = &last[kind as usize];
        1 << last.replace((last.get() + 1) % 63)
    })
}

pub struct Usage {
    filter_bit: u64,
    hiding_bits: Cell<u64>,
    shadowing_bit: Cell<u64>,
    gains: Cell<u64>,
    /// Whether compiled code takes it for the built-in of that name, on the ground that no layout ever had it.
    is_assumed: Cell<bool>,
}

impl Usage {
    pub(in crate::value) fn new() -> Self {
        Self {
            filter_bit: next_bit(Kind::Filter),
            hiding_bits: Cell::new(PURE_CALL_BIT),
            shadowing_bit: Cell::new(0),
            gains: Cell::new(0),
            is_assumed: Cell::new(false),
        }
    }

    /// Its bit among all the words of a layout.
    #[inline(always)]
    pub(super) fn filter_bit(&self) -> u64 {
        self.filter_bit
    }

    /// Its bit among the words of short-lived contexts, if one ever had it, and [`PURE_CALL_BIT`].
    #[inline(always)]
    pub fn hiding_bits(&self) -> u64 {
        self.hiding_bits.get()
    }

    /// Its bit among the shadowed built-ins, or none.
    pub(super) fn shadowing_bit(&self) -> u64 {
        self.shadowing_bit.get()
    }

    /// How many layouts have gained it, the root's library aside. While that stays, so does every "not here".
    #[inline(always)]
    pub fn gains(&self) -> u64 {
        self.gains.get()
    }

    /// Records that code is about to take the word for a built-in. Gives the bit that must then be clear in the
    /// chain's mask of shadowed built-ins. It is none if nothing ever had the word, and the epoch moves if that ends.
    pub fn assume(&self) -> u64 {
        if self.gains() == 0 {
            self.is_assumed.set(true);
            return 0;
        }
        self.require_shadowing_bit()
    }

    pub(super) fn note_gain(&self) {
        self.gains.update(|gains| gains + 1);
        if self.is_assumed.take() {
            self.require_shadowing_bit();
        }
    }

    pub(super) fn require_hiding_bit(&self) -> u64 {
        if self.hiding_bits() == PURE_CALL_BIT {
            self.hiding_bits.set(PURE_CALL_BIT | next_bit(Kind::Hiding));
        }
        self.hiding_bits() & !PURE_CALL_BIT
    }

    pub(super) fn require_shadowing_bit(&self) -> u64 {
        if self.shadowing_bit() == 0 {
            self.shadowing_bit.set(next_bit(Kind::Shadowing));
            epoch::note_shadowing();
        }
        self.shadowing_bit()
    }
}
