//! Small words on numbers.

use super::arithmetic::{NUMBER, division_by_zero, fits, number, remainder};
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::value::Value;

words!(
    const FAMILY: Family = Family::new("Numbers", Module::Base);

    /// An integer plus one.
    #[word("inc", pure)]
    #[example("inc 41", "42")]
    fn increment(number: i64) -> Outcome<i64> {
        fits(number.checked_add(1))
    }

    /// An integer minus one.
    #[word("dec", pure)]
    #[example("dec 0", "-1")]
    fn decrement(number: i64) -> Outcome<i64> {
        fits(number.checked_sub(1))
    }

    /// A number with the opposite sign.
    #[word("negate", pure)]
    #[example("negate 12", "-12")]
    fn negate(number: &Value) -> Outcome {
        match number {
            Value::Integer(integer) => Ok(fits(integer.checked_neg())?.into()),
            Value::Decimal(decimal) => Ok((-decimal.get()).into()),
            other => Err(wrong_type("number", NUMBER, other)),
        }
    }

    /// One divided by a number.
    #[word("invert", pure)]
    #[example("invert 8", "0.125")]
    fn invert(number: f64) -> Outcome<f64> {
        if number == 0.0 { Err(division_by_zero()) } else { Ok(number.recip()) }
    }

    /// The sign of a number: -1, 0 or 1.
    #[word("sign", pure)]
    #[example("sign -0.5", "-1")]
    fn sign(number: f64) -> i64 {
        i64::from(number > 0.0) - i64::from(number < 0.0)
    }

    /// Whether a number is above zero.
    #[word("is-positive", pure)]
    #[example("is-positive 0", "false")]
    fn is_positive(number: f64) -> bool {
        number > 0.0
    }

    /// Whether a number is exactly zero.
    #[word("is-zero", pure)]
    #[example("is-zero 0.0", "true")]
    fn is_zero(number: f64) -> bool {
        number == 0.0
    }

    /// Whether an integer is odd.
    #[word("is-odd", pure)]
    #[example("is-odd -3", "true")]
    fn is_odd(number: i64) -> bool {
        number % 2 != 0
    }

    /// Whether an integer is even.
    #[word("is-even", pure)]
    #[example("is-even 7", "false")]
    fn is_even(number: i64) -> bool {
        number % 2 == 0
    }

    /// Whether an integer divides by another without a remainder.
    #[word("is-multiple-of", pure)]
    #[example("12 .is-multiple-of 4", "true")]
    fn is_multiple_of(number: i64, divisor: i64) -> Outcome<bool> {
        Ok(remainder(number, divisor)? == 0)
    }

    /// A number raised to a low bound, then lowered to a high one.
    #[word("clamp", pure)]
    #[example("clamp 70 1 50", "50")]
    fn clamp(value: &Value, low: &Value, high: &Value) -> Outcome {
        if let (Value::Integer(value), Value::Integer(low), Value::Integer(high)) = (value, low, high) {
            return Ok(Value::Integer(*value.max(low).min(high)));
        }
        let (value, low, high) = (number("value", value)?, number("low", low)?, number("high", high)?);
        Ok(if value.is_nan() { value } else { value.max(low).min(high) }.into())
    }

    /// A random integer from 0 up to, but not including, a bound.
    #[word("random\\integer", pure)]
    #[example(r"random\integer 1", "0")]
    fn random_integer(m: &mut Machine, bound: i64) -> Outcome<i64> {
        if bound < 1 {
            Err(failure!("the bound must be at least 1, not {bound}"))
        } else {
            Ok(m.random().i64(0..bound))
        }
    }

    /// A random decimal from 0 up to, but not including, a bound.
    #[word("random\\decimal", pure)]
    #[example(r"( random\decimal 2 ) < 2", "true")]
    fn random_decimal(m: &mut Machine, bound: f64) -> f64 {
        bound * m.random().f64()
    }

    /// Discards a value, and gives void.
    #[word("_.", pure)]
    #[example("99 .", "_")]
    fn discard(value: Value) {
        value.discard();
    }

    /// An integer times 1000.
    #[word("thousands", pure)]
    #[example("12 .thousands", "12000")]
    fn thousands(count: i64) -> Outcome<i64> {
        fits(count.checked_mul(1000))
    }

    /// An integer times 1000000.
    #[word("millions", pure)]
    #[example("3 .millions", "3000000")]
    fn millions(count: i64) -> Outcome<i64> {
        fits(count.checked_mul(1_000_000))
    }
);
