//! Finding the calls that a statement like `n:: n + slow` makes between reading its word and writing it.

use std::iter::successors;

use super::Compiler;
use super::code::Op;
use super::state::{ParseState, Waiter};
use super::version::Style;
use crate::value::{Form, Series, Value, Word};

/// Bounds on the work for one call: the expressions around it, and the tokens of a mod-word's value.
const MAX_OPEN: usize = 64;
const MAX_VISITED: usize = 512;

impl Compiler<'_> {
    /// To be called just before a call is emitted.
    pub(super) fn mark_if_in_update(&mut self, call: &Op, state: &ParseState) {
        let may_give_way = !matches!(call, Op::CallBuiltin { needs_context: false, .. })
            && !matches!(self.ops.last(), Some(Op::TryEdit { .. }));
        if may_give_way && self.version.key.call_key.is_at_least(Style::AmongTasks) {
            let words = state.words_in_update(self.block);
            if !words.is_empty() {
                self.emit(Op::Updating(words.into()));
            }
        }
    }
}

impl ParseState {
    /// The words of the mod-words that wait for a value, where that has named the word so far. `block` owns the code.
    pub fn words_in_update(&self, block: &Series) -> Vec<Word> {
        let mut words = Vec::new();
        for state in successors(Some(self), |state| state.construct.outer.as_ref()) {
            let tokens = state.arm().block.as_ref().unwrap_or(block);
            for open in successors(state.open.as_deref(), |open| open.outer.as_deref()).take(MAX_OPEN) {
                if let (Waiter::Binding | Waiter::Claim(_), Some([binder, value @ ..])) =
                    (&open.waiter, tokens.get(open.token..state.at))
                {
                    words.extend(binder.as_token(Form::Mod).filter(|word| reads(value, word)).cloned());
                }
            }
        }
        words
    }
}

fn reads(tokens: &[Value], word: &Word) -> bool {
    let (mut unvisited, mut left) = (vec![tokens], MAX_VISITED);
    while let Some(tokens) = unvisited.pop() {
        for token in tokens.iter().take(left) {
            left -= 1;
            let name = match token {
                Value::Block(block) => {
                    unvisited.push(block);
                    continue;
                }
                Value::Word(name) => Some(name),
                Value::Path(path) => path.parts.first(),
                other => other.as_token(Form::Get),
            };
            if name == Some(word) {
                return true;
            }
        }
    }
    false
}
