//! Numbers as they are written in data.

use crate::value::{Decimal, Value};

/// The most significant digits that a decimal can hold.
const MOST_DIGITS: usize = 17;

/// Text that is wholly a sign, digits with at most one point, and an exponent.
pub struct Numeral<'a> {
    text: &'a str,
    whole: &'a str,
    fraction: &'a str,
    has_exponent: bool,
    pub is_integer: bool,
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

impl<'a> Numeral<'a> {
    #[inline]
    pub fn of(text: &'a str) -> Option<Self> {
        let (whole, after_whole) = split_digits(unsigned(text));
        let (fraction, rest) = after_whole.strip_prefix('.').map_or(("", after_whole), split_digits);
        let is_exponent =
            |exponent: &str| matches!(split_digits(unsigned(exponent)), (digits, "") if !digits.is_empty());
        let has_exponent = rest.strip_prefix(['e', 'E']).is_some_and(is_exponent);
        let is_numeral = whole.len() + fraction.len() > 0 && (rest.is_empty() || has_exponent);
        is_numeral.then_some(Self { text, whole, fraction, has_exponent, is_integer: after_whole.is_empty() })
    }

    /// As in a postal code, which would lose it as a number.
    pub fn has_leading_zero(&self) -> bool {
        self.whole.len() > 1 && self.whole.starts_with('0')
    }

    /// Whether a decimal has room for its digits and its size.
    pub fn fits_decimal(&self) -> bool {
        if !self.has_exponent && self.whole.len() + self.fraction.len() <= MOST_DIGITS {
            return true;
        }
        let digits = || self.whole.bytes().chain(self.fraction.bytes());
        let Some(leading) = digits().position(|digit| digit != b'0') else { return true };
        let trailing = digits().rev().take_while(|&digit| digit == b'0').count();
        self.whole.len() + self.fraction.len() - leading - trailing <= MOST_DIGITS
            && self.text.parse().is_ok_and(f64::is_normal)
    }
}

/// A decimal for CSV or SQL: with six places, unless that would change it.
pub fn six_places_or_more(decimal: Decimal) -> String {
    let six = decimal.to_string();
    if six.parse() == Ok(decimal.get()) { six } else { decimal.shortest() }
}

/// A number from JSON or SQLite, where `2.0` is the integer 2.
#[inline]
pub fn whole_as_integer(number: f64) -> Value {
    let is_whole = number.abs() < i64::MAX as f64 && number as i64 as f64 == number;
    if is_whole { Value::Integer(number as i64) } else { number.into() }
}
