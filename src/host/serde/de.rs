//! Reads Rust values out of a value.

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeSeed, Deserializer, Error as _, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::forward_to_deserialize_any;

use super::Fault;
use crate::budget;
use crate::host::convert::{entries_of, items_of};
use crate::value::{Text, Value};

/// As in serde_json. The host's own types recurse on the host's stack, when they are dropped too.
const MAX_DEPTH: usize = 128;

pub struct Reader {
    value: Value,
    depth: usize,
}

impl Reader {
    pub fn new(value: Value) -> Self {
        Self { value: value.into_plain(), depth: 0 }
    }

    /// Reads a part of a value that lies at `depth`.
    fn part<'de, S: DeserializeSeed<'de>>(seed: S, value: Value, depth: usize) -> Result<S::Value, Fault> {
        if depth == MAX_DEPTH {
            return Err(Fault::custom(format!(
                "the value contains itself or is nested more than {MAX_DEPTH} deep"
            )));
        }
        budget::descend(|| seed.deserialize(Self { depth: depth + 1, ..Self::new(value) }))
    }

    fn text(&self) -> Option<Text> {
        Some(match &self.value {
            Value::String(text) | Value::Email(text) => text.clone(),
            Value::Uri(uri) if uri.is_file() => uri.body.clone(),
            Value::Uri(uri) => format!("{}://{}", uri.scheme, uri.body).into(),
            Value::Time(time) | Value::Date(time) => {
                time.timestamp().display_with_offset(time.offset()).to_string().into()
            }
            other => other.as_key()?.clone(),
        })
    }

    fn entries(&self) -> Option<Entries> {
        Some(Entries {
            rest: entries_of(&self.value)?.into_iter(),
            current: Default::default(),
            depth: self.depth,
        })
    }
}

impl<'de> Deserializer<'de> for Reader {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.value {
            Value::Void => visitor.visit_unit(),
            Value::True | Value::False => visitor.visit_bool(self.value.is_truthy()),
            Value::Integer(integer) => visitor.visit_i64(*integer),
            Value::Decimal(decimal) => visitor.visit_f64(decimal.get()),
            Value::Bytes(bytes) => visitor.visit_bytes(bytes),
            _ if let Some(text) = self.text() => visitor.visit_str(&text),
            _ if let Some(entries) = self.entries() => visitor.visit_map(entries),
            _ if let Some(items) = items_of(&self.value) => {
                let mut items = Items { rest: items.enumerate(), depth: self.depth };
                let sequence = visitor.visit_seq(&mut items)?;
                match items.rest.len() {
                    0 => Ok(sequence),
                    spare => Err(Fault::custom(format!("there are too many items, by {spare}"))),
                }
            }
            other => Err(Fault::invalid_type(Unexpected::Other(other.type_name()), &visitor)),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.value {
            Value::Word(word) if let Ok(truth) = word.name().parse() => visitor.visit_bool(truth),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if matches!(self.value, Value::Void) { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Fault> {
        if let Some(name) = self.value.as_key() {
            return visitor.visit_enum(StrDeserializer::new(name));
        }
        match self.entries().filter(|entries| entries.rest.len() == 1) {
            Some(entry) => visitor.visit_enum(MapAccessDeserializer::new(entry)),
            None => Err(Fault::invalid_type(Unexpected::Other(self.value.type_name()), &visitor)),
        }
    }

    /// A config may hold helper functions and more besides its fields.
    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct seq tuple
        tuple_struct map struct identifier
    }
}

struct Items<I> {
    rest: I,
    depth: usize,
}

impl<'de, I: Iterator<Item = (usize, Value)>> SeqAccess<'de> for Items<I> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        let Some((index, item)) = self.rest.next() else { return Ok(None) };
        Reader::part(seed, item, self.depth).map(Some).map_err(|fault| Fault(fault.0.at_index(index)))
    }
}

struct Entries {
    rest: std::vec::IntoIter<(Text, Value)>,
    current: (Text, Value),
    depth: usize,
}

impl<'de> MapAccess<'de> for Entries {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        let Some(entry) = self.rest.next() else { return Ok(None) };
        self.current = entry;
        seed.deserialize(Key(&self.current.0)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        let (key, value) = &mut self.current;
        Reader::part(seed, std::mem::take(value), self.depth).map_err(|fault| Fault(fault.0.at_key(key)))
    }
}

/// A key is a string, but may spell the integer that a map is keyed by.
struct Key<'a>(&'a str);

macro_rules! integer_keys {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            match self.0.parse() {
                Ok(integer) => visitor.visit_i64(integer),
                Err(_) => visitor.visit_str(self.0),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Key<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_str(self.0)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_enum(StrDeserializer::new(self.0))
    }

    integer_keys! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
    }

    forward_to_deserialize_any! {
        bool i128 u128 f32 f64 char str string bytes byte_buf option unit unit_struct seq tuple tuple_struct map
        struct identifier ignored_any
    }
}
