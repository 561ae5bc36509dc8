//! Cutting strings into pieces, and joining pieces into strings.

use super::strings::one_of;
use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::value::{Items, Text, TextBuf, Uri, Value};

words!(
    const FAMILY: Family = Family::new("Splitting and joining", Module::Base);

    /// The pieces of a string between separators, empty ones too. An empty separator gives the characters.
    #[word("split", pure)]
    #[example(r#"split "a,,b" ",""#, r#"{ "a" "" "b" }"#)]
    fn split(text: &str, separator: Text) -> Result<Items, Refusal> {
        let separator = separator.read()?;
        match *separator.as_bytes() {
            [] => Items::collect(text.chars().map(Value::from)),
            [byte] => {
                let count = memchr::memchr_iter(byte, text.as_bytes()).count() + 1;
                pieces(Items::with_capacity(count)?, text.split([char::from(byte)]))
            }
            _ => pieces(Items::default(), text.split(separator)),
        }
    }

    /// The pieces of a string between any of the given characters, without empty ones.
    #[word("split\\many", pure)]
    #[example(r#"split\many "a, b;c" " ,;""#, r#"{ "a" "b" "c" }"#)]
    fn split_many(text: &str, separators: Text) -> Result<Items, Refusal> {
        pieces(
            Items::default(),
            text.split(one_of(separators.read()?, text)?).filter(|piece| !piece.is_empty()),
        )
    }

    /// Splits at a character outside quotes. Empty pieces are dropped, and whole numbers become integers.
    #[word("split\\quoted", pure)]
    #[example(r#"split\quoted `12,"a,b"` "," `"`"#, r#"{ 12 "a,b" }"#)]
    fn split_quoted(text: &str, separator: Text, quote: Text) -> Result<Items, Refusal> {
        let (separator, quote) = (separator.read()?.parse().ok(), quote.read()?.parse().ok());
        let mut is_quoted = false;
        let is_cut = |character: char| {
            is_quoted ^= Some(character) == quote;
            !is_quoted && Some(character) == separator
        };
        let mut items = Items::default();
        for piece in text.split(is_cut).filter(|piece| !piece.is_empty()) {
            budget::work(1)?;
            let unquoted = piece.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(piece);
            items.push(match piece.parse() {
                Ok(integer) => Value::Integer(integer),
                Err(_) => TextBuf::copy_of(unquoted)?.into(),
            })?;
        }
        Ok(items)
    }

    /// Cuts a string or block into pieces of one size; the last may be shorter.
    #[word("split\\every", pure)]
    #[example(r"split\every { 1 2 3 } 2", "{ { 1 2 } { 3 } }")]
    fn split_every(whole: &Value, size: i64) -> Outcome<Items> {
        let Ok(size @ 1..) = usize::try_from(size) else {
            return Err(failure!("the size of a piece must be at least 1, not {size}"));
        };
        match whole {
            Value::String(text) => {
                let mut rest = text.as_str();
                let chunks = std::iter::from_fn(|| {
                    let chunk;
                    (chunk, rest) =
                        rest.split_at(rest.char_indices().nth(size).map_or(rest.len(), |(at, _)| at));
                    (!chunk.is_empty()).then_some(chunk)
                });
                Ok(pieces(Items::default(), chunks)?)
            }
            Value::Block(block) => {
                let mut chunks = Items::with_capacity(block.len().div_ceil(size))?;
                block
                    .chunks(size)
                    .try_for_each(|chunk| chunks.push(Items::collect(chunk.iter().cloned())?.into()))?;
                Ok(chunks)
            }
            other => Err(wrong_type("whole", "string or block", other)),
        }
    }

    /// Joins the values of a block's expressions, or the items of a list. If the first is a URI, so is the result.
    #[word("join", pure, code("items"))]
    #[example(r#"join { 3 * 4 " bolts" }"#, r#""12 bolts""#)]
    fn join(m: &mut Machine, items: &Value) -> Outcome {
        let is_literal =
            |item: &Value| matches!(item, Value::String(_) | Value::Integer(_) | Value::Decimal(_));
        let items = match items {
            // What `[ ]` has just made needs no second evaluation.
            Value::Block(block) if block.cursor() == 0 && block.iter().all(is_literal) => block.clone(),
            Value::Block(block) => m.evaluate_items(block, None)?,
            Value::List(list) => list.clone(),
            other => return Err(wrong_type("items", "block or list", other)),
        };
        // A long first string is added to rather than copied, which keeps `s:: join [ s more ]` linear.
        let (start, rest) = match items.split_first() {
            Some((Value::String(start), rest)) if start.len() > 256 => (Some(start), rest),
            _ => (None, &*items),
        };
        let mut joined = buffer_for(rest, "")?;
        for item in rest {
            match item {
                Value::Uri(uri) => joined.push_str(&uri.body)?,
                other => push_item(&mut joined, other)?,
            }
        }
        if let Some(mut text) = start.cloned() {
            text.push_str(&joined)?;
            return Ok(text.into());
        }
        Ok(match items.first() {
            Some(Value::Uri(uri)) => Uri { scheme: uri.scheme.clone(), body: joined.into() }.into(),
            _ => joined.into(),
        })
    }

    /// Joins the strings and numbers of a block or list, which is not evaluated, with a separator between them.
    #[word("join\\with", pure)]
    #[example(r#"join\with { 2031 7 4 } "/""#, r#""2031/7/4""#)]
    fn join_with(items: &Value, separator: &str) -> Outcome<TextBuf> {
        let (Value::Block(items) | Value::List(items)) = items else {
            return Err(wrong_type("items", "block or list", items));
        };
        let mut joined = buffer_for(items, separator)?;
        for (index, item) in items.iter().enumerate() {
            joined.push_str(if index == 0 { "" } else { separator })?;
            push_item(&mut joined, item)?;
        }
        Ok(joined)
    }
);

fn pieces<'a>(mut items: Items, pieces: impl Iterator<Item = &'a str>) -> Result<Items, Refusal> {
    for piece in pieces {
        budget::work(1)?;
        items.push(TextBuf::copy_of(piece)?.into())?;
    }
    Ok(items)
}

/// A buffer with just the room that strings and integers need.
fn buffer_for(items: &[Value], separator: &str) -> Result<TextBuf, Refusal> {
    let len = |item: &Value| match item {
        Value::String(text) => text.len(),
        Value::Integer(integer) => integer.unsigned_abs().checked_ilog10().unwrap_or(0) as usize + 1,
        _ => 0,
    };
    let separators = separator.len().saturating_mul(items.len().saturating_sub(1));
    TextBuf::with_capacity(items.iter().map(len).fold(separators, usize::saturating_add))
}

#[inline]
fn push_item(joined: &mut TextBuf, item: &Value) -> Outcome<()> {
    budget::work(1)?;
    match item {
        Value::String(_) | Value::Integer(_) | Value::Decimal(_) => Ok(item.write_printed(joined)?),
        Value::Ref(cell) => push_item(joined, &cell.get()),
        other => {
            Err(failure!("only strings and numbers can be joined, but an item is {}", other.type_name()))
        }
    }
}
