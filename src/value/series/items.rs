//! The storage of a series.

use std::ops::{Deref, DerefMut};

use super::SeriesData;
use crate::budget::{self, Charge, MAX_ITEMS, Refusal};
use crate::value::Value;

/// A vector of values that asks for memory before it grows. Results of unknown size are built in one.
pub struct Items(Vec<Value>, Charge);

impl Default for Items {
    #[inline]
    fn default() -> Self {
        Vec::new().into()
    }
}

/// The bytes that items take once they are a series.
#[inline]
fn size_of_items(items: &Vec<Value>) -> usize {
    budget::footprint::<SeriesData>() + items.capacity() * size_of::<Value>()
}

impl Items {
    #[inline]
    pub fn with_capacity(count: usize) -> Result<Self, Refusal> {
        budget::reserve_items(count)?;
        Ok(Vec::with_capacity(count).into())
    }

    /// Collects values, and can be stopped while it does.
    pub fn collect(values: impl IntoIterator<Item = Value>) -> Result<Self, Refusal> {
        let mut values = values.into_iter();
        let mut items = Self::with_capacity(values.size_hint().0)?;
        values.try_for_each(|value| items.push(value).and_then(|()| budget::work(1)))?;
        Ok(items)
    }

    #[inline]
    pub fn push(&mut self, value: Value) -> Result<(), Refusal> {
        if self.0.len() == self.0.capacity() {
            self.grow(1)?;
        }
        self.0.push(value);
        Ok(())
    }

    pub fn extend_from_slice(&mut self, values: &[Value]) -> Result<(), Refusal> {
        if self.0.capacity() - self.0.len() < values.len() {
            self.grow(values.len())?;
        }
        self.0.extend_from_slice(values);
        Ok(())
    }

    /// Asks for room for so many more.
    pub(super) fn reserve(&mut self, more: usize) -> Result<(), Refusal> {
        if self.0.capacity() - self.0.len() < more { self.grow(more) } else { Ok(()) }
    }

    /// As [`Self::push`], for what cannot be refused. The next poll sees if that was too much.
    pub(super) fn push_regardless(&mut self, value: Value) {
        let must_grow = self.0.len() == self.0.capacity();
        if must_grow {
            self.0.reserve_exact(self.0.len() / 4 + 4);
            self.1.resize(size_of_items(&self.0));
        }
        self.0.push(value);
    }

    pub(super) fn charge(&self) -> &Charge {
        &self.1
    }

    /// Moves the values out, to be dropped.
    pub(super) fn take_uncharged(&mut self) -> Self {
        Self(std::mem::take(&mut self.0), Charge::default())
    }

    pub fn pop(&mut self) -> Option<Value> {
        self.0.pop()
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// Moves the items of a range out.
    pub fn drain(&mut self, range: impl std::ops::RangeBounds<usize>) -> std::vec::Drain<'_, Value> {
        self.0.drain(range)
    }

    #[inline(never)]
    fn grow(&mut self, more: usize) -> Result<(), Refusal> {
        let (len, before) = (self.0.len(), self.0.capacity());
        // Doubling is quickest while it is cheap; a large vector grows by a quarter to waste less.
        let step = if len < 1 << 16 { len.max(4) } else { len / 4 };
        let capacity = (len + more).max((len + step).min(MAX_ITEMS));
        budget::reserve_items(capacity - before)?;
        if capacity > MAX_ITEMS {
            return Err(Refusal::TooManyItems);
        }
        self.0.try_reserve_exact(capacity - len).map_err(|_| Refusal::Memory)?;
        self.1.resize(size_of_items(&self.0));
        Ok(())
    }
}

impl From<Vec<Value>> for Items {
    #[inline]
    fn from(items: Vec<Value>) -> Self {
        let charge = Charge::new(size_of_items(&items));
        Self(items, charge)
    }
}

impl Deref for Items {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl DerefMut for Items {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Value] {
        &mut self.0
    }
}

impl Drop for Items {
    #[inline]
    fn drop(&mut self) {
        while let Some(item) = self.0.pop() {
            item.discard();
        }
    }
}
