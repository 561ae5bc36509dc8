//! Reading JSON straight into values, with no tree in between.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Deserializer;

use super::faults;
use crate::budget::{self, MAX_NESTING, Refusal};
use crate::eval::{Machine, Outcome, failure};
use crate::modules::support::Interner;
use crate::value::{Dict, Items, Map, Value};
use crate::words::numbers::numerals::whole_as_integer;

/// Objects with this many keys are worth looking up among the earlier ones.
const WIDE: std::ops::Range<usize> = 13..256;

pub fn one(m: &mut Machine, text: &str) -> Outcome {
    let text = prepared(text)?;
    let mut reader = Reader::new(&text);
    let value = reader.read(&text, 0..text.len())?;
    reader.warn_of_lost_digits(m, &text);
    Ok(value)
}

pub fn many(m: &mut Machine, text: &str) -> Outcome<Items> {
    let text = prepared(text)?;
    let mut reader = Reader::new(&text);
    // This pass only finds where each value ends.
    let mut stream = Deserializer::from_str(&text).into_iter::<IgnoredAny>();
    let (mut values, mut end) = (Items::default(), 0);
    while stream.next().transpose().map_err(|error| faults::explain_line(&text, end, &error))?.is_some() {
        let start = std::mem::replace(&mut end, stream.byte_offset());
        values.push(reader.read(&text, start..end)?)?;
        budget::work(1)?;
    }
    reader.warn_of_lost_digits(m, &text);
    Ok(values)
}

/// The text without a byte-order mark, and with each lone surrogate, which `serde_json` refuses, as U+FFFD.
fn prepared(text: &str) -> Result<Cow<'_, str>, Refusal> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let unit_at = |at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    budget::checkpoint()?;
    // The parser keeps all the digits of a number.
    let digits = text.as_bytes().chunks(1024).filter(|piece| piece.iter().all(u8::is_ascii_digit)).count();
    budget::reserve(2 * 1024 * digits)?;
    let (mut prepared, mut next) = (Cow::from(text), 0);
    for at in memchr::memchr_iter(b'\\', text.as_bytes()) {
        budget::work(1)?;
        if at < next {
            continue;
        }
        next = at + 2;
        match unit_at(at) {
            Some(0xd800..0xdc00) if matches!(unit_at(at + 6), Some(0xdc00..0xe000)) => next = at + 12,
            Some(0xd800..0xe000) => {
                budget::reserve(if matches!(prepared, Cow::Borrowed(_)) { text.len() } else { 0 })?;
                prepared.to_mut().replace_range(at..at + 6, "\\ufffd");
            }
            _ => {}
        }
    }
    Ok(prepared)
}

struct Reader {
    strings: Interner,
    /// The keys and values of the objects that are still open, innermost last.
    open: Items,
    /// The latest wide object of each size. A copy of it shares its index with the next that has its keys.
    templates: Map<usize, Dict>,
    /// What stopped the reading, since an error of `serde` holds only text.
    refusal: Option<Refusal>,
    /// Whether a number was too large for an integer. Only the text tells whether it was written as one.
    has_large_number: bool,
}

impl Reader {
    fn new(text: &str) -> Self {
        let strings = Interner::for_input(text.len());
        Self {
            strings,
            open: Items::default(),
            templates: Map::default(),
            refusal: None,
            has_large_number: false,
        }
    }

    fn warn_of_lost_digits(&self, m: &mut Machine, text: &str) {
        if let Some((integer, line)) =
            self.has_large_number.then(|| faults::oversized_integer(text)).flatten()
        {
            m.warn(
                format!("the integer {integer:.60} in line {line} of the JSON is beyond 64 bits, and loses digits as a decimal"),
                "put it in quotes to keep it as a string",
            );
        }
    }

    fn read(&mut self, whole: &str, part: std::ops::Range<usize>) -> Outcome {
        let text = whole.get(part.clone()).unwrap_or_default();
        let mut parser = Deserializer::from_str(text);
        parser.disable_recursion_limit();
        let value = self.deserialize(&mut parser).and_then(|value| parser.end().map(|()| value));
        value.map_err(|error| match self.refusal {
            Some(Refusal::TooDeep) => failure!("the JSON is nested more than {MAX_NESTING} deep"),
            Some(refusal) => refusal.into(),
            None if text.len() == whole.len() => faults::explain(text, &error),
            None => {
                let line = whole[..part.end].lines().count();
                failure!("invalid JSON in the value that ends in line {line}: {error}")
            }
        })
    }

    #[inline]
    fn granted<T, E: de::Error>(&mut self, result: Result<T, Refusal>) -> Result<T, E> {
        result.map_err(|refusal| E::custom(self.refusal.insert(refusal)))
    }

    #[inline]
    fn nested<E: de::Error>(&mut self, body: impl FnOnce(&mut Self) -> Result<Value, E>) -> Result<Value, E> {
        let result = budget::descend(|| Ok(body(self)));
        self.granted(result)?
    }

    /// Makes a dict of the entries from `start` on.
    fn close_object(&mut self, start: usize) -> Result<Dict, Refusal> {
        let len = (self.open.len() - start) / 2;
        let keys = self.open[start..].iter().step_by(2).map(Value::as_key);
        if WIDE.contains(&len)
            && let Some(template) = self.templates.get(&len)
            && template.iter().map(|(key, _)| Some(key)).eq(keys)
        {
            let mut dict = template.clone();
            dict.replace_values(self.open.drain(start..).skip(1).step_by(2));
            return Ok(dict);
        }
        let mut dict = Dict::with_capacity(len);
        let mut entries = self.open.drain(start..);
        while let (Some(Value::String(key)), Some(value)) = (entries.next(), entries.next()) {
            budget::work(1)?;
            dict.insert(key, value);
        }
        if WIDE.contains(&len) {
            self.templates.insert(len, dict.clone());
        }
        Ok(dict)
    }
}

impl<'de> DeserializeSeed<'de> for &mut Reader {
    type Value = Value;

    #[inline]
    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Reader {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Void)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(truth.into())
    }

    fn visit_i64<E>(self, integer: i64) -> Result<Value, E> {
        Ok(integer.into())
    }

    fn visit_u64<E>(self, integer: u64) -> Result<Value, E> {
        self.has_large_number |= i64::try_from(integer).is_err();
        Ok(i64::try_from(integer).map_or_else(|_| (integer as f64).into(), Value::Integer))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        self.has_large_number |= number.abs() >= i64::MAX as f64;
        Ok(whole_as_integer(number))
    }

    #[inline]
    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        let text = self.strings.text(text);
        self.granted(text).map(Value::String)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Value, A::Error> {
        self.nested(|reader| {
            let mut items = Items::default();
            while let Some(item) = array.next_element_seed(&mut *reader)? {
                reader.granted(items.push(item).and(budget::work(1)))?;
            }
            Ok(Value::List(items.into()))
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Value, A::Error> {
        self.nested(|reader| {
            let start = reader.open.len();
            while let Some(key) = object.next_key_seed(&mut *reader)? {
                let value = object.next_value_seed(&mut *reader)?;
                let pushed = reader.open.push(key).and(reader.open.push(value)).and(budget::work(1));
                reader.granted(pushed)?;
            }
            let dict = reader.close_object(start);
            reader.granted(dict).map(Value::Dict)
        })
    }
}
