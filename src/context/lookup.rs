//! Finding a word in a chain of contexts.
//!
//! A function's parent is its caller, so a chain is as long as the call stack and a plain walk would make
//! recursion quadratic. Two things cut the walk short. A word that no call ever bound jumps over all calls
//! at once, to the [`ChainSummary`]'s outer context. Any other long walk leaves [`Shortcut`]s behind.

use std::rc::{Rc, Weak};

use crate::budget;
use crate::value::{BuiltinAccess, ChainSummary, Context, Map, Role, Shortcut, Slot, Value, Word, epoch};

/// A walk leaves a shortcut at every so many contexts.
const SHORTCUT_SPACING: usize = 16;
/// So many contexts are quicker to walk than to skip.
const NEARBY: usize = 4;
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
        #[cfg(test)]
        if super::uncached::is_on() {
            return self.holder(word).and_then(|holder| Some(visit(&holder, holder.slot(word)?)));
        }
        if let Some(slot) = self.slot(word) {
            return Some(visit(self, slot));
        } else if !word.usage().transient.get() {
            if let Some(outer) = self.unfiltered_outer()
                && let Some(slot) = outer.slot(word)
            {
                return Some(visit(&outer, slot));
            }
        } else if self.role.get() == Role::Ordinary
            && let Some(parent) = &*self.parent.borrow()
            && let Some(slot) = parent.slot(word)
        {
            return Some(visit(parent, slot));
        }
        let holder = self.holder(word)?;
        holder.slot(word).map(|slot| visit(&holder, slot))
    }

    /// As [`Self::find`], but it gives up unless the word's hint leads straight to a slot, which may be unbound.
    /// That covers a script's own words from any depth, and the words of a context and of its parent.
    #[inline(always)]
    pub fn find_hinted<R>(&self, word: &Word, visit: impl FnOnce(&Self, &Slot) -> Option<R>) -> Option<R> {
        #[cfg(test)]
        if super::uncached::is_on() {
            return None;
        }
        if let Some(slot) = self.hinted_slot(word) {
            return visit(self, slot);
        } else if !word.usage().transient.get() && self.layout().transient {
            let outer = self.unfiltered_outer()?;
            return visit(&outer, outer.hinted_slot(word)?);
        } else if self.role.get() != Role::Ordinary || self.layout().may_have(word) {
            return None;
        }
        let parent = self.parent.borrow();
        parent.as_ref().and_then(|parent| visit(parent, parent.hinted_slot(word)?))
    }

    /// As [`Self::find_hinted`], for a word a few contexts further up, such as a host's word seen from a sandbox.
    #[inline(always)]
    pub fn find_nearby<R>(&self, word: &Word, visit: impl FnOnce(&Self, &Slot) -> Option<R>) -> Option<R> {
        #[cfg(test)]
        if super::uncached::is_on() {
            return None;
        }
        let skips_calls = self.layout().transient && !word.usage().transient.get();
        let mut link = if skips_calls { self.unfiltered_outer()? } else { self.clone() };
        for _ in 0..NEARBY {
            if let Some(slot) = link.hinted_slot(word) {
                return visit(&link, slot);
            } else if link.role.get() != Role::Ordinary || link.layout().find(word).is_some() {
                return None;
            }
            let parent = link.parent.borrow().clone()?;
            link = parent;
        }
        None
    }

    #[inline(always)]
    fn unfiltered_outer(&self) -> Option<Self> {
        let scope = self.scope.borrow();
        let scope = scope.as_ref().filter(|scope| scope.links == epoch::links() && !scope.is_filtered)?;
        Self::upgrade(&scope.outer)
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

    /// The first link, from this one on, whose layout has the word. Notes a pure call passed on the way.
    fn next_with_slot_for(self, word: &Word, is_filtered: &mut bool) -> Option<Self> {
        let valid_for = (epoch::links(), word.usage().gains.get());
        let (mut next, mut steps, mut filtered_until) = (Some(self), 0, 0);
        let mut waypoints = Vec::new();
        while let Some(link) =
            next.take_if(|link| !link.with_shown(|shown| shown.layout().find(word).is_some()))
        {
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
        if !word.usage().transient.get() && self.layout().transient {
            let scope = self.scope();
            return (Self::upgrade(&scope.outer), scope.is_filtered);
        }
        (self.parent.borrow().clone(), self.with_shown(|shown| shown.role.get() == Role::PureCall))
    }

    /// The context whose own words this link shows: itself, unless it is a proxy.
    pub fn shown(&self) -> Self {
        self.with_shown(Self::clone)
    }

    #[inline]
    fn with_shown<R>(&self, look: impl FnOnce(&Self) -> R) -> R {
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

    #[inline(always)]
    pub fn access(&self) -> BuiltinAccess {
        let known = self
            .scope
            .borrow()
            .as_ref()
            .filter(|scope| scope.links == epoch::links())
            .map(|scope| scope.access);
        known.unwrap_or_else(|| self.survey().access)
    }

    #[inline(always)]
    pub fn scope(&self) -> Rc<ChainSummary> {
        self.known_scope().unwrap_or_else(|| self.survey())
    }

    #[inline(always)]
    fn known_scope(&self) -> Option<Rc<ChainSummary>> {
        self.scope.borrow().as_ref().filter(|scope| scope.links == epoch::links()).cloned()
    }

    /// Gives the context of a call its scope, and tells what it sees.
    #[inline(always)]
    pub fn inherit_scope(&self, parent: &Self, is_pure: bool) -> BuiltinAccess {
        if let (Some(own), Some(parents)) = (&*self.scope.borrow(), &*parent.scope.borrow())
            && Rc::ptr_eq(own, parents)
            && own.links == epoch::links()
            && !is_pure
        {
            return own.access;
        }
        self.replace_scope(parent, is_pure)
    }

    #[inline(never)]
    fn replace_scope(&self, parent: &Self, is_pure: bool) -> BuiltinAccess {
        let scope = if is_pure { parent.scope().filtered() } else { parent.scope() };
        self.scope.borrow_mut().insert(scope).access
    }

    /// Works out the scope of this context, and of each ancestor that has lost its own.
    #[inline(never)]
    fn survey(&self) -> Rc<ChainSummary> {
        let (mut unknown, mut next, mut above) = (Vec::new(), self.parent.borrow().clone(), None);
        while let Some(ancestor) = next.take() {
            above = ancestor.known_scope();
            if above.is_none() {
                next = ancestor.parent.borrow().clone();
                unknown.push(ancestor);
            }
        }
        budget::touch(unknown.len() * STEP_COST);
        let above = unknown.iter().rev().fold(above, |above, ancestor| Some(ancestor.adopt_scope(above)));
        self.adopt_scope(above)
    }

    fn adopt_scope(&self, above: Option<Rc<ChainSummary>>) -> Rc<ChainSummary> {
        let links = epoch::links();
        let above = above.unwrap_or_else(|| {
            Rc::new(ChainSummary {
                outer: Weak::new(),
                is_filtered: false,
                access: BuiltinAccess::Nothing,
                links,
            })
        });
        let is_pure_call = self.with_shown(|shown| shown.role.get() == Role::PureCall);
        let scope = if !self.layout().transient {
            let access = match self.role.get() {
                Role::Root => BuiltinAccess::All,
                role if role == Role::PureRoot || is_pure_call => BuiltinAccess::Pure,
                _ => above.access,
            };
            Rc::new(ChainSummary { outer: self.downgrade(), is_filtered: false, access, links })
        } else if is_pure_call {
            above.filtered()
        } else {
            above
        };
        self.scope.replace(Some(scope.clone()));
        scope
    }
}

impl ChainSummary {
    /// The scope of a pure call below this one.
    pub fn filtered(self: Rc<Self>) -> Rc<Self> {
        if self.is_filtered {
            return self;
        }
        Rc::new(Self {
            outer: self.outer.clone(),
            is_filtered: true,
            access: BuiltinAccess::Pure,
            links: self.links,
        })
    }
}
