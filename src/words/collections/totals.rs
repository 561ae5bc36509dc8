//! Words that make one value of many.

use std::cmp::Ordering;

use super::compare;
use super::mapping::results;
use super::sequence::Listing;
use crate::budget;
use crate::eval::Code;
use crate::eval::{Machine, Outcome, Signal, failure, words};
use crate::value::Value;
use crate::words::numbers::arrays;

/// The item whose key is furthest in one direction; the first wins a tie.
fn extreme(items: &[Value], keys: &[Value], wanted: Ordering) -> Outcome {
    let mut entries = items.iter().zip(keys);
    let mut best =
        entries.next().ok_or_else(|| failure!("an empty collection has no greatest or least item"))?;
    for entry in entries {
        budget::work(1)?;
        if compare(entry.1, best.1) == wanted {
            best = entry;
        }
    }
    Ok(best.0.clone())
}

fn fold_decimals(numbers: &[Value], start: f64, combine: impl Fn(f64, f64) -> f64) -> Outcome<f64> {
    budget::work(numbers.len())?;
    numbers.iter().zip(1..).try_fold(start, |total, (item, position)| match item.as_f64() {
        Some(number) => Ok(combine(total, number)),
        None => Err(no_number(item, position)),
    })
}

#[cold]
fn no_number(item: &Value, position: usize) -> Signal {
    let problem = failure!("expected only numbers, but item {position} is {}", described(item));
    match item {
        Value::String(_) => {
            problem.with_help("`autotype` converts the columns of a table, and `decimal` one string")
        }
        Value::Void => {
            problem.with_help("`filter { .is-number }` leaves voids out, and `fill-void` replaces them")
        }
        _ => problem,
    }
}

/// A value with its type, short enough for a message.
pub fn described(value: &Value) -> String {
    match value {
        Value::Void => "void".into(),
        Value::String(text) => {
            format!("the string {:?}{}", format!("{text:.40}"), if text.char_count() > 40 { "…" } else { "" })
        }
        Value::Integer(_) | Value::Decimal(_) | Value::True | Value::False | Value::Word(_) => {
            format!("the {} {:.40}", value.type_name(), value.molded().unwrap_or_default())
        }
        other => format!("of type {}", other.type_name()),
    }
}

/// The items, if all are integers.
fn integers(numbers: &[Value]) -> Option<impl Iterator<Item = i128> + Clone> {
    let as_integer =
        |item: &Value| if let Value::Integer(integer) = item { Some(i128::from(*integer)) } else { None };
    numbers.iter().all(|item| as_integer(item).is_some()).then(|| numbers.iter().filter_map(as_integer))
}

fn narrowed(total: Option<i128>, count: usize) -> Outcome {
    budget::work(count)?;
    let total = total.and_then(|total| i64::try_from(total).ok());
    total.map(Value::Integer).ok_or_else(|| failure!("integer overflow: the result does not fit in 64 bits"))
}

fn total(numbers: &[Value]) -> Outcome {
    match integers(numbers) {
        Some(integers) => narrowed(Some(integers.sum()), numbers.len()),
        None => Ok(fold_decimals(numbers, 0.0, |a, b| a + b)?.into()),
    }
}

fn mean(numbers: &[Value]) -> Outcome<f64> {
    if numbers.is_empty() {
        return Err(failure!("an empty collection has no average"));
    }
    Ok(fold_decimals(numbers, 0.0, |a, b| a + b)? / numbers.len() as f64)
}

words!(
    const FAMILY: Family = Family::new("Totals", Module::Base);

    /// Gives the greatest item.
    #[word("max", pure)]
    #[example("max { 1 3 2 }", "3")]
    fn max(items: &Value) -> Outcome {
        if let Value::Array(array) = items {
            return arrays::extreme(array, arrays::greater);
        }
        let items = Listing::of(items, "items")?;
        extreme(&items, &items, Ordering::Greater)
    }

    /// Gives the least item.
    #[word("min", pure)]
    #[example("min { 2 1 3 }", "1")]
    fn min(items: &Value) -> Outcome {
        if let Value::Array(array) = items {
            return arrays::extreme(array, arrays::lesser);
        }
        let items = Listing::of(items, "items")?;
        extreme(&items, &items, Ordering::Less)
    }

    /// Gives the item for which a block gives the greatest result.
    #[word("max\\by", pure, code("code"))]
    #[example(r#"max\by { "a" "ccc" "bb" } { .length? }"#, r#""ccc""#)]
    fn max_by(m: &mut Machine, items: Listing, code: Code) -> Outcome {
        extreme(&items, &results(m, &items, &code)?, Ordering::Greater)
    }

    /// Gives the item for which a block gives the least result.
    #[word("min\\by", pure, code("code"))]
    #[example(r#"min\by { "bb" "a" } { .length? }"#, r#""a""#)]
    fn min_by(m: &mut Machine, items: Listing, code: Code) -> Outcome {
        extreme(&items, &results(m, &items, &code)?, Ordering::Less)
    }

    /// Adds numbers up. The sum of integers is an integer.
    #[word("sum", pure)]
    #[example("sum { 1 2 3 }", "6")]
    fn sum(numbers: &Value) -> Outcome {
        match numbers {
            Value::Array(array) => Ok(array.sum().into()),
            _ => total(&Listing::of(numbers, "numbers")?),
        }
    }

    /// Multiplies numbers. The product of integers is an integer.
    #[word("mul", pure)]
    #[example("mul { 2 3 4 }", "24")]
    fn product(numbers: &Value) -> Outcome {
        if let Value::Array(vector) = numbers
            && vector.is_vector()
        {
            return Ok(vector.elements().iter().product::<f64>().into());
        }
        let numbers = Listing::of(numbers, "numbers")?;
        match integers(&numbers) {
            Some(integers) if integers.clone().any(|factor| factor == 0) => narrowed(Some(0), numbers.len()),
            Some(mut integers) => narrowed(integers.try_fold(1, i128::checked_mul), numbers.len()),
            None => Ok(fold_decimals(&numbers, 1.0, |a, b| a * b)?.into()),
        }
    }

    /// Gives the mean of numbers, as a decimal.
    #[word("avg", pure)]
    #[example("avg { 1 2 }", "1.5")]
    fn average(numbers: &Value) -> Outcome<f64> {
        match numbers {
            Value::Array(array) => arrays::mean(array),
            _ => mean(&Listing::of(numbers, "numbers")?),
        }
    }

    /// Adds up the results of a block for each item.
    #[word("sum\\by", pure, code("code"))]
    #[example(r"sum\by { 1 2 } { * 10 }", "30")]
    fn sum_by(m: &mut Machine, items: Listing, code: Code) -> Outcome {
        total(&results(m, &items, &code)?)
    }

    /// Gives the mean of the results of a block for each item.
    #[word("avg\\by", pure, code("code"))]
    #[example(r"avg\by { 1 2 } { * 10 }", "15.0")]
    fn average_by(m: &mut Machine, items: Listing, code: Code) -> Outcome<f64> {
        mean(&results(m, &items, &code)?)
    }
);
