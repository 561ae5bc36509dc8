//! The arithmetic operators.

use std::ops::{Add, Div, Mul, Sub};

use num_complex::Complex64;

use super::arrays;
use crate::eval::{Outcome, Signal, words, wrong_type};
use crate::value::Value;
use crate::words::time;

pub const NUMBER: &str = "integer or decimal";

words!(
    const FAMILY: Family = Family::new("Arithmetic", Module::Base);

    /// Adds two numbers, or milliseconds to a time.
    #[word("_+" | "addnums", pure, inline(Inline::Operator(Operator::Add)))]
    #[example("19 + 23", "42")]
    pub fn add(left: &Value, right: &Value) -> Outcome {
        match (left, right) {
            (Value::Integer(left), Value::Integer(right)) => Ok(fits(left.checked_add(*right))?.into()),
            (Value::Time(time), Value::Integer(duration)) => time::shift(time, i128::from(*duration)),
            (Value::Time(_), _) => Err(wrong_type("right", "integer", right)),
            (Value::Array(left), _) => arrays::shift(left, right, f64::add),
            (Value::String(_), _) => Err(text_added(1, "left")),
            (_, Value::String(_)) if left.as_f64().is_some() => Err(text_added(2, "right")),
            _ => inexact(left, right, f64::add, Complex64::add),
        }
    }

    /// Subtracts a number from a number, or milliseconds or a time from a time.
    #[word("_-", pure, inline(Inline::Operator(Operator::Subtract)))]
    #[example("3 - 0.5", "2.5")]
    pub fn subtract(left: &Value, right: &Value) -> Outcome {
        match (left, right) {
            (Value::Integer(left), Value::Integer(right)) => Ok(fits(left.checked_sub(*right))?.into()),
            (Value::Time(time), Value::Integer(duration)) => time::shift(time, -i128::from(*duration)),
            (Value::Time(end), Value::Time(start)) => {
                Ok(fits(i64::try_from(end.duration_since(start).as_millis()).ok())?.into())
            }
            (Value::Time(_), _) => Err(wrong_type("right", "integer or time", right)),
            (Value::Array(left), _) => arrays::shift(left, right, f64::sub),
            _ => inexact(left, right, f64::sub, Complex64::sub),
        }
    }

    /// Multiplies two numbers.
    #[word("_*", pure, inline(Inline::Operator(Operator::Multiply)))]
    #[example("6 * 7", "42")]
    pub fn multiply(left: &Value, right: &Value) -> Outcome {
        match (left, right) {
            (Value::Integer(left), Value::Integer(right)) => Ok(fits(left.checked_mul(*right))?.into()),
            (Value::Array(left), _) => arrays::scale(left, right, "right"),
            (_, Value::Array(right)) => arrays::scale(right, left, "left"),
            _ => inexact(left, right, f64::mul, Complex64::mul),
        }
    }

    /// Divides two numbers. The quotient is never an integer.
    #[word("_/", pure, inline(Inline::Operator(Operator::Divide)))]
    #[example("6 / 3", "2.0")]
    pub fn divide(left: &Value, right: &Value) -> Outcome {
        let quotient = inexact(left, right, f64::div, Complex64::div)?;
        if as_complex(right) == Some(Complex64::ZERO) { Err(division_by_zero()) } else { Ok(quotient) }
    }

    /// Divides two numbers and truncates the quotient toward zero, to an integer.
    #[word("_//", pure, inline(Inline::Operator(Operator::Quotient)))]
    #[example("-7 // 2", "-3")]
    pub fn divide_whole(left: &Value, right: &Value) -> Outcome<i64> {
        match (left, right) {
            (Value::Integer(left), Value::Integer(right)) if *right != 0 => fits(left.checked_div(*right)),
            _ => match (number("left", left)?, number("right", right)?) {
                (_, 0.0) => Err(division_by_zero()),
                (left, right) => truncate(left / right),
            },
        }
    }

    /// The remainder of dividing two integers, with the sign of the first.
    #[word("_%" | "mod", pure, inline(Inline::Operator(Operator::Remainder)))]
    #[example("-7 % 3", "-1")]
    pub fn remainder(left: i64, right: i64) -> Outcome<i64> {
        if right == 0 { Err(division_by_zero()) } else { Ok(left.wrapping_rem(right)) }
    }
);

#[cold]
fn text_added(argument: usize, name: &str) -> Signal {
    Signal::failure(format!("`+` wants {NUMBER} as argument {argument} (`{name}`), but is given string"))
        .with_help("`++` joins strings, and `integer` or `decimal` makes a number of one")
}

#[cold]
pub fn division_by_zero() -> Signal {
    Signal::failure("Can't divide by Zero.")
}

/// The result of a checked operation on integers.
#[inline]
pub fn fits(result: Option<i64>) -> Outcome<i64> {
    result.ok_or_else(|| Signal::failure("integer overflow: the result does not fit in 64 bits"))
}

/// The whole part of a decimal.
pub fn truncate(decimal: f64) -> Outcome<i64> {
    if decimal.is_nan() {
        return Err(Signal::failure("NaN cannot be made an integer"));
    }
    fits(i64::try_from(decimal as i128).ok())
}

pub fn number(parameter: &'static str, value: &Value) -> Outcome<f64> {
    value.as_f64().ok_or_else(|| wrong_type(parameter, NUMBER, value))
}

fn as_complex(value: &Value) -> Option<Complex64> {
    match value {
        Value::Complex(complex) => Some(***complex),
        _ => value.as_f64().map(Complex64::from),
    }
}

/// An operation on two numbers as decimals, or as complex numbers if either is one.
#[inline]
pub fn inexact(
    left: &Value,
    right: &Value,
    real: impl FnOnce(f64, f64) -> f64,
    complex: impl FnOnce(Complex64, Complex64) -> Complex64,
) -> Outcome {
    if let (Some(left), Some(right)) = (left.as_f64(), right.as_f64()) {
        return Ok(real(left, right).into());
    }
    let operand = |parameter, value| as_complex(value).ok_or_else(|| wrong_type(parameter, NUMBER, value));
    Ok(complex(operand("left", left)?, operand("right", right)?).into())
}
