//! The names by which built-ins and built-in contexts are written, and found again.

use std::rc::Rc;

use super::format::tag;
use super::{Decode, Encode, Flaw, Read, Written, sound};
use crate::eval::{Body, Machine};
use crate::value::{Builtin, Context, Role, Value, Word};

pub struct BuiltInName {
    /// Whether the path starts at the pure context, and not at the root.
    pub is_pure: bool,
    pub path: Vec<Word>,
}

impl BuiltInName {
    /// That of a built-in or a host function, if it leads there from `root`.
    pub fn of_word(m: &Machine, root: &Context, builtin: &Rc<Builtin>) -> Option<Self> {
        let declared = Body::declaration(builtin).map(std::ptr::from_ref);
        let mut families = m.library.families().filter(|family| family.context.is_some());
        let family = declared.and_then(|word| families.find(|it| it.words.as_ptr_range().contains(&word)));
        let path = family.and_then(|it| it.context).into_iter().chain([&*builtin.name]).map(Word::new);
        let name = Self { is_pure: root.role.get() == Role::PureRoot, path: path.collect() };
        matches!(name.find_in(root), Some(Value::Builtin(found)) if Rc::ptr_eq(&found, builtin))
            .then_some(name)
    }

    /// That of a root, or of a context that is a constant in the root that is its parent.
    pub fn of_context(context: &Context, parent: Option<Context>) -> Option<Self> {
        let named = |root: &Context, path| Self { is_pure: root.role.get() == Role::PureRoot, path };
        if context.role.get().is_root() {
            return Some(named(context, Vec::new()));
        }
        let root = parent.filter(|parent| parent.role.get().is_root())?;
        let place = root.slots().iter().position(|slot| {
            slot.state.get().is_permanent() && slot.context().is_some_and(|held| held.is_same(context))
        })?;
        let name = root.layout().words().get(place).cloned()?;
        Some(named(&root, vec![name]))
    }

    pub fn write(&self, encoder: &mut impl Encode) -> Written {
        let tag = if self.is_pure { tag::PURE_BUILT_IN } else { tag::BUILT_IN };
        encoder.byte(tag).texts(self.path.iter().map(Word::text))
    }

    /// What follows either tag.
    pub fn read<'a, D: Decode<'a>>(tag: u8, decoder: &mut D) -> Read<Self> {
        Ok(Self { is_pure: tag == tag::PURE_BUILT_IN, path: decoder.several(D::word)? })
    }

    /// What the path leads to from either root, through own words alone.
    pub fn find_in(&self, root: &Context) -> Option<Value> {
        self.path.iter().try_fold(Value::from(root.clone()), |holder, word| match holder {
            Value::Context(holder) => holder.get(word),
            _ => None,
        })
    }

    pub fn find(&self, m: &Machine) -> Read<Value> {
        let root = if self.is_pure { m.pure_root() } else { m.root() };
        self.path.iter().try_fold(Value::from(root.clone()), |holder, word| {
            let Value::Context(holder) = holder else { return sound(None) };
            // A module that is written in Rye is loaded on a machine of its own, since this one may be anywhere.
            let found = m.library.lookup_loading(&holder, word).map_err(Flaw::Stopped)?;
            found.ok_or_else(|| Flaw::Lacking(format!("the built-in `{word}`, which this program lacks")))
        })
    }
}
