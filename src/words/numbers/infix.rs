//! Infix formulas with precedence, as `mth`, `calc` and `to-eyr` read them.

use crate::budget;
use crate::eval::{Outcome, Signal};
use crate::value::{Form, Series, Value};

/// What a formula's operands and operators mean.
pub trait Dialect {
    type Result;

    /// How tightly the operator of this name binds, from 1, if the dialect has it.
    fn precedence(name: &str) -> Option<u8>;

    /// Reads an operand that begins with `token` and is no nested block.
    fn operand(&mut self, token: &Value, formula: &mut Formula<'_>) -> Outcome<Self::Result>;

    fn apply(
        &mut self,
        operator: Operator<'_>,
        left: Self::Result,
        right: Self::Result,
    ) -> Outcome<Self::Result>;

    /// The result of a block with nothing in it.
    fn empty(&mut self) -> Self::Result;
}

pub struct Operator<'a> {
    pub name: &'a str,
    pub token: &'a Value,
}

/// A block being read.
pub struct Formula<'a> {
    block: &'a Series,
    next: usize,
}

/// Reads a block that holds one expression.
pub fn read<D: Dialect>(dialect: &mut D, block: &Series) -> Outcome<D::Result> {
    let mut formula = Formula { block, next: block.cursor() };
    if formula.peek().is_none() {
        return Ok(dialect.empty());
    }
    let result = budget::descend(|| formula.expression(dialect, 1))?;
    match formula.advance() {
        None => Ok(result),
        Some(token) => Err(formula.unexpected(token, "an operator")),
    }
}

/// Reads a block of expressions side by side, with optional commas between them.
pub fn read_each<D: Dialect>(
    dialect: &mut D,
    block: &Series,
    mut take: impl FnMut(D::Result) -> Outcome<()>,
) -> Outcome<()> {
    let mut formula = Formula { block, next: block.cursor() };
    while formula.peek().is_some() {
        take(budget::descend(|| formula.expression(dialect, 1))?)?;
        formula.next += usize::from(matches!(formula.peek(), Some(Value::Comma)));
    }
    Ok(())
}

impl<'a> Formula<'a> {
    fn peek(&self) -> Option<&'a Value> {
        self.block.get(self.next)
    }

    fn advance(&mut self) -> Option<&'a Value> {
        self.peek().inspect(|_| self.next += 1)
    }

    /// Takes the next token if it is a block.
    pub fn take_block(&mut self) -> Option<&'a Series> {
        let Value::Block(block) = self.peek()? else { return None };
        self.next += 1;
        Some(block)
    }

    fn expression<D: Dialect>(&mut self, dialect: &mut D, loosest: u8) -> Outcome<D::Result> {
        let mut left = match self.advance() {
            Some(Value::Block(block)) => read(dialect, block)?,
            Some(token) => dialect.operand(token, self)?,
            None => return Err(self.error("an operand is missing after this operator")),
        };
        while let Some(token) = self.peek()
            && let Some(word) = token.as_token(Form::Op)
            && let Some(precedence) = D::precedence(word.name()).filter(|&precedence| precedence >= loosest)
        {
            budget::work(1)?;
            let at = self.next;
            self.next += 1;
            let right = self.expression(dialect, precedence + 1)?;
            let operator = Operator { name: word.name(), token };
            left = dialect.apply(operator, left, right).map_err(|signal| self.locate(signal, at))?;
        }
        Ok(left)
    }

    /// An error that points at the token last read.
    pub fn error(&self, message: impl Into<String>) -> Signal {
        self.locate(Signal::error(message.into()), self.next.saturating_sub(1))
    }

    pub fn unexpected(&self, token: &Value, wanted: &str) -> Signal {
        match token.as_token(Form::Op).and_then(|_| token.molded().ok()) {
            Some(operator) => {
                self.error(format!("the formula needs {wanted} that it knows, not `{operator}`"))
            }
            None => self.error(format!("the formula needs {wanted} here, not {}", token.type_name())),
        }
    }

    fn locate(&self, signal: Signal, index: usize) -> Signal {
        if let Some(error) = signal.error_value() {
            error.trail.borrow_mut().position = self.block.position(index);
        }
        signal
    }
}
