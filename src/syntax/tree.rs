//! The grouping of a block as a tree, for the readers of code that do not run it.
//!
//! It follows [`grammar`]. Nodes name tokens by their index in the block, whose `position` gives the span. A block
//! among the tokens is one value here: whether it is code is the caller's question.

use std::ops::Range;

use super::grammar::{self, ArgumentLevels, Level};
use crate::budget::{self, Refusal};
use crate::value::{Form, PathMode, Value};

/// How a word or a path reads what follows it. What is no function has no arguments.
#[derive(Clone, Copy, Default)]
pub struct Signature {
    pub arity: usize,
    pub is_rye_function: bool,
}

/// A head and its links.
pub struct Expression {
    pub tokens: Range<usize>,
    /// Whether the first step is a link, which takes the injected value.
    pub is_injected: bool,
    /// Each takes the value of the one before. There are none where an argument is missing.
    pub steps: Vec<Step>,
}

/// A value, a set-word, or a call.
pub struct Step {
    pub token: usize,
    /// Those that follow the token, so without the value on the left of a link.
    pub arguments: Vec<Expression>,
}

/// The statement that begins at `start`, or after the commas there.
pub fn statement(
    block: &[Value],
    start: usize,
    signature: &dyn Fn(&Value) -> Signature,
) -> Result<Option<Expression>, Refusal> {
    let Some(next) = (start..block.len()).find(|&at| !matches!(block[at], Value::Comma)) else {
        return Ok(None);
    };
    Grouper { block, next, signature }.expression(Level::Full).map(Some)
}

struct Grouper<'a> {
    block: &'a [Value],
    next: usize,
    signature: &'a dyn Fn(&Value) -> Signature,
}

impl Grouper<'_> {
    fn expression(&mut self, level: Level) -> Result<Expression, Refusal> {
        budget::descend(|| {
            let (start, mut steps, mut after_dot) = (self.next, Vec::new(), false);
            let first = self.block.get(start).filter(|first| !matches!(first, Value::Comma));
            let is_injected = first.is_some_and(|first| Level::of_link(first).is_some());
            if first.is_some() && !is_injected {
                steps.push(self.step()?);
            }
            while let Some(link) =
                self.block.get(self.next).filter(|link| level.continues_with(link, after_dot))
            {
                after_dot = link.as_token(Form::Dot).is_some();
                steps.push(self.step()?);
            }
            Ok(Expression { tokens: start..self.next, is_injected, steps })
        })
    }

    fn step(&mut self) -> Result<Step, Refusal> {
        budget::work(1)?;
        let (index, token) = (self.next, &self.block[self.next]);
        let is_link = Level::of_link(token).is_some();
        let is_call = match token {
            Value::Word(_) => !grammar::begins_store(&self.block[index..]),
            Value::Path(path) => path.mode != PathMode::Get,
            _ => is_link && !grammar::binds_left(token),
        };
        self.next += 1;
        let mut arguments = Vec::new();
        if is_call {
            let Signature { arity, is_rye_function } = (self.signature)(token);
            let levels = ArgumentLevels::of(token, is_rye_function);
            for written in 0..arity.saturating_sub(is_link.into()) {
                let is_before_left = written == 0 && grammar::is_starred(token);
                arguments.push(self.expression(if is_before_left {
                    levels.starred
                } else {
                    levels.usual
                })?);
            }
        } else if [Form::Set, Form::Mod, Form::Store].into_iter().any(|form| token.as_token(form).is_some()) {
            arguments.push(self.expression(Level::Full)?);
        }
        Ok(Step { token: index, arguments })
    }
}

/// Without recursion, since calls may nest as deeply as brackets do.
impl Drop for Step {
    fn drop(&mut self) {
        while let Some(mut argument) = self.arguments.pop() {
            argument.steps.iter_mut().for_each(|step| self.arguments.append(&mut step.arguments));
        }
    }
}
