//! `%` formatting, as in Go and C.

use crate::budget::{self, Refusal};
use crate::eval::{Outcome, Signal, failure};
use crate::value::{Decimal, TextBuf, Value};

/// A double has no digits other than zeros beyond this many places.
const EXACT_PLACES: usize = 1100;

pub fn format(mut pattern: &str, values: &[Value]) -> Outcome<TextBuf> {
    let mut out = TextBuf::with_capacity(pattern.len())?;
    let mut unused = values.iter();
    while let Some((before, rest)) = pattern.split_once('%') {
        budget::work(1)?;
        out.push_str(before)?;
        let verb;
        (verb, pattern) =
            Verb::read(rest).ok_or_else(|| Signal::failure("the pattern ends inside a `%` verb"))?;
        if verb.letter == '%' {
            out.push('%')?;
        } else {
            let value = unused
                .next()
                .ok_or_else(|| failure!("the pattern needs more than {} values", values.len()))?;
            verb.write(&mut out, value)?;
        }
    }
    if unused.len() > 0 {
        return Err(failure!(
            "the pattern uses only {} of {} values",
            values.len() - unused.len(),
            values.len()
        ));
    }
    out.push_str(pattern)?;
    Ok(out)
}

struct Verb<'a> {
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    letter: char,
}

/// A number before it is padded: its digits, with zeros that precision adds before or after them.
#[derive(Default)]
struct Digits {
    is_negative: bool,
    leading_zeros: usize,
    digits: String,
    trailing_zeros: usize,
    exponent: String,
    /// Whether the `0` flag applies.
    may_pad_with_zeros: bool,
}

impl<'a> Verb<'a> {
    /// The verb at the start of `text`, which follows a `%`, and the rest.
    fn read(text: &'a str) -> Option<(Self, &'a str)> {
        let count = |text: &'a str| {
            let (digits, rest) =
                text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
            (if digits.is_empty() { 0 } else { digits.parse().unwrap_or(u32::MAX) } as usize, rest)
        };
        let (flags, rest) = text.split_at(text.find(|flag| !"-0+ ".contains(flag))?);
        let (width, rest) = count(rest);
        let (precision, rest) =
            rest.strip_prefix('.').map(count).map_or((None, rest), |(n, rest)| (Some(n), rest));
        let mut rest = rest.chars();
        Some((Self { flags, width, precision, letter: rest.next()? }, rest.as_str()))
    }

    fn write(&self, out: &mut TextBuf, value: &Value) -> Outcome<()> {
        let mismatch = |wanted| failure!("`%{}` takes {wanted}, not {}", self.letter, value.type_name());
        let number = match (self.letter, value) {
            ('d' | 'x' | 'X' | 'o' | 'b', Value::Integer(integer)) => self.integer(*integer),
            ('d' | 'x' | 'X' | 'o' | 'b', _) => return Err(mismatch("an integer")),
            ('f' | 'e', _) => self.decimal(value.as_f64().ok_or_else(|| mismatch("a number"))?),
            ('s' | 'v', _) => return Ok(self.write_text(out, value)?),
            (other, _) => {
                return Err(failure!("`%{other}` is no verb; there are d, x, X, o, b, f, e, s and v"));
            }
        };
        Ok(self.write_number(out, &number)?)
    }

    fn integer(&self, integer: i64) -> Digits {
        let magnitude = integer.unsigned_abs();
        let digits = match self.letter {
            'x' => format!("{magnitude:x}"),
            'X' => format!("{magnitude:X}"),
            'o' => format!("{magnitude:o}"),
            'b' => format!("{magnitude:b}"),
            _ => magnitude.to_string(),
        };
        Digits {
            is_negative: integer < 0,
            leading_zeros: self.precision.unwrap_or(0).saturating_sub(digits.len()),
            digits,
            may_pad_with_zeros: self.precision.is_none(),
            ..Digits::default()
        }
    }

    fn decimal(&self, decimal: f64) -> Digits {
        if let Some(name) = Decimal::new(decimal).special_name() {
            let digits =
                name.trim_start_matches(|sign| sign == '-' || (sign == '+' && self.flags.contains('+')));
            return Digits { is_negative: decimal < 0.0, digits: digits.into(), ..Digits::default() };
        }
        let (magnitude, wanted) = (decimal.abs(), self.precision.unwrap_or(6));
        let places = wanted.min(EXACT_PLACES);
        let text = if self.letter == 'e' {
            format!("{magnitude:.places$e}")
        } else {
            format!("{magnitude:.places$}")
        };
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
        Digits {
            is_negative: decimal.is_sign_negative(),
            leading_zeros: 0,
            digits: digits.into(),
            trailing_zeros: wanted - places,
            exponent: exponent.parse().map(|exponent: i32| format!("e{exponent:+03}")).unwrap_or_default(),
            may_pad_with_zeros: true,
        }
    }

    fn write_number(&self, out: &mut TextBuf, number: &Digits) -> Result<(), Refusal> {
        let plus = || ["+", " "].into_iter().find(|flag| self.flags.contains(flag)).unwrap_or_default();
        let sign = if number.is_negative { "-" } else { plus() };
        let zeros = number.leading_zeros.saturating_add(number.trailing_zeros);
        let len = zeros.saturating_add(sign.len() + number.digits.len() + number.exponent.len());
        let (before, inside, after) = self.padding(len, number.may_pad_with_zeros);
        repeat(out, ' ', before)?;
        out.push_str(sign)?;
        repeat(out, '0', inside + number.leading_zeros)?;
        out.push_str(&number.digits)?;
        repeat(out, '0', number.trailing_zeros)?;
        out.push_str(&number.exponent)?;
        repeat(out, ' ', after)
    }

    fn write_text(&self, out: &mut TextBuf, value: &Value) -> Result<(), Refusal> {
        let text = value.printed()?;
        let len = text.char_count().min(self.precision.unwrap_or(usize::MAX));
        let (before, inside, after) = self.padding(len, true);
        repeat(out, ' ', before)?;
        repeat(out, '0', inside)?;
        out.push_str(text.char_slice(0, len).unwrap_or_default())?;
        repeat(out, ' ', after)
    }

    /// How many spaces go before, zeros inside and spaces after `len` characters.
    fn padding(&self, len: usize, may_use_zeros: bool) -> (usize, usize, usize) {
        let missing = self.width.saturating_sub(len);
        if self.flags.contains('-') {
            (0, 0, missing)
        } else if self.flags.contains('0') && may_use_zeros {
            (0, missing, 0)
        } else {
            (missing, 0, 0)
        }
    }
}

fn repeat(out: &mut TextBuf, character: char, count: usize) -> Result<(), Refusal> {
    budget::reserve_text(count)?;
    (0..count).try_for_each(|_| budget::work(1).and_then(|()| out.push(character)))
}
