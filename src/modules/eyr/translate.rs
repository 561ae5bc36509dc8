//! From Rye to Eyr: each call is put after its arguments.

use super::running::is_literal;
use crate::budget;
use crate::eval::{Machine, Outcome, Signal, failure, not_bound};
use crate::syntax::grammar::{ArgumentLevels, Level, binds_left, is_starred};
use crate::value::spelling::operator_of;
use crate::value::{Bracket, Form, Items, Series, Value, Word};

struct Translator<'a, 'task> {
    m: &'a mut Machine<'task>,
    tokens: &'a [Value],
    out: &'a mut Items,
}

pub fn block(m: &mut Machine, code: &Series, out: &mut Items) -> Outcome<()> {
    let mut translator = Translator { m, tokens: code.get(code.cursor()..).unwrap_or_default(), out };
    while let Some(token) = translator.tokens.split_off_first() {
        budget::work(1)?;
        if !matches!(token, Value::Comma) {
            translator.expression(token, Level::Full)?;
        }
    }
    Ok(())
}

fn untranslatable(what: &Value) -> Signal {
    failure!("Eyr has no form for an item of type {} here", what.type_name())
}

impl Translator<'_, '_> {
    fn expression(&mut self, head: &Value, level: Level) -> Outcome<()> {
        let start = self.out.len();
        match head {
            Value::Block(group) if group.bracket() == Bracket::Round => {
                budget::descend(|| block(self.m, group, self.out))?;
            }
            Value::Block(other) if other.bracket() != Bracket::Curly => {
                return Err(failure!("only `{{ }}` and `( )` can be translated into Eyr"));
            }
            Value::Word(word) => match self.held_by(word)? {
                Value::Builtin(builtin) => {
                    (0..builtin.arity())
                        .try_for_each(|_| self.argument(word, ArgumentLevels::of(head, false).usual))?;
                    self.out.push(head.clone())?;
                }
                integer @ Value::Integer(_) => self.out.push(integer)?,
                callee if callee.is_callable() => return Err(untranslatable(&callee)),
                _ => self.out.push(head.clone())?,
            },
            _ if is_literal(head) || head.as_token(Form::Lit).is_some() => self.out.push(head.clone())?,
            _ => return Err(untranslatable(head)),
        }
        while let [link, rest @ ..] = self.tokens
            && level.takes(link)
        {
            self.tokens = rest;
            self.link(link, start)?;
        }
        Ok(())
    }

    /// The value on its left has been written from `start` on.
    fn link(&mut self, link: &Value, start: usize) -> Outcome<()> {
        let word = link.as_any_word().filter(|_| !binds_left(link)).ok_or_else(|| untranslatable(link))?;
        let arity = match self.held_by(word)? {
            Value::Builtin(builtin) if builtin.arity() > 0 => builtin.arity(),
            other => return Err(untranslatable(&other)),
        };
        let (levels, left) = (ArgumentLevels::of(link, false), self.out.len() - start);
        for index in 1..arity {
            let goes_first = index == 1 && is_starred(link);
            self.argument(word, if goes_first { levels.starred } else { levels.usual })?;
            if goes_first {
                budget::work(left)?;
                self.out[start..].rotate_left(left);
            }
        }
        let is_operator = operator_of(word.name()).is_some();
        Ok(self.out.push(if is_operator {
            Value::token(Form::Op, word.clone())
        } else {
            word.clone().into()
        })?)
    }

    fn argument(&mut self, callee: &Word, level: Level) -> Outcome<()> {
        match self.tokens.split_off_first() {
            None | Some(Value::Comma) => Err(failure!("`{}` lacks an argument", callee.spelling())),
            Some(head) => budget::descend(|| self.expression(head, level)),
        }
    }

    fn held_by(&mut self, word: &Word) -> Outcome {
        budget::work(1)?;
        self.m.lookup_loading(word)?.ok_or_else(|| not_bound(word))
    }
}
