//! What a statement has read, for a write that must wait.
//!
//! `change! n + 1 'n` computes its value and then waits for another task's transaction. If that changes `n`, writing
//! the value would undo the change. Reads leave no trace, so the statement's text stands in for one: it is taken to have
//! read each guarded word, ref and matrix that it names, also in the functions that it names. Their values are noted
//! before the wait, and compared after it.

use std::rc::Rc;

use super::Place;
use crate::eval::{Machine, Outcome, failure};
use crate::value::{Bracket, Context, Form, Function, Home, Map, Path, Value, Word};

/// The most tokens that are kept of a statement, and the most that are looked at with its blocks and functions.
const MAX_KEPT: usize = 256;
const MAX_VISITED: usize = 4096;

/// The tokens of a statement, up to a word in it that writes.
pub struct Statement(pub(super) Box<[Value]>);

impl Statement {
    pub fn new(tokens: &[Value]) -> Rc<Self> {
        Rc::new(Self(tokens[tokens.len().saturating_sub(MAX_KEPT)..].into()))
    }
}

/// Where the value of the write that comes next is from.
pub enum Reading {
    Statement(Rc<Statement>),
    /// The place that is written.
    Target,
}

impl Reading {
    pub(super) fn without_blocks(self) -> Self {
        let Self::Statement(statement) = self else { return self };
        let is_block =
            |token: &&Value| matches!(token, Value::Block(block) if block.bracket() == Bracket::Curly);
        Self::Statement(Rc::new(Statement(
            statement.0.iter().filter(|token| !is_block(token)).cloned().collect(),
        )))
    }
}

/// Guarded places, each with what it held.
#[derive(Default)]
pub(super) struct Reads(Map<(usize, Option<Word>), Read>);

struct Read {
    part: Value,
    word: Option<Word>,
    held: Held,
}

enum Held {
    Nothing,
    Value(Value),
    Elements(Vec<f64>),
}

