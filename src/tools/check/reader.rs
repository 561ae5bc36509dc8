//! Walks the grouped code, telling the blocks that are code from those that are data.

use super::bindings::Bindings;
use super::lints::{Lint, Lints, Setting};
use crate::budget;
use crate::eval::{ArgumentRole, Outcome};
use crate::syntax::grammar::{self, Level};
use crate::syntax::tree::{self, Expression, Step};
use crate::value::{Bracket, Form, Position, Series, Value, Word};

/// A word that is looked up.
pub struct Use {
    pub word: Word,
    /// The word before it in a path.
    pub within: Option<Word>,
    pub position: Option<Position>,
}

pub struct Reader<'a> {
    bindings: &'a mut Bindings,
    uses: Vec<Use>,
    lints: Vec<Lint>,
}

impl Reader<'_> {
    /// The words that a script looks up, and what is amiss in it.
    pub fn read(script: &Series, bindings: &mut Bindings) -> Outcome<(Vec<Use>, Vec<Lint>)> {
        let mut reader = Reader { bindings, uses: Vec::new(), lints: Vec::new() };
        reader.code(script, Setting::SCRIPT)?;
        Ok((reader.uses, reader.lints))
    }

    fn code(&mut self, block: &Series, setting: Setting) -> Outcome<()> {
        let mut statements: Vec<Expression> = Vec::new();
        // One at a time, since a statement may bind names that change how the next one groups.
        while let Some(statement) =
            tree::statement(block, statements.last().map_or(0, |last| last.tokens.end), &|token| {
                self.bindings.callee_of(token).signature
            })?
        {
            self.expression(block, &statement, setting)?;
            statements.push(statement);
        }
        Lints { block, bindings: self.bindings, found: &mut self.lints }.statements(&statements, setting);
        Ok(())
    }

    fn expression(&mut self, block: &Series, expression: &Expression, setting: Setting) -> Outcome<()> {
        budget::descend(|| {
            for (index, step) in expression.steps.iter().enumerate() {
                let left = (index == 1 && !expression.is_injected).then(|| &block[expression.steps[0].token]);
                self.note_lookups(block, step.token, setting)?;
                self.call(block, step, left, setting)?;
            }
            Ok(())
        })
    }

    fn note_lookups(&mut self, block: &Series, index: usize, setting: Setting) -> Outcome<()> {
        let mut note = |word: &Word, within: Option<&Word>| {
            self.uses.push(Use {
                word: word.clone(),
                within: within.cloned(),
                position: block.position(index),
            });
        };
        match &block[index] {
            Value::Block(inner) if inner.bracket() != Bracket::Curly => {
                self.code(inner, setting.in_brackets(inner.bracket()))?;
            }
            Value::Word(word) if !grammar::begins_store(&block[index..]) => note(word, None),
            Value::Path(path)
                if let [first, second, ..] = &*path.parts
                    && !path.starts_at_parent =>
            {
                note(first, None);
                note(second, Some(first));
            }
            Value::Token(token) => match token.form {
                Form::Get | Form::Op | Form::Dot | Form::Pipe => note(&token.word, None),
                Form::Lit if self.bindings.needs_a_binding(block.get(index.wrapping_sub(1))) => {
                    note(&token.word, None)
                }
                _ => {}
            },
            _ => {}
        }
        Ok(())
    }

    /// `left` is the token on the left of a link, if that is all there is.
    fn call(&mut self, block: &Series, step: &Step, left: Option<&Value>, setting: Setting) -> Outcome<()> {
        step.arguments.iter().try_for_each(|argument| self.expression(block, argument, setting))?;
        let token = &block[step.token];
        let mut written: Vec<_> = (step.arguments.iter())
            .map(|argument| (argument.tokens.len() == 1).then(|| &block[argument.tokens.start]))
            .collect();
        if Level::of_link(token).is_some() {
            written.insert(usize::from(grammar::is_starred(token)).min(written.len()), left);
        }
        let callee = self.bindings.callee_of(token);
        for (index, argument) in written.iter().enumerate() {
            if let Some(Value::Block(inner)) = argument
                && inner.bracket() == Bracket::Curly
            {
                self.argument(inner, callee.role(index), setting.under(&callee))?;
            }
        }
        Lints { block, bindings: self.bindings, found: &mut self.lints }
            .call(step, &callee, &written, setting)
    }

    fn argument(&mut self, block: &Series, role: ArgumentRole, setting: Setting) -> Outcome<()> {
        match role {
            ArgumentRole::Data | ArgumentRole::Bound | ArgumentRole::Imported | ArgumentRole::Loaded => {
                Ok(())
            }
            ArgumentRole::Code => self.code(block, setting),
            ArgumentRole::Names => self.bindings.bind_names(&block.clone().into()),
            ArgumentRole::Rules => self.rules(block),
            ArgumentRole::Parameters => self.parameters(block),
            _ => block.iter().enumerate().try_for_each(|(index, item)| match item {
                Value::Block(code) if role == ArgumentRole::Blocks || index % 2 == 1 => {
                    self.code(code, setting)
                }
                pattern if role == ArgumentRole::Clauses => self.bindings.bind_names(pattern),
                _ => Ok(()),
            }),
        }
    }

    fn rules(&mut self, block: &Series) -> Outcome<()> {
        let mut rule = "";
        for item in block.iter() {
            match (item, rule) {
                (Value::Word(word), _) => rule = word.name(),
                (Value::Block(code), "calc" | "check") => self.code(code, Setting::UNKNOWN)?,
                (Value::Block(inner), "some" | "any" | "one") => budget::descend(|| self.rules(inner))?,
                _ => {}
            }
        }
        Ok(())
    }

    fn parameters(&mut self, block: &Series) -> Outcome<()> {
        for (index, item) in block.iter().enumerate() {
            if let Some(word) = item.as_token(Form::Get) {
                self.uses.push(Use { word: word.clone(), within: None, position: block.position(index) });
            } else if let Value::Block(inner) = item {
                budget::descend(|| self.parameters(inner))?;
            }
        }
        Ok(())
    }
}
