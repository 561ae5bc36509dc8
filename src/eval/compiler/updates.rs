//! Finding the calls that a statement like `n:: n + slow` makes between reading its word and writing it.

use std::iter::successors;

use super::Compiler;
use super::code::Op;
use super::state::{Open, ParseState, Waiter};
use super::version::Style;
use crate::eval::transactions::Update;
use crate::syntax::grammar::{Level, is_starred};
use crate::value::{Bracket, Form, Series, Value, Word};

/// Bounds on the work for one call: the expressions around it, and the tokens of a mod-word's value.
const MAX_OPEN: usize = 64;
const MAX_TOKENS: usize = 64;

impl Compiler<'_> {
    /// To be called just before a call is emitted.
    pub(super) fn mark_if_in_update(&mut self, call: &Op, state: &ParseState) {
        let may_give_way = !matches!(call, Op::CallBuiltin { needs_context: false, .. })
            && !matches!(self.ops.last(), Some(Op::TryEdit { .. }));
        if may_give_way && self.version.key.call_key.is_at_least(Style::AmongTasks) {
            let updates = state.updates(self.block);
            if !updates.is_empty() {
                self.emit(Op::Updating(updates.into()));
            }
        }
    }
}

impl ParseState {
    /// The mod-words that wait for a value which has read their word so far. `block` owns the code.
    pub fn updates(&self, block: &Series) -> Vec<Update> {
        let mut updates = Vec::new();
        for state in successors(Some(self), |state| state.construct.outer.as_ref()) {
            let (tokens, mut inner) = (state.arm().block.as_ref().unwrap_or(block), None);
            for open in successors(state.open.as_deref(), |open| open.outer.as_deref()).take(MAX_OPEN) {
                if let Waiter::Binding | Waiter::Claim(_) = open.waiter {
                    updates.extend(update_of(tokens, open.token, state.at, inner));
                }
                inner = Some(open);
            }
        }
        updates
    }
}

/// For the binder at `start`, whose value has been read up to `end`. `inner` is the outermost call that is open in that.
fn update_of(tokens: &[Value], start: usize, end: usize, inner: Option<&Open>) -> Option<Update> {
    let (binder, value) = tokens.get(start..end)?.split_first()?;
    let word = binder.as_token(Form::Mod)?;
    let has_read = |&(index, token): &(usize, &Value)| match token {
        // A block runs later, if at all. The last bracket may be running now, and have come no further than its start.
        Value::Block(inner) if inner.bracket() == Bracket::Curly => false,
        Value::Block(inner) => {
            inner.iter().take(if index + 1 == value.len() { 1 } else { MAX_TOKENS }).any(|it| reads(it, word))
        }
        other => reads(other, word),
    };
    let reads = value.iter().enumerate().take(MAX_TOKENS).filter(has_read).count();
    let register = inner.filter(|_| reads == 1).and_then(|open| {
        let Waiter::Call(call) = &open.waiter else { return None };
        let is_waiting = match (open.token - start, value) {
            // `n:: n + slow`
            (2, [Value::Word(first), link, ..]) => {
                first == word && Level::of_link(link).is_some() && !is_starred(link)
            }
            // `n:: max n slow`
            (1, [_, Value::Word(first), next, ..]) => first == word && Level::of_link(next).is_none(),
            _ => false,
        };
        is_waiting.then_some(call.first)
    });
    (reads > 0).then(|| Update { word: word.clone(), register })
}

fn reads(token: &Value, word: &Word) -> bool {
    match token {
        Value::Word(name) => name == word,
        Value::Path(path) => path.parts.first() == Some(word) || path.parts.last() == Some(word),
        other => other.as_token(Form::Get) == Some(word),
    }
}
