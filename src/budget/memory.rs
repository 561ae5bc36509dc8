//! The count of bytes that values hold.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Deref;
use std::rc::Rc;

use super::{Refusal, poll};

/// The longest string, byte sequence or source text, in bytes.
pub const MAX_TEXT: usize = 512 << 20;
/// The most items in one block, list or dict, and the most cells in one table.
pub const MAX_ITEMS: usize = 100_000_000;

const ITEM_SIZE: usize = 16;
/// A request below this size is left to the next poll, which follows within one slice of work.
const SMALL: usize = 4096;

thread_local! {
    static USED: Cell<usize> = const { Cell::new(0) };
    #[cfg(test)]
    pub static ON_CHARGE: Cell<Option<fn()>> = const { Cell::new(None) };
}

/// The bytes held by all values on this thread.
#[inline]
pub fn used() -> usize {
    USED.get()
}

/// Records bytes that have been taken. The owner must [`refund`] them; [`Charge`] does both.
#[inline]
pub fn charge(bytes: usize) {
    #[cfg(test)]
    ON_CHARGE.get().inspect(|hook| hook());
    USED.set(USED.get().wrapping_add(bytes));
    poll::touch(bytes);
}

#[inline]
pub fn refund(bytes: usize) {
    USED.set(USED.get().wrapping_sub(bytes));
}

/// Asks whether `bytes` more fit, before they are taken. It records nothing.
#[inline]
pub fn reserve(bytes: usize) -> Result<(), Refusal> {
    if bytes < SMALL { Ok(()) } else { poll::make_room(bytes) }
}

/// Asks whether a string of `len` bytes may be made.
#[inline]
pub fn reserve_text(len: usize) -> Result<(), Refusal> {
    reserve(len.min(MAX_TEXT))?;
    if len > MAX_TEXT { Err(Refusal::TextTooLong) } else { Ok(()) }
}

/// Asks whether a collection of `count` items may be made.
#[inline]
pub fn reserve_items(count: usize) -> Result<(), Refusal> {
    reserve(count.min(MAX_ITEMS) * ITEM_SIZE)?;
    if count > MAX_ITEMS { Err(Refusal::TooManyItems) } else { Ok(()) }
}

/// Bytes that count as used for as long as this lives.
#[derive(Debug, Default)]
pub struct Charge(Cell<usize>);

impl Charge {
    pub fn new(bytes: usize) -> Self {
        charge(bytes);
        Self(Cell::new(bytes))
    }

    /// Reserves and then charges, for the scratch space of a long built-in.
    pub fn reserved(bytes: usize) -> Result<Self, Refusal> {
        reserve(bytes)?;
        Ok(Self::new(bytes))
    }

    pub fn add(&self, bytes: usize) {
        charge(bytes);
        self.0.set(self.0.get() + bytes);
    }
}

impl Clone for Charge {
    fn clone(&self) -> Self {
        Self::new(self.0.get())
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        refund(self.0.get());
    }
}

/// What the allocator and the reference counts add to each shared value.
const OVERHEAD: usize = 32;

/// A field that charges for the struct `T` that holds it, and takes no space.
pub struct Footprint<T>(PhantomData<fn() -> T>);

impl<T> Default for Footprint<T> {
    #[inline]
    fn default() -> Self {
        charge(size_of::<T>() + OVERHEAD);
        Self(PhantomData)
    }
}

impl<T> Clone for Footprint<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T> Drop for Footprint<T> {
    #[inline]
    fn drop(&mut self) {
        refund(size_of::<T>() + OVERHEAD);
    }
}

/// A `T` that pays for its own size.
pub struct Charged<T>(T, Footprint<T>);

impl<T> Charged<T> {
    pub fn shared(inner: T) -> Rc<Self> {
        Rc::new(Self(inner, Footprint::default()))
    }
}

impl<T> Deref for Charged<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
