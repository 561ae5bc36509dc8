//! The parameter types that let one word take several kinds of collection.

use std::ops::{Deref, Range};

use crate::budget::{self, Refusal};
use crate::eval::{Mismatch, Outcome, Param, failure, params};
use crate::value::{Bracket, Bytes, Items, Row, Series, Text, TextBuf, Value};

/// A block or a list.
pub struct Listing {
    pub items: Series,
    pub is_list: bool,
}

params! {
    Listing, "block or list" {
        Value::Block(items) => Self { items, is_list: false },
        Value::List(items) => Self { items, is_list: true },
    }
}

impl Listing {
    /// For a collection inside an argument.
    pub fn of(value: &Value, parameter: &'static str) -> Outcome<Self> {
        Self::from_value(&mut value.clone()).map_err(|mismatch| mismatch.at(parameter))
    }

    /// Unlike the slice's own, this and the next apply no patch.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Other items in a collection of this type.
    pub fn like(&self, items: impl Into<Series>) -> Value {
        if self.is_list { Value::List(items.into()) } else { Value::Block(items.into()) }
    }
}

impl Deref for Listing {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.items
    }
}

pub const STRING: u8 = 1;
pub const TABLE: u8 = 2;
pub const BYTES: u8 = 4;
pub const SECRET: u8 = 8;
/// A vector or a matrix, for the words that only [`Sequence::slice`] it or take [`Sequence::try_get`] of it.
pub const ARRAY: u8 = 16;

/// A block, a list, or one of the types in `ALSO`.
pub struct Sequence<const ALSO: u8 = { STRING | TABLE | BYTES }>(Value);

impl<const ALSO: u8> Param<'_> for Sequence<ALSO> {
    #[inline]
    fn from_value(value: &mut Value) -> Result<Self, Mismatch> {
        Self::new(std::mem::take(value))
    }
}

impl Sequence {
    /// What `map` gives for these results, one for each item.
    pub fn mapped_to(&self, results: Items) -> Outcome {
        if !matches!(self.0, Value::Bytes(_)) {
            return Ok(self.list_or_block(results));
        }
        let bytes = results.iter().map(|result| match result {
            Value::Integer(integer) => u8::try_from(*integer).ok(),
            _ => None,
        });
        let bytes: Option<Vec<u8>> = bytes.collect();
        Ok(Bytes::from(bytes.ok_or_else(|| failure!("a byte must be an integer from 0 to 255"))?).into())
    }
}

impl<const ALSO: u8> Sequence<ALSO> {
    const WANTED: &str = match (ALSO & STRING != 0, ALSO & TABLE != 0, ALSO & BYTES != 0) {
        (false, ..) => "block, list or table",
        (true, false, false) => "block, list or string",
        (true, true, false) => "block, list, string or table",
        (true, false, true) => "block, list, string or bytes",
        (true, true, true) => "block, list, string, table or bytes",
    };

    #[inline]
    pub fn new(value: Value) -> Result<Self, Mismatch> {
        let value = value.into_plain();
        let is_accepted = match value {
            Value::Block(_) | Value::List(_) => true,
            Value::String(_) => ALSO & STRING != 0,
            Value::Table(_) => ALSO & TABLE != 0,
            Value::Bytes(_) => ALSO & BYTES != 0,
            Value::Secret(_) => ALSO & SECRET != 0,
            Value::Array(_) => ALSO & ARRAY != 0,
            Value::Native(ref native) if let Some(items) = native.payload().items() => {
                return Ok(Self(items.into()));
            }
            _ => false,
        };
        if is_accepted { Ok(Self(value)) } else { Err(Mismatch::new(Self::WANTED, &value)) }
    }

    pub fn value(&self) -> &Value {
        &self.0
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Value::Array(array) if ALSO & ARRAY != 0 => array.rows(),
            other => other.length().unwrap_or(0),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<Value> {
        item(&self.0, index)
    }

    /// As [`Self::get`], and for the row of a matrix, which takes memory.
    #[inline]
    pub fn try_get(&self, index: usize) -> Result<Option<Value>, Refusal> {
        if let Value::Array(array) = &self.0 { array.item(index) } else { Ok(self.get(index)) }
    }

    #[inline]
    pub fn iter(&self) -> Iter<'_> {
        match &self.0 {
            Value::Block(items) | Value::List(items) => Iter::Items(items.iter()),
            Value::String(text) => Iter::Characters(text.chars()),
            other => Iter::Indexed(other, 0..self.len()),
        }
    }

