//! Finding a word in a chain of contexts.
//!
//! A function's parent is its caller, so a chain is as long as the call stack and a plain walk would make
//! recursion quadratic. Three things cut the walk short, each for the lookups that the one before cannot help:
//!
//! 1. A word that none of the calls on the way can have takes the *far* [`Leap`], to the nearest context that lasts.
//!    That is how a script's own words are found from any depth.
//! 2. A call whose words are wanted far below becomes an *anchor*, and the *near* leap leads there.
//! 3. Any other long walk leaves [`Shortcut`]s behind.
//!
//! `uncached` has the plain walk, and the tests demand the same answers of both.

use std::rc::Weak;

use crate::budget;
use crate::value::{Context, Leap, Map, Role, Shortcut, Site, Slot, Value, Word, epoch};

/// A walk leaves a shortcut at every so many contexts.
const SHORTCUT_SPACING: usize = 16;
/// The most steps and leaps of the quick walk.
const NEARBY: usize = 8;
/// A word that is found past so many short-lived contexts makes an anchor.
const WORTH_AN_ANCHOR: usize = 2;
const SHORTCUT_COST: usize = 96;
/// What one step up a chain weighs against the limits, in bytes scanned.
const STEP_COST: usize = 16;

impl Context {
    /// What a word holds here or in the nearest ancestor that binds it.
    #[inline(always)]
    pub fn lookup(&self, word: &Word) -> Option<Value> {
        self.find(word, |_, slot| slot.get())
    }

    /// Shows the nearest binding of a word, and the context that has it, to `visit`, which must run no
    /// script code.
    #[inline(always)]
    pub fn find<R>(&self, word: &Word, visit: impl FnOnce(&Self, &Slot) -> R) -> Option<R> {
        if let Some(slot) = self.slot(word) {
            return Some(visit(self, slot));
        }
        let site = Site::new(word.clone());
        let holder = self.holder_for(&site)?;
        site.bound_in(&holder).map(|slot| visit(&holder, slot))
    }

    /// As [`Self::find`], but it gives up unless the word is where the site last found it, here or one leap away.
    /// The slot may be unbound. The summary must hold.
    #[inline(always)]
    pub fn find_known<R>(&self, site: &Site, visit: impl FnOnce(&Self, &Slot) -> Option<R>) -> Option<R> {
        #[cfg(test)]
        if super::uncached::is_on() {
            return None;
        }
        if let Some(slot) = site.known_in(self) {
            return visit(self, slot);
        }
        let (summary, bits) = (&self.summary, site.word.usage().hiding_bits());
        let outer = [&summary.far, &summary.near].into_iter().find(|leap| leap.is_open_to(bits))?.to.borrow();
        outer.as_ref().and_then(|outer| visit(outer, site.known_in(outer)?))
    }

    /// As [`Self::find`], for a site. It borrows its way through the first links, where most words are.
    #[inline(always)]
    pub fn find_nearby<R>(&self, site: &Site, visit: impl FnOnce(&Self, &Slot) -> Option<R>) -> Option<R> {
        #[cfg(test)]
        let is_cached = !super::uncached::is_on();
        #[cfg(not(test))]
        let is_cached = true;
        if is_cached && let Some(slot) = site.bound_in(self) {
            return visit(self, slot);
        }
        if is_cached && self.role.get() == Role::Ordinary {
            let next = self
                .open_leap(site.word.usage().hiding_bits())
                .map_or(&self.parent, |leap| &leap.to)
                .borrow();
            let next = next.as_ref()?;
            if let Some(slot) = site.bound_in(next) {
                return visit(next, slot);
            }
        }
        let holder = self.holder_for(site)?;
        visit(&holder, site.bound_in(&holder)?)
    }

    /// The nearest context that binds a site's word.
    #[inline(never)]
    pub fn holder_for(&self, site: &Site) -> Option<Self> {
        #[cfg(test)]
        if super::uncached::is_on() {
            return super::uncached::holder(self, &site.word);
        }
        let (bits, mut link, mut calls_passed) = (site.word.usage().hiding_bits(), self.clone(), 0);
        for _ in 0..NEARBY {
            let next = match link.open_leap(bits) {
                Some(leap) => leap.to.borrow().clone(),
                None if site.bound_in(&link).is_some() => {
                    if calls_passed >= WORTH_AN_ANCHOR {
                        link.layout().make_anchor();
                    }
                    return Some(link);
                }
                None if link.role.get() == Role::Ordinary => {
                    calls_passed += usize::from(link.layout().transient);
                    link.parent.borrow().clone()
                }
                None if let Some(shown) =
                    link.target().filter(|shown| shown.role.get() == Role::Ordinary) =>
                {
                    if site.bound_in(&shown).is_some() {
                        return Some(shown);
                    }
                    link.parent.borrow().clone()
                }
                None => return link.holder(&site.word),
            };
            link = next?;
        }
        link.holder(&site.word).inspect(|holder| holder.layout().make_anchor())
    }

