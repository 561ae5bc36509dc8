//! Stopping an engine's calls from another thread.
//!
//! The other thread, or a signal handler, only raises a flag. Whichever call sees it first lowers it and counts the
//! interrupt. Each call knows the count with which it began, so all that are under way end, and no later one does.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Default)]
pub struct Interrupts {
    pub flag: Arc<AtomicBool>,
    heard: Cell<u64>,
}

impl Interrupts {
    /// How many there have been, not counting one whose flag is still up.
    #[inline]
    pub(super) fn heard(&self) -> u64 {
        self.heard.get()
    }

    #[inline]
    fn is_raised(&self) -> bool {
        self.flag.load(Ordering::Relaxed)
    }

    /// Spends an interrupt that is waiting on the calls that are under way.
    #[inline]
    pub fn listen(&self) {
        if self.is_raised() && self.flag.swap(false, Ordering::Relaxed) {
            self.heard.update(|heard| heard + 1);
        }
    }
}
