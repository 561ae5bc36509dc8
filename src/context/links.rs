//! Changing a context's parent, and copying a context.

use std::rc::Rc;

use crate::value::{Context, Home, Owner, Role, Value, epoch};

impl Context {
    /// Whether `other` is this context or lies above it.
    pub fn descends_from(&self, other: &Self) -> bool {
        self.links().any(|link| link.is_same(other))
    }

    /// Changes the parent and gives the old link. The caller rules out a loop.
    pub fn relink(&self, parent: Option<Self>) -> Option<Self> {
        if self.has_dependents.get() {
            epoch::note_relink();
        } else {
            epoch::note_change();
            self.scope.take();
            if self.details().is_some() {
                self.details_mut().shortcuts.clear();
            }
        }
        parent.as_ref().inspect(|parent| parent.has_dependents.set(true));
        self.parent.replace(parent)
    }

    /// A link that shows this context's own words and then goes on with `parent`.
    pub fn proxy(&self, parent: Option<Self>, owner: Owner) -> Self {
        let proxy = Self::new(parent, owner);
        proxy.role.set(Role::Proxy);
        proxy.details_mut().target = Some(self.shown());
        proxy
    }

    /// The parent that makes this context see `other` and its ancestors. Where those lead back here, proxies
    /// stand for them and go on with the present parent, so that no chain is ever a loop.
    pub fn detour_through(&self, other: &Self, owner: Owner) -> Option<Self> {
        if !other.descends_from(self) {
            return Some(other.clone());
        }
        let detour: Vec<_> = other.links().take_while(|link| !link.is_same(self)).collect();
        let parent = self.parent.borrow().clone();
        detour.iter().rev().fold(parent, |parent, link| Some(link.proxy(parent, owner)))
    }

    /// A copy below `parent`. Functions whose own context is the original belong to the copy in the copy.
    pub fn copy(&self, parent: Option<Self>, owner: Owner) -> Self {
        let copy = Self::with_layout(self.layout().clone(), parent, owner);
        copy.copy_bindings(self);
        if self.role.get() == Role::PureCall {
            copy.role.set(Role::PureCall);
        }
        if let Some(details) = self.details() {
            let mut copied = copy.details_mut();
            (copied.doc, copied.kind) = (details.doc.clone(), details.kind.clone());
            copied.observers.clone_from(&details.observers);
            copied.charge.add(size_of_val(&*details.observers));
        }
        for slot in copy.slots() {
            slot.edit(|value| {
                if let Value::Function(function) = value
                    && matches!(&function.home, Home::Below(home) | Home::Inside(home) if home.is_same(self))
                    && let Home::Below(home) | Home::Inside(home) = &mut Rc::make_mut(function).home
                {
                    *home = copy.clone();
                }
            });
        }
        copy
    }
}
