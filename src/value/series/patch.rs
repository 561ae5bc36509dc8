//! Changing a series that has other holders, without copying it.
//!
//! In `b:: put b i v`, or `change! b ++ [ x ] 'b`, the old series is still held while the new one is made, and is dropped
//! a moment later. To copy it each time would make a loop quadratic. So the new series is the old one and a *patch*, a
//! short list of changes. The patch is applied when somebody wants the items as a slice. By then the old series has
//! nearly always gone, and it is applied in place. If not, that is the copy which was put off.
//!
//! So a change costs constant time while each version replaces the last. Where old versions stay alive, a patch grows
//! to the square root of the length, and is then applied to a copy.
//!
//! A slice cannot be refused, so that copy is made unasked, and the next poll sees if it was too much. One such copy
//! is within twice the limit. Code that reads two series with no poll between them uses [`Series::read`], which asks.
//!
//! The base of a patch has no patch of its own, so there are no chains.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use super::{Extra, Items, Series};
use crate::budget::{self, Charge, MAX_ITEMS, Refusal};
use crate::bug::bug;
use crate::value::Value;
use crate::value::trace::Tracer;

/// A shorter series is quicker to copy.
const SHORTEST_PATCHED: usize = 24;

/// A value for an index, which may be the length; or none, to cut the series off there.
type Change = (usize, Option<Value>);

pub(super) struct Patched {
    len: usize,
    /// The base and the changes to it, until they have been applied.
    pending: RefCell<Option<(Series, Vec<Change>)>>,
    applied: OnceCell<Series>,
    /// How often an item has been searched for in the changes.
    searches: Cell<usize>,
}

impl Patched {
    pub fn len(&self) -> usize {
        self.len
    }

    /// The series with the changes made. Its account is that of `charge`, whoever happens to ask.
    pub fn applied(&self, charge: &Charge) -> &Series {
        self.applied.get_or_init(|| {
            let (mut series, changes) = self
                .pending
                .take()
                .unwrap_or_else(|| bug!("a patch is applied twice").or(Default::default()));
            budget::paying(charge.account(), || {
                if series.storage().is_none() {
                    let mut copy = Vec::with_capacity(series.len().max(self.len));
                    copy.extend_from_slice(&series);
                    series = Series::new(copy.into(), series.bracket());
                }
                series
                    .storage()
                    .into_iter()
                    .zip([changes])
                    .for_each(|((items, start), changes)| apply(items, start, changes));
            });
            debug_assert!(series.patched().is_none() && series.len() == self.len);
            series
        })
    }

    /// Whether applying it takes no copy.
    fn is_cheap(&self) -> bool {
        self.pending
            .borrow()
            .as_ref()
            .is_none_or(|(base, _)| base.holders() == 1 && base.base().0.holders() == 1)
    }

    pub fn item(&self, index: usize, charge: &Charge) -> Option<Value> {
        self.searches.update(|searches| searches + 1);
        if self.is_cheap() || self.searches.get() > self.len.isqrt() {
            return self.applied(charge).item(index);
        }
        let pending = self.pending.borrow();
        let (base, changes) = pending.as_ref().filter(|_| index < self.len)?;
        budget::touch(size_of_val(&**changes));
        let changed = changes.iter().rev().find_map(|(at, value)| value.as_ref().filter(|_| *at == index));
        changed.cloned().or_else(|| base.item(index))
    }

    pub fn trace(&self, tracer: &mut Tracer) {
        self.applied.get().inspect(|series| series.trace_into(tracer));
        if let Ok(Some((base, changes))) = self.pending.try_borrow().as_deref() {
            base.trace_into(tracer);
            changes.iter().flat_map(|(_, value)| value).for_each(|value| tracer.value(value));
        }
    }
}

fn apply(items: &mut Items, start: usize, changes: impl IntoIterator<Item = Change>) {
    for (index, value) in changes {
        match (value, items.get_mut(start + index)) {
            (Some(value), Some(item)) => std::mem::replace(item, value).discard(),
            (Some(value), None) => items.push_regardless(value),
            (None, _) => items.truncate(start + index),
        }
    }
}