    #[inline(always)]
    fn open_leap(&self, hiding_bits: u64) -> Option<&Leap> {
        [&self.summary.far, &self.summary.near]
            .into_iter()
            .find(|leap| leap.is_open_to(hiding_bits))
            .filter(|_| self.is_surveyed())
    }

    /// The nearest context that binds a word.
    #[inline(never)]
    pub fn holder(&self, word: &Word) -> Option<Self> {
        #[cfg(test)]
        if super::uncached::is_on() {
            return super::uncached::holder(self, word);
        }
        let (mut from, mut is_filtered) = (self.clone(), false);
        loop {
            let link = from.next_with_slot_for(word, &mut is_filtered)?;
            let shown = link.shown();
            if shown.slot(word).is_some_and(|slot| !is_filtered || slot.peek(Value::is_pure)) {
                return Some(shown);
            }
            budget::touch(STEP_COST);
            is_filtered |= shown.role.get() == Role::PureCall;
            from = link.parent.borrow().clone()?;
        }
    }

    /// The first link, from this one on, that may have the word. Notes a pure call passed on the way.
    fn next_with_slot_for(self, word: &Word, is_filtered: &mut bool) -> Option<Self> {
        let valid_for = (epoch::links(), word.usage().gains());
        let (mut next, mut steps, mut filtered_until) = (Some(self), 0, 0);
        let mut waypoints = Vec::new();
        while let Some(link) = next.take_if(|link| {
            !link.with_shown(|shown| shown.role.get().is_root() || shown.layout().find(word).is_some())
        }) {
            steps += 1;
            let passes_pure_call;
            (next, passes_pure_call) = link.leap(word, valid_for);
            if passes_pure_call {
                filtered_until = steps;
            }
            if steps % SHORTCUT_SPACING == 0 {
                waypoints.push((link, steps));
            }
        }
        budget::touch(steps * STEP_COST);
        for (waypoint, step) in waypoints {
            let to = next.as_ref().map_or_else(Weak::new, Self::downgrade);
            let shortcut = Shortcut { to, is_filtered: step <= filtered_until, valid_for };
            let mut details = waypoint.details_mut();
            if details.shortcuts.insert(word.clone(), shortcut).is_none() {
                details.charge.add(SHORTCUT_COST);
            }
        }
        *is_filtered |= filtered_until > 0;
        next
    }

    /// Goes as far up as is known to be free of the word, and tells whether that passed a pure call.
    fn leap(&self, word: &Word, valid_for: (u64, u64)) -> (Option<Self>, bool) {
        if let Some(details) = self.details()
            && let Some(shortcut) =
                details.shortcuts.get(word).filter(|shortcut| shortcut.valid_for == valid_for)
        {
            return (Self::upgrade(&shortcut.to), shortcut.is_filtered);
        }
        self.survey();
        let pure_call = Role::PureCall.hiding_bits();
        match self
            .open_leap(word.usage().hiding_bits() & !pure_call)
            .filter(|leap| leap.passed.get() != Leap::NOWHERE)
        {
            Some(leap) => (leap.to.borrow().clone(), !leap.is_open_to(pure_call)),
            None => {
                (self.parent.borrow().clone(), self.with_shown(|shown| shown.role.get() == Role::PureCall))
            }
        }
    }

    /// The context whose own words this link shows: itself, unless it is a proxy.
    pub fn shown(&self) -> Self {
        self.with_shown(Self::clone)
    }

    #[inline]
    pub(super) fn with_shown<R>(&self, look: impl FnOnce(&Self) -> R) -> R {
        match self.role.get() {
            Role::Proxy => look(self.target().as_ref().unwrap_or(self)),
            _ => look(self),
        }
    }

    /// The contexts that a lookup passes, nearest first.
    pub fn chain(&self) -> impl Iterator<Item = Self> + use<> {
        self.links().map(|link| link.shown())
    }

    pub(super) fn links(&self) -> impl Iterator<Item = Self> + use<> {
        std::iter::successors(Some(self.clone()), |link| {
            budget::touch(STEP_COST);
            link.parent.borrow().clone()
        })
    }

    /// Every word that a lookup from here finds, with its value, nearest first.
    pub fn visible(&self) -> Vec<(Word, Value)> {
        let (mut seen, mut visible, mut is_filtered) = (Map::default(), Vec::new(), false);
        for context in self.chain() {
            let entries = context.entries().into_iter().filter(|(_, value)| !is_filtered || value.is_pure());
            visible.extend(entries.filter(|(word, _)| seen.insert(word.clone(), ()).is_none()));
            is_filtered |= context.role.get() == Role::PureCall;
        }
        visible
    }
}
