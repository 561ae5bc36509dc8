//! Finding the guarded places that some code names, without running it.
//!
//! The search goes through the code's blocks and through the functions that it names, and looks each word up as it stands
//! now. It errs on the side of finding too much, except that it gives up after some thousands of tokens.

use std::rc::Rc;

use super::Place;
use super::reads::Places;
use super::statement::{MAX_TOKENS, is_literal, is_operator};
use crate::value::{Context, Form, Function, Home, Path, Value, Word};

/// The most tokens that are looked at, with blocks and functions.
const MAX_VISITED: usize = 4096;

/// What tokens that run in a context read, on their way to a write to `target`.
pub(super) fn read_by(context: &Context, tokens: &[Value], target: Place<'_>) -> Places {
    let target = if let Place::Contents(part) = target { part.part_address() } else { None };
    Search { target, ..Search::default() }.through(context, tokens)
}

/// Adds what the lookup of a word or a path reads.
pub(super) fn add_lookup(known: Places, context: &Context, token: &Value) -> Places {
    let mut search = Search { found: known, ..Search::default() };
    if let Value::Path(path) = token {
        search.path(context, path);
    } else if let Some(word) = name_read_by(token, None) {
        search.word(context, word);
    }
    search.found
}

#[derive(Default)]
struct Search {
    found: Places,
    /// The ref or matrix that is written, until it has been named once: to name it as the target is not to read it.
    target: Option<usize>,
    /// Those that have been named, each with the context from which its words are looked up.
    functions: Vec<(Rc<Function>, Context)>,
    /// How many more tokens may be looked at.
    left: usize,
}

impl Search {
    fn through(mut self, context: &Context, tokens: &[Value]) -> Places {
        self.left = MAX_VISITED;
        self.tokens(context, &[], tokens);
        let mut next = 0;
        while let Some((function, context)) = self.functions.get(next).cloned() {
            self.tokens(&context, &own_words(&function), &function.body);
            next += 1;
        }
        self.found
    }

    fn tokens(&mut self, context: &Context, own_words: &[Word], tokens: &[Value]) {
        let mut blocks = vec![(tokens, context.clone(), own_words)];
        while let Some((tokens, context, own_words)) = blocks.pop() {
            let mut rest = tokens.iter().enumerate().take(self.left);
            while let Some((index, token)) = rest.next() {
                self.left = self.left.saturating_sub(1);
                let (before, after) = (tokens[..index].last(), &tokens[index + 1..]);
                match (token, name_read_by(token, before)) {
                    (Value::Block(block), _) => blocks.push((block, context.clone(), own_words)),
                    (Value::Path(path), _) => {
                        if let Some((value, holder)) = self.path(&context, path) {
                            self.value(&holder, value, after);
                        }
                    }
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
        self.found.note(holder.into(), Some(word));
        Some(value)
    }

    /// Gives the value at the end, with the last context on the way.
    fn path(&mut self, context: &Context, path: &Path) -> Option<(Value, Context)> {
        let (mut value, mut holder) = (Some(Value::from(context.clone())), context.clone());
        for step in &path.parts {
            value = match value {
                Some(Value::Context(context)) if step.name() == "_@" => context.parent().map(Value::from),
                Some(Value::Context(context)) => {
                    holder = context;
                    self.word(&holder, step)
                }
                Some(collection) => {
                    self.found.note(collection.clone(), None);
                    if let Value::Dict(dict) = collection.into_plain() {
                        dict.get(step.name()).cloned()
                    } else {
                        None
                    }
                }
                None => return None,
            };
        }
        Some((value?, holder))
    }

    /// Notes what can be read through a value that has been named, before the tokens `after`.
    fn value(&mut self, context: &Context, value: Value, after: &[Value]) {
        match value {
            Value::Context(named) if let Some(word) = key_in(after) => {
                if let Some(value) = self.word(&named, &word) {
                    self.value(&named, value, &after[2..]);
                }
            }
            Value::Context(named) if named.owner().is_guarded() => self.found.note_whole(named),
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
            part @ (Value::Ref(_) | Value::Array(_)) => self.found.note(part, None),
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
    let body = &function.body[..function.body.len().min(MAX_TOKENS)];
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
