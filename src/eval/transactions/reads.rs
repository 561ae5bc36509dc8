//! What a statement has read, for a write that must wait.
//!
//! `change! n + 1 'n` computes its value and then waits for another task's transaction. If that changes `n`, writing
//! the value would undo the change. Reads leave no trace, so the statement's text stands in for one: it is taken to have
//! read each guarded word, ref and matrix that it names, also in the functions that it names. Their values are noted
//! before the wait, and compared after it.
//!
//! The text cannot tell where a parameter or an injected value has come from, as in `c/set c/n + 1`. So while a task is an
//! outsider to some transaction on a context, it runs plain code that leaves a [`Trace`] of the guarded words that it
//! reads. A statement that replaces such a word, with anything but a literal, counts as having read it.

use std::rc::Rc;

use super::Place;
use crate::budget;
use crate::eval::{Machine, Outcome, failure};
use crate::value::{Bracket, Context, Form, Function, Home, Map, Path, Value, Word};

/// The most tokens that are kept of a statement, and the most that are looked at with its blocks and functions.
const MAX_KEPT: usize = 256;
const MAX_VISITED: usize = 4096;

/// The tokens of a statement, up to a word in it that writes.
pub struct Statement {
    tokens: Box<[Value]>,
    /// Whether it puts a value in place of the one that is there, as `change!` does and `append!` does not.
    replaces: bool,
}

impl Statement {
    pub fn new(tokens: &[Value], replaces: bool) -> Rc<Self> {
        Rc::new(Self { tokens: tokens[tokens.len().saturating_sub(MAX_KEPT)..].into(), replaces })
    }

    /// Whether it is like `n:: 5`, `5 ::n` or `change! 5 'n`.
    fn writes_literal(&self) -> bool {
        match &*self.tokens {
            [_, value] | [Value::Word(_), value, _] if is_literal(value) => {
                !self.tokens.iter().any(is_operator)
            }
            [value, _] => is_literal(value),
            _ => false,
        }
    }
}

fn is_literal(token: &Value) -> bool {
    match token {
        Value::Integer(_) | Value::Decimal(_) | Value::String(_) => true,
        Value::Word(word) => matches!(word.name(), "true" | "false"),
        _ => false,
    }
}

fn is_operator(token: &Value) -> bool {
    [Form::Op, Form::Dot, Form::Pipe].iter().any(|&form| token.as_token(form).is_some())
}

/// The guarded words that a task has read since its last wait.
#[derive(Default)]
pub struct Trace(Named);

impl Machine<'_> {
    /// Plain code calls this before it looks up the first of the tokens. The others may be `-> 'key`.
    pub(in crate::eval) fn trace_read(&mut self, tokens: &Statement) {
        let (true, [first, after @ ..]) = (self.fuel.is_tracing, &*tokens.tokens) else { return };
        let named = std::mem::take(&mut self.trace.0);
        let mut search = Search { named, target: None, functions: Vec::new(), left: 0 };
        if let Value::Path(path) = first {
            search.path(self.context(), path, after);
        } else if let Some(value) =
            name_read_by(first, None).and_then(|word| search.word(self.context(), word))
        {
            search.value(self.context(), value, after);
        }
        // To name a context is not yet to read it.
        search.named.contexts.clear();
        self.trace.0 = search.named;
    }

    /// Whether the write that comes next replaces a word that the task has read, perhaps with a value made from that.
    pub(super) fn has_traced(&self, target: Place<'_>) -> bool {
        let Some(Reading::Statement(statement)) = &self.reading else { return false };
        self.fuel.is_tracing && statement.replaces && !statement.writes_literal() && self.trace.0.has(target)
    }

    #[inline]
    pub(in crate::eval) fn forget_trace(&mut self) {
        if !self.trace.0.is_empty() {
            self.trace = Trace::default();
        }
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
        let tokens = statement.tokens.iter().filter(|token| !is_block(token)).cloned().collect();
        Self::Statement(Rc::new(Statement { tokens, replaces: false }))
    }
}

/// The guarded places that some code names.
#[derive(Default)]
pub(super) struct Named {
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

impl Named {
    /// What the write to `target` has read.
    pub(super) fn by(m: &Machine, reading: Option<&Reading>, target: Place<'_>) -> Self {
        match reading {
            None => Self::default(),
            Some(Reading::Target) => Self::only(target),
            Some(Reading::Statement(statement)) => Self::by_tokens(m, &statement.tokens, target),
        }
    }

