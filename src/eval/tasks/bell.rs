//! Waking the async calls of an engine from another thread, so that they learn of an interrupt.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::Waker;

use crate::value::Map;

/// The calls that have been idle at some time, by the address of their run.
#[derive(Debug, Default)]
pub struct Bell(Mutex<Map<usize, Waker>>);

impl Bell {
    fn listeners(&self) -> MutexGuard<'_, Map<usize, Waker>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn add(&self, run: usize, waker: Waker) {
        self.listeners().insert(run, waker);
    }

    pub(super) fn remove(&self, run: usize) {
        let waker = self.listeners().remove(&run);
        drop(waker);
    }

    pub fn ring(&self) {
        // A waker may run anything, so the lock is not held meanwhile.
        let wakers: Vec<_> = self.listeners().values().cloned().collect();
        wakers.into_iter().for_each(Waker::wake);
    }
}
