//! Changing a context's parent, and copying a context.

use std::rc::Rc;

use crate::budget;
use crate::value::{Context, Home, Owner, Role, Value, Word, epoch};

impl Context {
    /// Whether `other` is this context or lies above it.
    pub fn descends_from(&self, other: &Self) -> bool {
        // The first links are borrowed, since the answer is mostly among them.
        fn search(link: &Context, other: &Context, borrowed: usize) -> bool {
            match borrowed {
                _ if link.is_same(other) => true,
                0 => link.links().any(|link| link.is_same(other)),
                _ => link.parent.borrow().as_ref().is_some_and(|parent| search(parent, other, borrowed - 1)),
            }
        }
        search(self, other, 3)
    }

    /// Changes the parent and gives the old link. The caller rules out a loop.
    pub fn relink(&self, parent: Option<Self>) -> Option<Self> {
        debug_assert!(
            parent.as_ref().is_none_or(|parent| parent.links().take(8).all(|link| !link.is_same(self))),
            "a chain is never a loop"
        );
        if self.has_dependents.get() {
            epoch::note_relink();
        } else {
            epoch::note_change();

            if self.details().is_some() {
                self.details_mut().shortcuts.clear();
            }
        }
        self.summary.forget();
        parent.as_ref().inspect(|parent| parent.has_dependents.set(true));
        self.parent.replace(parent)
    }

    /// A link that shows this context's own words and then goes on with `parent`.
    pub fn proxy(&self, parent: Option<Self>, owner: Owner) -> Self {
        let proxy = Self::new(None, owner);
        proxy.become_proxy(self, parent);
        proxy
    }

    /// Makes an empty context show the own words of another, and then go on with `parent`.
    pub fn become_proxy(&self, shown: &Self, parent: Option<Self>) {
        parent.as_ref().inspect(|parent| parent.has_dependents.set(true));
        self.parent.replace(parent);
        self.role.set(Role::Proxy);
        self.details_mut().target = Some(shown.shown());
    }

    /// Makes it an empty context again. False if anything else still refers to it.
    pub fn empty_proxy(&mut self) -> bool {
        let is_alone = self.is_alone();
        if is_alone {
            self.summary.forget();
            self.parent.take();
            let details = &mut *self.details_mut();
            details.target = None;
            details.shortcuts.clear();
        }
        is_alone
    }

    /// If the ancestors of `other` lead back here: the parent that makes this context see them. Proxies stand for them
    /// and go on with the present parent, so that no chain is ever a loop.
    pub fn detour_through(&self, other: &Self, owner: Owner) -> Option<Option<Self>> {
        other.descends_from(self).then(|| {
            let detour: Vec<_> = other.links().take_while(|link| !link.is_same(self)).collect();
            let parent = self.parent.borrow().clone();
            detour.iter().rev().fold(parent, |parent, link| Some(link.proxy(parent, owner)))
        })
    }

    /// The own words, the docstring and the observers, for [`Self::restore`]. No script may get it, since it is not tracked.
    pub fn snapshot(&self) -> Self {
        let snapshot = Self::untracked(self.layout().clone(), self.owner().marked(false));
        snapshot.restore(self);
        snapshot
    }

    /// Takes the words, the docstring and the observers of a context whose layout this one's begins with.
    pub fn restore(&self, original: &Self) {
        self.copy_bindings(original);
        if self.details().is_some() || original.details().is_some() {
            let (own, original) = (&mut *self.details_mut(), original.details_mut());
            (own.doc, own.kind) = (original.doc.clone(), original.kind.clone());
            own.charge.add(size_of_val(&*original.observers).saturating_sub(size_of_val(&*own.observers)));
            own.observers.clone_from(&original.observers);
        }
    }

    pub fn forget_observers(&self, word: &Word) {
        if self.details().is_some() {
            let observers = &mut self.details_mut().observers;
            budget::touch(size_of_val(&**observers));
            observers.retain(|(observed, _)| observed != word);
        }
    }

    /// A copy below `parent`. Functions whose own context is the original belong to the copy in the copy.
    pub fn copy(&self, parent: Option<Self>, owner: Owner) -> Self {
        self.provide_all();
        let layout = if self.role.get().is_root() { self.layout().copy() } else { self.layout().clone() };
        let copy = Self::with_layout(layout, parent, owner);
        copy.restore(self);
        if self.role.get() == Role::PureCall {
            copy.role.set(Role::PureCall);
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
