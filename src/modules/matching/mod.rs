//! The match dialect.

use crate::budget;
use crate::eval::pairs;
use crate::eval::{Machine, Outcome, Signal, failure, words};
use crate::value::{Form, Series, Value, Word};

/// Whether a pattern fits. Words are bound as the fitting goes.
fn fits(m: &mut Machine, value: &Value, pattern: &Value) -> Outcome<bool> {
    budget::work(1)?;
    match pattern {
        Value::Void => Ok(true),
        Value::Word(word) if let Ok(truth) = word.name().parse::<bool>() => {
            Ok(value.as_bool() == Some(truth) || matches!(value, Value::Word(same) if same == word))
        }
        Value::Word(word) => bind(m, word, value),
        Value::Token(token) if token.form == Form::Lit => bind(m, &token.word, value),
        Value::Token(token) if token.form == Form::Get => match m.lookup(&token.word) {
            Some(wanted) => Ok(wanted.equals(value)?),
            None => Ok(false),
        },
        Value::Token(token) if token.form == Form::Op && !token.word.name().starts_with('_') => {
            Ok(token.word.name() == value.type_name())
        }
        Value::Block(patterns) => match value.clone().into_plain() {
            Value::Block(items) => budget::descend(|| all_fit(m, &items, patterns)),
            _ => Ok(false),
        },
        literal => Ok(literal.equals(value)?),
    }
}

fn bind(m: &mut Machine, word: &Word, value: &Value) -> Outcome<bool> {
    m.assign(word, value.clone()).map(|()| true).map_err(Signal::into_error)
}

fn all_fit(m: &mut Machine, items: &Series, patterns: &Series) -> Outcome<bool> {
    let patterns = patterns.read()?;
    items.read()?;
    for (index, pattern) in patterns.iter().enumerate() {
        if pattern.as_token(Form::LeftMod).is_some_and(|word| word.name().is_empty()) {
            return match &patterns[index + 1..] {
                [] => Ok(true),
                [rest] => fits(m, &items.skip(index).into(), rest),
                _ => Err(failure!("only one pattern may follow `::`")),
            };
        }
        match items.get(index) {
            Some(item) if fits(m, item, pattern)? => {}
            _ => return Ok(false),
        }
    }
    Ok(items.len() == patterns.len())
}

words!(
    const FAMILY: Family = Family::new("Matching", Module::Match);

    /// Runs the block after the first pattern that fits a value.
    #[word("match", pure, clauses("clauses"))]
    #[example("match { 1 2 3 } { <integer> { 0 } { a :: more } { a + length? more } }", "3")]
    fn match_value(m: &mut Machine, value: Value, clauses: Series) -> Outcome {
        for [pattern, action] in pairs(&clauses, "a pattern and a block")? {
            let Value::Block(action) = action else {
                return Err(failure!("an action must be a block, not {}", action.type_name()));
            };
            if fits(m, &value, pattern)? {
                return m.run_with(action, value);
            }
        }
        Err(failure!("no pattern fits the {}", value.type_name()))
    }

    /// Fits a block to a pattern, binding its words, or fails.
    #[word("match-block", pure, names("pattern"))]
    #[example("match-block { 1 2 } { a b } , a + b", "3")]
    fn match_block(m: &mut Machine, value: &Value, pattern: Series) -> Outcome<bool> {
        let items = if let Value::Block(items) = value { items.clone() } else { vec![value.clone()].into() };
        all_fit(m, &items, &pattern)?.then_some(true).ok_or_else(|| failure!("the pattern does not fit"))
    }
);
