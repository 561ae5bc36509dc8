//! Reading a block of validation rules.

use super::types::{Conversion, conversion};
use crate::budget::{self, Charge};
use crate::eval::{Outcome, failure};
use crate::value::{Form, Series, Value, Word};

pub enum Rule<'a> {
    Required,
    Optional(&'a Value),
    Type(&'a Word, Conversion),
    Check { note: Option<&'a Value>, test: &'a Series },
    Calc(&'a Series),
    Items(Quantity, &'a Series),
}

/// How many items of a collection must pass.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    All,
    AtLeastOne,
    ExactlyOne,
}

pub struct Rules<'a> {
    /// Those before any set-word, which apply to a single value.
    pub own: Vec<Rule<'a>>,
    pub fields: Vec<(&'a Word, Vec<Rule<'a>>)>,
    _charge: Charge,
}

impl<'a> Rules<'a> {
    pub fn parse(block: &'a [Value]) -> Outcome<Self> {
        budget::work(block.len())?;
        let charge = Charge::reserved(block.len() * 4 * size_of::<Rule<'_>>())?;
        let mut rules = Self { own: Vec::new(), fields: Vec::new(), _charge: charge };
        let mut items = block.iter();
        while let Some(item) = items.next() {
            if let Some(name) = item.as_token(Form::Set) {
                rules.fields.push((name, Vec::new()));
            } else if let Value::Word(word) = item {
                let current = rules.fields.last_mut().map_or(&mut rules.own, |(_, rules)| rules);
                current.push(Rule::parse(word, &mut items)?);
            }
        }
        Ok(rules)
    }
}

impl<'a> Rule<'a> {
    fn parse(word: &'a Word, rest: &mut impl Iterator<Item = &'a Value>) -> Outcome<Self> {
        let block = |item: Option<&'a Value>| match item {
            Some(Value::Block(block)) => Ok(block),
            _ => Err(failure!("the rule `{word}` needs a block")),
        };
        Ok(match word.name() {
            "required" => Self::Required,
            "optional" => {
                Self::Optional(rest.next().ok_or_else(|| failure!("the rule `optional` needs a default"))?)
            }
            "check" => match rest.next() {
                Some(Value::Block(test)) => Self::Check { note: None, test },
                note => Self::Check { note, test: block(rest.next())? },
            },
            "calc" => Self::Calc(block(rest.next())?),
            "some" => Self::Items(Quantity::All, block(rest.next())?),
            "any" => Self::Items(Quantity::AtLeastOne, block(rest.next())?),
            "one" => Self::Items(Quantity::ExactlyOne, block(rest.next())?),
            name => Self::Type(
                word,
                conversion(name).ok_or_else(|| failure!("`{word}` is not a validation rule"))?,
            ),
        })
    }
}
