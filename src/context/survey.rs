//! Working out the summary of a chain: which built-ins it ends in and shadows, and where its leaps lead.

use crate::budget;
use crate::value::{BuiltinAccess, Context, Leap, Role, epoch};

/// So many links are surveyed by recursion, and any more through a list.
const BORROWED: usize = 6;

impl Context {
    #[inline(always)]
    pub fn is_surveyed(&self) -> bool {
        self.summary.links.get() == epoch::links()
    }

    /// Makes the summary hold.
    #[inline(always)]
    pub fn survey(&self) {
        if !self.is_surveyed() {
            self.survey_chain(BORROWED);
        }
    }

    #[inline(always)]
    pub fn access(&self) -> BuiltinAccess {
        self.survey();
        self.summary.access.get()
    }

    /// Surveys this context, and each ancestor that has lost its summary.
    #[inline(never)]
    fn survey_chain(&self, borrowed: usize) {
        let parent = self.parent.borrow();
        match parent.as_ref().filter(|parent| !parent.is_surveyed()) {
            None => {}
            Some(parent) if borrowed > 0 => parent.survey_chain(borrowed - 1),
            Some(parent) => {
                let unknown: Vec<_> = parent.links().take_while(|link| !link.is_surveyed()).collect();
                budget::touch(unknown.len() * size_of::<Self>());
                unknown.iter().rev().for_each(|link| link.survey_chain(0));
            }
        }
        self.summarize_below(parent.as_ref());
    }

    /// Takes the summary from that of the parent, which must hold.
    #[inline(always)]
    pub fn summarize_below(&self, parent: Option<&Self>) {
        debug_assert!(parent.is_none_or(Self::is_surveyed));
        let (summary, layout, role) = (&self.summary, self.layout(), self.role.get());
        let (shadows, shown_role) = self.with_shown(|shown| {
            let layout = shown.layout();
            layout.summarize();
            (layout.shadows(), shown.role.get())
        });
        let above = parent.map(|parent| &parent.summary);
        summary.links.set(epoch::links());
        summary.shadowed.set(shadows | above.map_or(0, |above| above.shadowed.get()));
        summary.access.set(match role {
            Role::Root => BuiltinAccess::All,
            _ if role == Role::PureRoot || shown_role == Role::PureCall => BuiltinAccess::Pure,
            _ => above.map_or(BuiltinAccess::Nothing, |above| above.access.get()),
        });
        let own = layout.hides() | role.hiding_bits();
        let go_on = |leap: &Leap, above: &Leap| leap.set(own | above.passed.get(), above.to.borrow().clone());
        match parent.filter(|_| layout.transient) {
            None => {
                summary.far.set(Leap::NOWHERE, None);
                summary.near.set(Leap::NOWHERE, None);
            }
            Some(parent) if parent.summary.far.passed.get() == Leap::NOWHERE => {
                summary.far.set(own, Some(parent.clone()));
                summary.near.set(Leap::NOWHERE, None);
            }
            Some(parent) => {
                go_on(&summary.far, &parent.summary.far);
                if parent.layout().is_anchor() {
                    summary.near.set(own, Some(parent.clone()));
                } else {
                    go_on(&summary.near, &parent.summary.near);
                }
            }
        }
    }
}