impl Held {
    fn at(part: &Value, word: Option<&Word>) -> Self {
        match (part, word) {
            (Value::Context(context), Some(word)) => context.get(word).map_or(Self::Nothing, Self::Value),
            (Value::Ref(cell), _) => Self::Value(cell.get()),
            (Value::Array(matrix), _) => Self::Elements(matrix.elements().to_vec()),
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

impl Reads {
    /// What the write to `target` has read.
    pub(super) fn of(m: &Machine, reading: Option<&Reading>, target: Place<'_>) -> Self {
        match reading {
            None => Self::default(),
            Some(Reading::Target) => Self::of_place(target),
            Some(Reading::Statement(statement)) => Self::of_tokens(m, &statement.0, target),
        }
    }

    pub(super) fn of_tokens(m: &Machine, tokens: &[Value], target: Place<'_>) -> Self {
        let target = if let Place::Contents(part) = target { part.part_address() } else { None };
        let mut search = Search { reads: Self::default(), target, functions: Vec::new(), left: MAX_VISITED };
        search.tokens(m.context(), &[], tokens);
        let mut next = 0;
        while let Some((function, context)) = search.functions.get(next).cloned() {
            search.tokens(&context, &function.spec, &function.body);
            next += 1;
        }
        search.reads
    }

    pub(super) fn of_place(place: Place<'_>) -> Self {
        let mut reads = Self::default();
        reads.note(place.part(), place.word());
        reads
    }

    fn note(&mut self, part: Value, word: Option<&Word>) {
        if let Some(address) = part.part_address().filter(|_| part.is_guarded()) {
            let read = || Read { held: Held::at(&part, word), word: word.cloned(), part };
            self.0.entry((address, word.cloned())).or_insert_with(read);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn has(&self, place: Place<'_>) -> bool {
        place
            .part()
            .part_address()
            .is_some_and(|address| self.0.contains_key(&(address, place.word().cloned())))
    }

    pub(super) fn require_unchanged(&self) -> Outcome<()> {
        let changed =
            self.0.values().filter(|read| !read.held.is_same(&Held::at(&read.part, read.word.as_ref())));
        let Some(read) = changed.min_by_key(|read| read.word.as_ref().map(Word::name)) else { return Ok(()) };
        let subject = match (&read.word, &read.part) {
            (Some(word), _) => format!("`{word}`"),
            (None, Value::Ref(_)) => "a ref".into(),
            (None, _) => "a matrix".into(),
        };
        let conflict =
            failure!("nothing is written, because {subject} has changed since this statement read it");
        Err(conflict.with_help("put the statement in `contexts/atomically`, which waits before it reads"))
    }
}

struct Search {
    reads: Reads,
    /// The ref or matrix that is written, until it has been named once: to name it as the target is not to read it.
    target: Option<usize>,
    /// Those that have been named, each with the context from which its words are looked up.
    functions: Vec<(Rc<Function>, Context)>,
    /// How many more tokens may be looked at.
    left: usize,
}

impl Search {
    fn tokens(&mut self, context: &Context, parameters: &[Value], tokens: &[Value]) {
        let mut blocks = vec![tokens];
        while let Some(tokens) = blocks.pop() {
            for (index, token) in tokens.iter().enumerate().take(self.left) {
                self.left -= 1;
                let (before, after) = (tokens[..index].last(), &tokens[index + 1..]);
                match (token, name_read_by(token, before)) {
                    (Value::Block(block), _) => blocks.push(block),
                    (Value::Path(path), _) => self.path(context, path, after),
                    (_, Some(word)) if !parameters.iter().any(|it| it.as_any_word() == Some(word)) => {
                        if let Some(value) = self.word(context, word) {
                            self.value(context, value, after);
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    fn word(&mut self, context: &Context, word: &Word) -> Option<Value> {
        let (holder, value) = context.find(word, |holder, slot| (holder.clone(), slot.get()))?;
        self.reads.note(holder.into(), Some(word));
        Some(value)
    }

    fn path(&mut self, context: &Context, path: &Path, after: &[Value]) {
        let (mut value, mut holder) = (Some(Value::from(context.clone())), context.clone());
        for step in &path.parts {
            value = match value {
                Some(Value::Context(context)) if step.name() == "_@" => context.parent().map(Value::from),
                Some(Value::Context(context)) => {
                    holder = context;
                    self.word(&holder, step)
                }
                Some(collection) => {
                    self.reads.note(collection.clone(), None);
                    if let Value::Dict(dict) = collection.into_plain() {
                        dict.get(step.name()).cloned()
                    } else {
                        None
                    }
                }
                None => return,
            };
        }
        if let Some(value) = value {
            self.value(&holder, value, after);
        }
    }

    /// Notes what can be read through a value that has been named, before the tokens `after`.
    fn value(&mut self, context: &Context, value: Value, after: &[Value]) {
        match value {
            Value::Context(named) if let Some(word) = key_in(after) => {
                if let Some(value) = self.word(&named, &word) {
                    self.value(&named, value, &after[2..]);
                }
            }
            Value::Context(named) if named.owner().is_guarded() => {
                for (word, slot) in named.bindings() {
                    self.reads.note(named.clone().into(), Some(&word));
                    self.reads.note(slot.get(), None);
                }
            }
            Value::Function(function)
                if !self.functions.iter().any(|(known, _)| Rc::ptr_eq(known, &function)) =>
            {
                let context = match &function.home {
                    Home::Below(home) | Home::Inside(home) => home.clone(),
                    Home::Caller => context.clone(),
                };
                self.functions.push((function, context));
            }
            part if self.target.is_some() && part.part_address() == self.target => self.target = None,
            part @ (Value::Ref(_) | Value::Array(_)) => self.reads.note(part, None),
            _ => {}
        }
    }
}

/// The word whose value a token reads. A lit-word only names one, unless it follows `get` or `val`.
fn name_read_by<'a>(token: &'a Value, before: Option<&Value>) -> Option<&'a Word> {
    match token {
        Value::Word(word) => Some(word),
        Value::Token(marked) => match marked.form {
            Form::Get | Form::Op | Form::Dot | Form::Pipe => Some(&marked.word),
            Form::Lit if matches!(before, Some(Value::Word(it)) if matches!(it.name(), "get" | "val")) => {
                Some(&marked.word)
            }
            _ => None,
        },
        _ => None,
    }
}

/// The key, if the tokens begin with `-> 'key` or `-> "key"`.
fn key_in(tokens: &[Value]) -> Option<Word> {
    match tokens {
        [arrow, key, ..] if arrow.as_any_word().is_some_and(|word| word.name() == "_->") => match key {
            Value::String(name) => Some(Word::new(name)),
            other => other.as_token(Form::Lit).cloned(),
        },
        _ => None,
    }
}
