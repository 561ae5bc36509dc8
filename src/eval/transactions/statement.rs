//! The text of a statement that writes, as compiled code keeps it.

use std::rc::Rc;

use crate::value::{Bracket, Form, Value};

/// The most tokens that are kept of a statement.
pub(super) const MAX_TOKENS: usize = 256;

/// The tokens of a statement, up to a word in it that writes.
pub struct Statement {
    pub(super) tokens: Box<[Value]>,
    /// Whether it puts a value in place of the one that is there, as `change!` does and `append!` does not.
    replaces: bool,
}

impl Statement {
    pub fn new(tokens: &[Value], replaces: bool) -> Rc<Self> {
        Rc::new(Self { tokens: tokens[tokens.len().saturating_sub(MAX_TOKENS)..].into(), replaces })
    }

    /// Whether its value is made of literals alone, as in `n:: 5`, `[ ] ::log` or `update! 'items 0 "a" ++ 1`.
    fn writes_literal(&self) -> bool {
        let value = match &*self.tokens {
            [Value::Word(word), value @ .., _target] if matches!(word.name(), "change!" | "modify!") => value,
            [Value::Word(word), _target, Value::Word(_index), value] if word.name() == "update!" => {
                std::slice::from_ref(value)
            }
            [Value::Word(word), _target, value @ ..] if word.name().ends_with('!') => value,
            // The first token of a block may take an injected value.
            [first, ..] if is_operator(first) || first.as_token(Form::LeftMod).is_some() => return false,
            all => all,
        };
        value.iter().all(|token| match token {
            Value::Block(items) => items.bracket() == Bracket::Curly || items.iter().all(is_literal),
            Value::Token(marked) => matches!(marked.form, Form::Op | Form::Lit | Form::Mod | Form::LeftMod),
            other => is_literal(other),
        })
    }
}

pub(super) fn is_literal(token: &Value) -> bool {
    match token {
        Value::Integer(_) | Value::Decimal(_) | Value::String(_) => true,
        Value::Word(word) => matches!(word.name(), "true" | "false"),
        _ => false,
    }
}

pub(super) fn is_operator(token: &Value) -> bool {
    [Form::Op, Form::Dot, Form::Pipe].iter().any(|&form| token.as_token(form).is_some())
}

/// Where the value of the write that comes next is from.
pub enum Reading {
    Statement(Rc<Statement>),
    /// The place that is written.
    Target,
}

impl Reading {
    /// Whether the write puts a value in place of one from which it may have been made.
    pub(super) fn replaces_with_computed(&self) -> bool {
        matches!(self, Self::Statement(statement) if statement.replaces && !statement.writes_literal())
    }

    pub(super) fn without_blocks(self) -> Self {
        let Self::Statement(statement) = self else { return self };
        let is_block =
            |token: &&Value| matches!(token, Value::Block(block) if block.bracket() == Bracket::Curly);
        let tokens = statement.tokens.iter().filter(|token| !is_block(token)).cloned().collect();
        Self::Statement(Rc::new(Statement { tokens, replaces: false }))
    }
}