    /// All the items as values, which for a block or list costs nothing.
    pub fn to_series(&self) -> Result<Series, Refusal> {
        match &self.0 {
            Value::Block(items) | Value::List(items) => Ok(items.clone()),
            _ => Ok(Items::collect(self.iter())?.into()),
        }
    }

    /// A list for a list, and a block for anything else.
    pub fn list_or_block(&self, items: Items) -> Value {
        if matches!(self.0, Value::List(_)) { Value::List(items.into()) } else { items.into() }
    }

    /// Some of this collection's items, put together again in its type.
    pub fn like(&self, items: Items) -> Result<Value, Refusal> {
        match &self.0 {
            Value::String(_) => {
                let mut text = TextBuf::default();
                for item in items.iter() {
                    if let Value::String(character) = item {
                        text.push_str(character)?;
                    }
                }
                Ok(text.into())
            }
            Value::Table(table) => {
                let mut cells = Items::with_capacity(items.len().saturating_mul(table.width()))?;
                for item in items.iter() {
                    if let Value::Row(row) = item {
                        cells.extend_from_slice(&row.cells)?;
                    }
                }
                Ok(table.derived(table.columns.clone(), cells.into()).into())
            }
            _ => Ok(self.list_or_block(items)),
        }
    }

    /// The items of a range within the length, in this collection's type.
    pub fn slice(&self, range: Range<usize>) -> Result<Value, Refusal> {
        let characters = |text: &Text| {
            let part = text.char_slice(range.start, range.end).unwrap_or_default();
            budget::reserve_text(part.len()).map(|()| Text::from(part))
        };
        Ok(match &self.0 {
            Value::Block(items) => Value::Block(part_of(items, range)?),
            Value::List(items) => Value::List(part_of(items, range)?),
            Value::String(text) => Value::String(characters(text)?),
            Value::Secret(text) => Value::Secret(characters(text)?),
            Value::Table(table) => {
                let cells = range.start * table.width()..range.end * table.width();
                table.derived(table.columns.clone(), part_of(&table.cells, cells)?).into()
            }
            Value::Array(array) => array.slice(range)?.into(),
            other => other.clone(),
        })
    }
}

fn part_of(items: &Series, range: Range<usize>) -> Result<Series, Refusal> {
    // A view keeps all the items alive, which is worth it only if it shows most of them.
    if range.end == items.len() && range.start <= range.len() {
        return Ok(items.skip(range.start));
    }
    if range.start == 0
        && range.len() > items.len() / 2
        && items.cursor() == 0
        && items.bracket() == Bracket::Curly
    {
        let mut start = items.clone();
        return start.truncate(range.end).map(|()| start);
    }
    let mut part = Items::with_capacity(range.len())?;
    part.extend_from_slice(items.get(range).unwrap_or_default())?;
    Ok(part.into())
}

#[inline]
pub fn item(value: &Value, index: usize) -> Option<Value> {
    match value {
        Value::Block(items) | Value::List(items) => items.item(index),
        Value::String(text) => text.char_at(index).map(Value::from),
        Value::Table(table) => table.row(index).map(Row::into),
        Value::Bytes(bytes) => bytes.get(index).map(|&byte| Value::Integer(byte.into())),
        _ => None,
    }
}

pub enum Iter<'a> {
    Items(std::slice::Iter<'a, Value>),
    Characters(std::str::Chars<'a>),
    Indexed(&'a Value, Range<usize>),
}

impl Iterator for Iter<'_> {
    type Item = Value;

    #[inline(always)]
    fn next(&mut self) -> Option<Value> {
        match self {
            Self::Items(items) => items.next().cloned(),
            Self::Characters(characters) => characters.next().map(Value::from),
            Self::Indexed(value, indexes) => item(value, indexes.next()?),
        }
    }
}
