//! Filling in `#key#`, by the rules of the Gentee language.

use std::fmt;

use crate::budget::{self, Refusal};
use crate::value::{Map, Text, TextBuf};

/// The longest key, in characters.
pub const MAX_KEY: usize = 64;
/// The most keys that are expanded inside one another.
const MAX_NESTED: usize = 16;

pub enum ExpansionError {
    /// The keys that lead from one back to itself.
    Loop(Vec<String>),
    TooNested,
    Refused(Refusal),
}

impl From<Refusal> for ExpansionError {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl fmt::Display for ExpansionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Loop(keys) => write!(f, "a key refers to itself: {}", keys.join(" → ")),
            Self::TooNested => write!(f, "more than {MAX_NESTED} keys are expanded inside one another"),
            Self::Refused(refusal) => refusal.fmt(f),
        }
    }
}

/// Expands `text`, which is the value of `key` if one is given.
///
/// The result is measured first, with each key measured once. So keys that double each other are refused at
/// once and before any memory is taken.
pub fn expand(
    text: &str,
    key: Option<&str>,
    value_of: &dyn Fn(&str) -> Option<Text>,
) -> Result<Text, ExpansionError> {
    let open: Vec<_> = key.map(String::from).into_iter().collect();
    let mut expander = Expander { value_of, most_open: MAX_NESTED + open.len(), open, sizes: Map::default() };
    let mut result = TextBuf::with_capacity(expander.measure(text)?.bytes)?;
    expander.write(text, &mut result)?;
    Ok(result.into())
}

/// Fills in the keys of `text` alone, and leaves it to `push` to write each value. No value is searched for keys.
pub fn fill_once(
    mut text: &str,
    value_of: &dyn Fn(&str) -> Option<Text>,
    push: impl Fn(&mut TextBuf, &str) -> Result<(), Refusal>,
) -> Result<TextBuf, Refusal> {
    let mut result = TextBuf::with_capacity(text.len())?;
    while !text.is_empty() {
        let (plain, key) = next_piece(&mut text, value_of)?;
        result.push_str(plain)?;
        key.map_or(Ok(()), |(_, value)| push(&mut result, &value))?;
    }
    Ok(result)
}

struct Expander<'a> {
    value_of: &'a dyn Fn(&str) -> Option<Text>,
    /// The keys being measured, outermost first.
    open: Vec<String>,
    /// The key that is asked for does not count towards the limit.
    most_open: usize,
    sizes: Map<String, Size>,
}

#[derive(Clone, Copy, Default)]
struct Size {
    bytes: usize,
    nesting: usize,
}

/// Text that stays as it is, then perhaps a key with its value.
type Piece<'t> = (&'t str, Option<(&'t str, Text)>);

fn next_piece<'t>(rest: &mut &'t str, value_of: &dyn Fn(&str) -> Option<Text>) -> Result<Piece<'t>, Refusal> {
    let text = *rest;
    budget::work(1)?;
    let mut marks = memchr::memchr_iter(b'#', text.as_bytes()).peekable();
    while let (Some(open), Some(&close)) = (marks.next(), marks.peek()) {
        budget::work(1 + (close - open) / 64)?;
        let name = &text[open + 1..close];
        if name.chars().nth(MAX_KEY).is_none()
            && let Some(value) = value_of(name)
        {
            *rest = &text[close + 1..];
            return Ok((&text[..open], Some((name, value))));
        }
    }
    Ok((std::mem::take(rest), None))
}

impl Expander<'_> {
    fn measure(&mut self, mut text: &str) -> Result<Size, ExpansionError> {
        let mut total = Size::default();
        while !text.is_empty() {
            let (plain, key) = next_piece(&mut text, self.value_of)?;
            let size = key.map(|(key, value)| self.measure_key(key, &value)).transpose()?.unwrap_or_default();
            total.bytes = total.bytes.saturating_add(plain.len()).saturating_add(size.bytes);
            total.nesting = total.nesting.max(size.nesting);
        }
        Ok(total)
    }

    fn measure_key(&mut self, key: &str, value: &str) -> Result<Size, ExpansionError> {
        if let Some(start) = self.open.iter().position(|open| open == key) {
            return Err(ExpansionError::Loop(self.open.drain(start..).chain([key.to_owned()]).collect()));
        }
        let known = self.sizes.get(key).copied();
        if self.open.len() + known.map_or(1, |size| size.nesting) > self.most_open {
            return Err(ExpansionError::TooNested);
        } else if let Some(size) = known {
            return Ok(size);
        }
        self.open.push(key.to_owned());
        let inner = self.measure(value)?;
        let size = Size { nesting: inner.nesting + 1, ..inner };
        self.sizes.extend(self.open.pop().map(|key| (key, size)));
        Ok(size)
    }

    fn write(&self, mut text: &str, result: &mut TextBuf) -> Result<(), Refusal> {
        while !text.is_empty() {
            let (plain, key) = next_piece(&mut text, self.value_of)?;
            result.push_str(plain)?;
            if let Some((_, value)) =
                key.filter(|(key, _)| self.sizes.get(*key).is_some_and(|size| size.bytes > 0))
            {
                self.write(&value, result)?;
            }
        }
        Ok(())
    }
}