impl Series {
    /// The items and how many of them are left out in front, if nothing else can see them. A queue leaves more and more
    /// out, and these are dropped when they are the greater part.
    fn storage(&mut self) -> Option<(&mut Items, usize)> {
        let data = Rc::get_mut(&mut self.0)?;
        match data.extra.get_mut().map(|extra| &mut **extra) {
            None => Some((&mut data.items, 0)),
            Some(extra) if extra.holds_only_a_cursor() => Some((&mut data.items, 0)),
            Some(Extra { view: Some((base, start)), code, .. }) if code.get().is_none() => {
                let items = base.own_items()?;
                if *start > items.len() / 2 {
                    items.drain(..std::mem::take(start));
                }
                Some((items, *start))
            }
            Some(_) => None,
        }
    }

    /// Asks for the copy that applying its patch would take, of the account that would pay for it.
    #[inline(never)]
    pub(super) fn ask_for_copy(&self) -> Result<(), Refusal> {
        match self.patched() {
            Some(patched) if !patched.is_cheap() => {
                budget::paying(self.charge().account(), || budget::reserve_items(patched.len))
            }
            _ => Ok(()),
        }
    }

    /// Becomes the series with the patch applied, if it has one.
    pub(super) fn shed_patch(&mut self) -> Result<bool, Refusal> {
        let Some(patched) = self.patched() else { return Ok(false) };
        self.ask_for_copy()?;
        *self = patched.applied(self.charge()).clone();
        Ok(true)
    }

    /// Makes changes, which add items at the end one by one, or else are a single one.
    #[inline(never)]
    pub(super) fn alter(&mut self, changes: impl ExactSizeIterator<Item = Change>) -> Result<(), Refusal> {
        let (len, count) = (self.len(), changes.len());
        let earlier = self
            .patched()
            .map_or(0, |patched| patched.pending.borrow().as_ref().map_or(0, |(_, earlier)| earlier.len()));
        if self.patched().is_some_and(|patched| patched.is_cheap() || earlier > len.isqrt()) {
            self.shed_patch()?;
        }
        if let Some((items, start)) = self.storage() {
            let mut changes = changes.peekable();
            items.reserve(
                if changes.peek().is_some_and(|(index, value)| *index == len && value.is_some()) {
                    count
                } else {
                    0
                },
            )?;
            apply(items, start, changes);
            return Ok(());
        } else if len < SHORTEST_PATCHED || count > len / 2 || len + count > MAX_ITEMS || self.cursor() > 0 {
            return self.edit(|items| items.reserve(count).map(|()| apply(items, 0, changes)));
        }
        let pending = self.patched().and_then(|patched| patched.pending.borrow().clone());
        let (base, mut all) = pending.unwrap_or_else(|| (self.clone(), Vec::new()));
        budget::reserve(count * size_of::<Change>())?;
        let mut len = len;
        all.reserve_exact(count);
        all.extend(
            changes.inspect(|(index, value)| len = if value.is_some() { len.max(index + 1) } else { *index }),
        );
        let (size, pending) = (size_of_val(&*all), RefCell::new(Some((base, all))));
        let patched = Patched { len, pending, applied: OnceCell::new(), searches: Cell::new(0) };
        *self = Self::assemble(
            Items::default(),
            self.bracket(),
            Some(Extra { patched: Some(patched), ..Extra::default() }),
        );
        self.charge().add(size);
        Ok(())
    }

    /// The only indexes at which it can differ from `older`, if it is just that with a patch.
    pub(in crate::value) fn changed_since(&self, older: &Self) -> Option<Vec<usize>> {
        let pending = self.patched()?.pending.borrow();
        let (base, changes) = pending.as_ref()?;
        let older = older.patched().map_or(Some(older), |patched| patched.applied.get())?;
        Rc::ptr_eq(&base.0, &older.0).then(|| changes.iter().map(|(index, _)| *index).collect())
    }
}
