//! What a statement has read, for a write that must wait.
//!
//! `change! n + 1 'n` computes its value and then waits for another task's transaction. If that changes `n`, writing
//! the value would undo the change. Reads leave no trace, so the statement's text stands in for one: it is taken to have
//! read each guarded word, ref and matrix that it names (`search.rs`). Their values are noted before the wait, and
//! compared after it.

use super::{Place, Reading, search};
use crate::budget;
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::value::{Context, Map, Value, Word};

/// The guarded places that some code names.
#[derive(Default)]
pub(super) struct Places {
    places: Map<(usize, Option<Word>), Value>,
    /// The contexts that it names as a whole, by address.
    contexts: Map<usize, Context>,
}

/// Guarded places, each with what it held.
#[derive(Default)]
pub(super) struct Reads(Vec<Read>);

struct Read {
    part: Value,
    word: Option<Word>,
    held: Contents,
}

enum Contents {
    Nothing,
    Value(Value),
    Elements(Vec<f64>),
}

impl Contents {
    fn at(part: &Value, word: Option<&Word>) -> Self {
        match (part, word) {
            (Value::Context(context), Some(word)) => context.get(word).map_or(Self::Nothing, Self::Value),
            (Value::Ref(cell), _) => Self::Value(cell.get()),
            (Value::Array(matrix), _) => {
                budget::touch(size_of_val(&matrix.elements()[..]));
                Self::Elements(matrix.elements().to_vec())
            }
            _ => Self::Nothing,
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nothing, Self::Nothing) => true,
            (Self::Value(left), Self::Value(right)) => left.is_identical(right),
            (Self::Elements(left), Self::Elements(right)) => {
                left.iter().map(|it| it.to_bits()).eq(right.iter().map(|it| it.to_bits()))
            }
            _ => false,
        }
    }
}

impl Places {
    /// What the write to `target` has read.
    pub(super) fn read_for(m: &Machine, reading: Option<&Reading>, target: Place<'_>) -> Self {
        match reading {
            None => Self::default(),
            Some(Reading::Target) => Self::only(target),
            Some(Reading::Statement(statement)) => search::read_by(m.context(), &statement.tokens, target),
        }
    }

    pub(super) fn only(place: Place<'_>) -> Self {
        let mut places = Self::default();
        places.note(place.part(), place.word());
        places
    }

    pub(super) fn note(&mut self, part: Value, word: Option<&Word>) {
        if let Some(address) = part.part_address().filter(|_| part.is_guarded()) {
            self.places.insert((address, word.cloned()), part);
        }
    }

    pub(super) fn note_whole(&mut self, context: Context) {
        self.contexts.insert(context.address(), context);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.places.is_empty() && self.contexts.is_empty()
    }

    pub(super) fn has(&self, place: Place<'_>) -> bool {
        let Some(address) = place.part().part_address() else { return false };
        let is_held_by = |context: &Context| match place {
            Place::Contents(_) => {
                context.slots().iter().any(|slot| slot.get().part_address() == Some(address))
            }
            _ => context.address() == address,
        };
        self.places.contains_key(&(address, place.word().cloned())) || self.contexts.values().any(is_held_by)
    }

    /// Notes what the places hold now.
    pub(super) fn read(mut self) -> Reads {
        for context in std::mem::take(&mut self.contexts).into_values() {
            for (word, slot) in context.bindings() {
                self.note(context.clone().into(), Some(&word));
                self.note(slot.get(), None);
            }
        }
        let read = |((_, word), part): ((usize, Option<Word>), Value)| Read {
            held: Contents::at(&part, word.as_ref()),
            word,
            part,
        };
        Reads(self.places.into_iter().map(read).collect())
    }
}

impl Reads {
    /// The places that hold something else now.
    pub(super) fn changed(&self) -> impl Iterator<Item = (&Value, Option<&Word>)> {
        let has_changed = |read: &&Read| !read.held.is_same(&Contents::at(&read.part, read.word.as_ref()));
        self.0.iter().filter(has_changed).map(|read| (&read.part, read.word.as_ref()))
    }

    pub(super) fn require_unchanged(&self) -> Outcome<()> {
        let first = self.changed().min_by_key(|(_, word)| word.map(Word::name));
        first.map_or(Ok(()), |(part, word)| Err(conflict(part, word)))
    }
}

/// The failure of a write whose value is out of date, because this place has changed.
pub(super) fn conflict(part: &Value, word: Option<&Word>) -> Signal {
    let subject = match (word, part) {
        (Some(word), _) => format!("`{word}`"),
        (None, Value::Ref(_)) => "a ref".into(),
        (None, _) => "a matrix".into(),
    };
    failure!("nothing is written, because {subject} has changed since this task read it")
        .with_help("put the read and the write in `contexts/atomically`, which waits before it reads")
}