    pub(super) fn by_tokens(m: &Machine, tokens: &[Value], target: Place<'_>) -> Self {
        let target = if let Place::Contents(part) = target { part.part_address() } else { None };
        let mut search = Search { named: Self::default(), target, functions: Vec::new(), left: MAX_VISITED };
        search.tokens(m.context(), &[], tokens);
        let mut next = 0;
        while let Some((function, context)) = search.functions.get(next).cloned() {
            search.tokens(&context, &own_words(&function), &function.body);
            next += 1;
        }
        search.named
    }

    pub(super) fn only(place: Place<'_>) -> Self {
        let mut named = Self::default();
        named.note(place.part(), place.word());
        named
    }

    pub(super) fn note(&mut self, part: Value, word: Option<&Word>) {
        if let Some(address) = part.part_address().filter(|_| part.is_guarded()) {
            self.places.insert((address, word.cloned()), part);
        }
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
    pub(super) fn require_unchanged(&self) -> Outcome<()> {
        let changed =
            self.0.iter().filter(|read| !read.held.is_same(&Contents::at(&read.part, read.word.as_ref())));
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
    named: Named,
    /// The ref or matrix that is written, until it has been named once: to name it as the target is not to read it.
    target: Option<usize>,
    /// Those that have been named, each with the context from which its words are looked up.
    functions: Vec<(Rc<Function>, Context)>,
    /// How many more tokens may be looked at.
    left: usize,
}

impl Search {
    fn tokens(&mut self, context: &Context, own_words: &[Word], tokens: &[Value]) {
        let mut blocks = vec![(tokens, context.clone(), own_words)];
        while let Some((tokens, context, own_words)) = blocks.pop() {
            let mut rest = tokens.iter().enumerate().take(self.left);
            while let Some((index, token)) = rest.next() {
                self.left = self.left.saturating_sub(1);
                let (before, after) = (tokens[..index].last(), &tokens[index + 1..]);
                match (token, name_read_by(token, before)) {
                    (Value::Block(block), _) => blocks.push((block, context.clone(), own_words)),
                    (Value::Path(path), _) => self.path(&context, path, after),
                    (_, Some(word)) if !own_words.contains(word) => {
                        match (self.word(&context, word), after) {
                            // To run a block in a context reads only what the block names.
                            (Some(Value::Context(named)), [Value::Block(block), ..])
                                if runs_block_in_context(before) =>
                            {
                                blocks.extend([
                                    (&block[..], named, &[][..]),
                                    (block, context.clone(), own_words),
                                ]);
                                rest.next();
                            }
                            (Some(value), _) => self.value(&context, value, after),
                            (None, _) => {}
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    fn word(&mut self, context: &Context, word: &Word) -> Option<Value> {
        let (holder, value) = context.find(word, |holder, slot| (holder.clone(), slot.get()))?;
        self.named.note(holder.into(), Some(word));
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
                    self.named.note(collection.clone(), None);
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
                self.named.contexts.insert(named.address(), named);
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
            part @ (Value::Ref(_) | Value::Array(_)) => self.named.note(part, None),
            _ => {}
        }
    }
}

/// The parameters of a function, and the words that it sets before it has named them.
fn own_words(function: &Function) -> Vec<Word> {
    let mut own: Vec<_> = function.spec.iter().filter_map(Value::as_any_word).cloned().collect();
    if matches!(function.home, Home::Inside(_)) {
        return own;
    }
    // In `n: n + 1` the second `n` is still the outer one, so only a literal value counts.
    let body = &function.body[..function.body.len().min(MAX_KEPT)];
    for (index, token) in body.iter().enumerate() {
        let Some(word) = token.as_token(Form::Set) else { continue };
        let is_same = |token: &Value| token.as_any_word() == Some(word);
        if body.get(index + 1).is_some_and(is_literal)
            && !body.get(index + 2).is_some_and(is_operator)
            && !body[..index].iter().any(is_same)
        {
            own.push(word.clone());
        }
    }
    own
}

fn runs_block_in_context(token: Option<&Value>) -> bool {
    let word = match token {
        Some(Value::Path(path)) => path.parts.last(),
        Some(Value::Word(word)) => Some(word),
        _ => None,
    };
    word.is_some_and(|word| matches!(word.name(), r"do\in" | r"do\inside" | "atomically"))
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
