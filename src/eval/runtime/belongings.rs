//! What a snapshot needs to know of an engine or sandbox besides its words.

use std::any::Any;
use std::rc::Weak;

use super::owners::OwnerTables;
use crate::eval::Machine;
use crate::value::{Context, Text, Value, Word};

/// An owner's own generic methods and string keys, without those that it only sees. Both are sorted by name.
#[derive(Default)]
pub struct Belongings {
    /// Each with its kind and its name.
    pub methods: Vec<(Word, Word, Value)>,
    pub keys: Vec<(Text, Text)>,
}

impl Machine<'_> {
    /// Those of the owner of a context.
    pub fn belongings(&self, context: &Context) -> Belongings {
        let holder = self.holder_of(context);
        let details = holder.details();
        let attachment = details.as_ref().and_then(|details| details.attachment.as_deref());
        let Some(tables) = attachment.and_then(|it| (it as &dyn Any).downcast_ref::<OwnerTables>()) else {
            return Belongings::default();
        };
        let mut methods: Vec<_> = tables
            .methods
            .iter()
            .map(|((kind, name), it)| (kind.clone(), name.clone(), it.clone()))
            .collect();
        methods.sort_unstable_by(|a, b| (a.0.name(), a.1.name()).cmp(&(b.0.name(), b.1.name())));
        let with_text = |key: Text| tables.keys.get(&key).map(|text| (key, text));
        let mut keys: Vec<_> = tables.keys.names().filter_map(with_text).collect();
        keys.sort_unstable_by(|a, b| a.0.as_str().cmp(&b.0));
        Belongings { methods, keys }
    }

    /// To be called before code gives a context another parent. A sandbox may do that to itself, and its snapshot must
    /// still know which parent it shares with others.
    pub fn remember_given_parent(&self, context: &Context) {
        if self.running_sandbox().is_some_and(|sandbox| sandbox.is_same(context)) {
            let given = context.parent().as_ref().map_or_else(Weak::new, Context::downgrade);
            context.details_mut().given_parent.get_or_insert(given);
        } else if context.details().is_some() {
            context.details_mut().given_parent = None;
        }
    }
}
