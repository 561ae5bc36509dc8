//! The text of a statement that writes, as compiled code keeps it.

use std::rc::Rc;

use crate::value::{Bracket, Form, Value};

/// The most tokens that are kept of a statement.
pub(super) const MAX_TOKENS: usize = 256;

/// The tokens of a statement, up to a word in it that writes.
pub struct Statement {
    pub(super) tokens: Box<[Value]>,
    /// Whether it puts a value in place of the one that is there, as `change!` does and `append!` does not.
    pub(super) replaces: bool,
}

impl Statement {
    pub fn new(tokens: &[Value], replaces: bool) -> Rc<Self> {
        Rc::new(Self { tokens: tokens[tokens.len().saturating_sub(MAX_TOKENS)..].into(), replaces })
    }

    /// Whether it is like `n:: 5`, `5 ::n` or `change! 5 'n`.
    pub(super) fn writes_literal(&self) -> bool {
        match &*self.tokens {
            [_, value] | [Value::Word(_), value, _] if is_literal(value) => {
                !self.tokens.iter().any(is_operator)
            }
            [value, _] => is_literal(value),
            _ => false,
        }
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
    pub(super) fn without_blocks(self) -> Self {
        let Self::Statement(statement) = self else { return self };
        let is_block =
            |token: &&Value| matches!(token, Value::Block(block) if block.bracket() == Bracket::Curly);
        let tokens = statement.tokens.iter().filter(|token| !is_block(token)).cloned().collect();
        Self::Statement(Rc::new(Statement { tokens, replaces: false }))
    }
}
