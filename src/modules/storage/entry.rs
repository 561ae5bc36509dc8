//! The units in which a store is written, read and undone, as they are in memory.

use crate::bug::bug;
use crate::eval::Machine;
use crate::value::{BindingFlags, Context, Kind, Role, Shape, Text, Value, Word};

use super::format::Id;

/// Names an entry: a word of a context, or else the head of a part.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key {
    pub part: Id,
    pub word: Option<Word>,
}

impl Key {
    /// None if the format has no such name.
    pub fn named(part: Id, name: &str) -> Option<Self> {
        Some(Self {
            part,
            word: if name.is_empty() { None } else { Some(Word::new(name.strip_prefix(':')?)) },
        })
    }

    pub fn name(&self) -> String {
        self.word.as_ref().map_or_else(String::new, |word| [":", word.name()].concat())
    }
}

pub enum Entry {
    Unbound,
    Word { value: Value, state: BindingFlags, rank: u32 },
    Context { doc: Text, parent: Option<Context>, is_isolate: bool, is_pure_call: bool },
    Ref(Value),
    Matrix(Shape, Vec<f64>),
}

impl Entry {
    pub fn read(m: &Machine, part: &Value, word: Option<&Word>) -> Self {
        match (part, word) {
            (Value::Context(context), Some(word)) => context.slot(word).map_or(Self::Unbound, |slot| {
                Self::Word { value: slot.get(), state: slot.state.get(), rank: slot.order.get() }
            }),
            (Value::Context(context), None) => Self::Context {
                doc: context.doc().unwrap_or_default(),
                parent: m.own_parent(context),
                is_isolate: context.kind().is_some(),
                is_pure_call: context.role.get() == Role::PureCall,
            },
            (Value::Ref(cell), _) => Self::Ref(cell.get()),
            (Value::Array(matrix), _) => Self::Matrix(matrix.shape(), matrix.elements().to_vec()),
            _ => Self::Unbound,
        }
    }

    /// Whether it can be the state of this part, or of this word of it.
    pub fn fits(&self, part: &Value, word: Option<&Word>) -> bool {
        match (self, part, word) {
            (Self::Unbound | Self::Word { .. }, Value::Context(_), Some(_)) => true,
            (Self::Context { .. }, Value::Context(_), None) | (Self::Ref(_), Value::Ref(_), None) => true,
            (Self::Matrix(shape, _), Value::Array(matrix), None) => *shape == matrix.shape(),
            _ => false,
        }
    }
}

/// Puts entries in place, with no script noticing. False if that would have made a chain of parents a loop; a context
/// has then been left without its parent.
pub fn place(m: &mut Machine, entries: impl IntoIterator<Item = (Value, Option<Word>, Entry)>) -> bool {
    let mut moves = Vec::new();
    for (part, word, entry) in entries {
        match (part, word, entry) {
            (Value::Context(context), Some(word), Entry::Word { value, state, rank }) => {
                bind(&context, &word, value, state, rank);
            }
            (Value::Context(context), Some(word), _) => {
                if let Some(slot) = context.slot(&word) {
                    slot.state.take();
                    slot.take();
                }
            }
            (Value::Context(context), None, Entry::Context { doc, parent, is_isolate, is_pure_call }) => {
                let isolate = || Kind::new(Word::new(Kind::ISOLATE), Vec::new().into(), context.owner());
                let kind = is_isolate.then(|| context.kind().unwrap_or_else(isolate));
                let mut details = context.details_mut();
                (details.doc, details.kind) = (Some(doc).filter(|doc| !doc.is_empty()), kind);
                drop(details);
                context.role.set(if is_pure_call { Role::PureCall } else { Role::Ordinary });
                if m.own_parent(&context).map(|it| it.address()) != parent.as_ref().map(Context::address) {
                    moves.push((context, parent));
                }
            }
            (Value::Ref(cell), _, Entry::Ref(contents)) => {
                _ = cell.edit(|held| std::mem::replace(held, contents))
            }
            (Value::Array(matrix), _, Entry::Matrix(_, elements)) => {
                matrix.elements_mut().copy_from_slice(&elements)
            }
            _ => bug!("an entry does not fit its part").or(()),
        }
    }
    moves.is_empty() || m.without_loans(|| relink(moves))
}

/// Observers belong to the opening, so they stay as they are.
fn bind(context: &Context, word: &Word, value: Value, state: BindingFlags, rank: u32) {
    let state = if context.is_observed(word) {
        state.with(BindingFlags::OBSERVED)
    } else {
        state.without(BindingFlags::OBSERVED)
    };
    let next = context.next_order.get().max(rank.saturating_add(1));
    context.define(word, value, state);
    if let Some(slot) = context.slot(word) {
        slot.order.set(rank);
    }
    context.next_order.set(next);
}

/// All old links go first, since a new one may turn an old one around.
fn relink(moves: Vec<(Context, Option<Context>)>) -> bool {
    for (context, _) in moves.iter().filter(|(context, _)| context.parent().is_some()) {
        context.has_dependents.set(true);
        context.relink(None);
    }
    moves.into_iter().fold(true, |is_sound, (context, parent)| {
        let is_loop = parent.as_ref().is_some_and(|parent| parent.descends_from(&context));
        context.has_dependents.set(true);
        context.relink(parent.filter(|_| !is_loop));
        is_sound && !is_loop
    })
}
