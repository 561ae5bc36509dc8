//! The slots of a context.

use std::cell::OnceCell;

use super::Slot;

/// An array of slots that can grow while it is borrowed: the values move to a bigger array, and the old one
/// stays, empty, for whoever still looks at it.
#[derive(Default)]
pub struct Slots {
    slots: Box<[Slot]>,
    bigger: OnceCell<Box<Slots>>,
}

impl Slots {
    #[inline]
    pub fn new(len: usize) -> Self {
        Self { slots: std::iter::repeat_with(Slot::default).take(len).collect(), bigger: OnceCell::new() }
    }

    #[inline(always)]
    fn newest(&self) -> &Self {
        let mut newest = self;
        while let Some(bigger) = newest.bigger.get() {
            std::hint::cold_path();
            newest = bigger;
        }
        newest
    }

    #[inline(always)]
    pub fn view(&self) -> &[Slot] {
        &self.newest().slots
    }

    /// Whether it has `len` slots, and has never grown.
    #[inline(always)]
    pub fn is_fit_for(&self, len: usize) -> bool {
        self.slots.len() >= len && self.bigger.get().is_none()
    }

    /// Makes room for `len` slots. Earlier views go stale.
    pub fn grow(&self, len: usize) {
        let old = self.newest();
        // Small arrays grow fast to keep the chain short; large ones must not overshoot a memory limit.
        let factor = if old.slots.len() < 4096 { 4 } else { 2 };
        let new = old.bigger.get_or_init(|| Box::new(Self::new(len.max(old.slots.len() * factor).max(8))));
        new.slots.iter().zip(&old.slots).for_each(|(new, old)| new.move_from(old));
    }
}
