//! `mth`: arithmetic and comparisons with precedence.

use std::cmp::Ordering;

use super::arithmetic::{add, divide, divide_whole, multiply, remainder, subtract};
use super::infix::{self, Dialect, Formula, Operator};
use crate::eval::{Machine, Outcome, Signal, words};
use crate::value::{Series, Value};

words!(
    const FAMILY: Family = Family::new("Arithmetic with precedence", Module::Base);

    /// Evaluates arithmetic and comparisons with the usual precedence. Words are fetched, never called.
    #[word("mth", pure, inline(Inline::Formula))]
    #[example("mth { 7 + 2 * 5 }", "17")]
    fn mth(m: &mut Machine, formula: Series) -> Outcome {
        infix::read(&mut Mth(m), &formula)
    }
);

struct Mth<'m>(&'m Machine<'m>);

impl Dialect for Mth<'_> {
    type Result = Value;

    fn precedence(name: &str) -> Option<u8> {
        match name {
            "_*" | "_/" | "_//" | "_%" => Some(3),
            "_+" | "_-" => Some(2),
            "_<" | "_>" | "_=" | "_<=" | "_>=" | "_!=" => Some(1),
            _ => None,
        }
    }

    fn operand(&mut self, token: &Value, formula: &mut Formula<'_>) -> Outcome {
        match token {
            Value::Integer(_) | Value::Decimal(_) => Ok(token.clone()),
            Value::Word(word) => {
                self.0.lookup(word).ok_or_else(|| formula.error(format!("the word `{word}` is not bound")))
            }
            _ => Err(formula.unexpected(token, "an operand")),
        }
    }

    fn apply(&mut self, Operator { name, .. }: Operator<'_>, left: Value, right: Value) -> Outcome {
        let are_numbers = left.as_f64().is_some() && right.as_f64().is_some();
        let is = |test: fn(Ordering) -> bool| left.order_numbers(&right).is_some_and(test);
        let mismatch = |wanted| {
            let (symbol, left, right) = (&name[1..], left.type_name(), right.type_name());
            Err(Signal::error(format!("`{symbol}` in `mth` takes two {wanted}, not {left} and {right}")))
        };
        match (name, &left, &right) {
            ("_//", Value::Integer(_), Value::Integer(_)) => divide_whole(&left, &right).map(Value::from),
            ("_%", Value::Integer(left), Value::Integer(right)) => remainder(*left, *right).map(Value::from),
            ("_//" | "_%", ..) => mismatch("integers"),
            ("_=" | "_!=", ..) => {
                let is_equal = if are_numbers { is(Ordering::is_eq) } else { left.equals(&right)? };
                Ok((is_equal == (name == "_=")).into())
            }
            _ if !are_numbers => mismatch("numbers"),
            ("_+", ..) => add(&left, &right),
            ("_-", ..) => subtract(&left, &right),
            ("_*", ..) => multiply(&left, &right),
            ("_/", ..) => divide(&left, &right),
            ("_<", ..) => Ok(is(Ordering::is_lt).into()),
            ("_>", ..) => Ok(is(Ordering::is_gt).into()),
            ("_<=", ..) => Ok(is(Ordering::is_le).into()),
            _ => Ok(is(Ordering::is_ge).into()),
        }
    }

    fn empty(&mut self) -> Value {
        Value::Void
    }
}
