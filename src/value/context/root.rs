//! A root binds each built-in only when it is first asked for, so an engine costs the same however many there are.

use super::{BindingFlags, Context, Layout, Role, Slot};
use crate::budget;
use crate::value::{Owner, Value, Word};

/// Words that a host adds rank after all built-ins.
const FIRST_OWN_RANK: u32 = 1 << 31;

/// The built-ins, which this layer cannot name.
pub trait Vocabulary {
    /// What a name means in a root, and its rank in a listing.
    fn make(&self, root: &Context, name: &str) -> Option<(Value, u32)>;

    fn names(&self) -> Vec<&'static str>;
}

impl Context {
    pub fn new_root(vocabulary: &'static dyn Vocabulary, role: Role, owner: Owner) -> Self {
        let root = Self::with_layout(Layout::of_root(), None, owner);
        root.role.set(role);
        root.next_order.set(FIRST_OWN_RANK);
        root.details_mut().vocabulary = Some(vocabulary);
        root
    }

    /// Binds a built-in that this root has not been asked for before.
    #[cold]
    pub(super) fn provide(&self, word: &Word) -> Option<&Slot> {
        let vocabulary = self.details()?.vocabulary.filter(|_| self.layout().find(word).is_none())?;
        budget::paying(self.charge.account(), || {
            let (value, rank) = vocabulary.make(self, word.name())?;
            let index = self.layout().push(word.clone());
            self.make_room();
            let slot = &self.slots()[index];
            slot.fill(value, rank);
            slot.state.set(BindingFlags::CONSTANT);
            Some(slot)
        })
    }

    /// Binds all of them, if this is a root.
    pub fn provide_all(&self) {
        let vocabulary = self.details().and_then(|details| details.vocabulary);
        for name in vocabulary.map(Vocabulary::names).unwrap_or_default() {
            self.provide(&budget::paying(self.charge.account(), || Word::new(name)));
        }
    }
}
