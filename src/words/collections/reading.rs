//! Words that read one item, the keys or the length of a collection.

use super::sequence::{self, ARRAY, BYTES, STRING, Sequence, TABLE};
use crate::eval::{Machine, Outcome, Signal, failure, words, wrong_type};
use crate::value::{Dict, Items, Value};
use crate::words::tables::warn_if_ambiguous;

/// The place, from 0, that an index counted from `base` names among `len` items.
#[inline]
pub fn position_in(len: usize, index: i64, base: i64) -> Outcome<usize> {
    let position = index.checked_sub(base).and_then(|position| usize::try_from(position).ok());
    position.filter(|&position| position < len).ok_or_else(|| out_of_range(len, index, base))
}

#[cold]
fn out_of_range(len: usize, index: i64, base: i64) -> Signal {
    failure!("index {index} is out of range: the length is {len}, and this word counts from {base}")
}

#[inline]
fn look_up(m: &mut Machine, collection: &Value, key: &Value, base: i64) -> Outcome {
    match (collection, key) {
        (Value::Block(items) | Value::List(items), Value::Integer(index)) => {
            Ok(items.item(position_in(items.len(), *index, base)?).unwrap_or_default())
        }
        (Value::Dict(dict), Value::String(key)) => {
            dict.get(key).cloned().ok_or_else(|| failure!("the dict has no key \"{key:.80}\""))
        }
        (Value::String(_) | Value::Table(_) | Value::Bytes(_), Value::Integer(index)) => {
            let position = position_in(collection.length().unwrap_or(0), *index, base)?;
            Ok(sequence::item(collection, position).unwrap_or_default())
        }
        (Value::Row(row), Value::Integer(index)) => {
            Ok(row.cells[position_in(row.cells.len(), *index, base)?].clone())
        }
        (Value::Row(row), Value::String(name)) => {
            warn_if_ambiguous(m, &row.columns, name);
            row.get(name).cloned().ok_or_else(|| failure!("the row has no column \"{name:.80}\""))
        }
        (Value::Context(context), Value::Word(word)) => {
            m.lookup_from(context, word).ok_or_else(|| failure!("`{word}` is not bound in the context"))
        }
        (Value::Native(native), _) if let Some(name) = key.as_key() => native
            .payload()
            .field(name)
            .ok_or_else(|| failure!("a native of the kind `{}` has no field \"{name:.80}\"", native.kind())),
        (Value::Native(native), Value::Integer(_)) if let Some(items) = native.payload().items() => {
            look_up(m, &items.into(), key, base)
        }
        (Value::Dict(_), _) => Err(wrong_type("key", "string", key)),
        (Value::Row(_), _) => Err(wrong_type("key", "string or integer", key)),
        (Value::Context(_), _) => Err(wrong_type("key", "word", key)),
        (Value::Block(_) | Value::List(_) | Value::String(_) | Value::Table(_) | Value::Bytes(_), _) => {
            Err(wrong_type("key", "integer", key))
        }
        _ => Err(wrong_type(
            "collection",
            "block, list, dict, string, table, row, bytes or context",
            collection,
        )),
    }
}

fn item_called<const ALSO: u8>(items: &Sequence<ALSO>, index: usize, ordinal: &str) -> Outcome {
    items.try_get(index)?.ok_or_else(|| {
        failure!("a {} of length {} has no {ordinal} item", items.value().type_name(), items.len())
    })
}

#[inline]
fn count(collection: &Value) -> Outcome<usize> {
    match collection {
        Value::Dict(dict) => Some(dict.len()),
        Value::Context(context) => Some(context.word_count()),
        Value::Secret(_) => None,
        other => other.length(),
    }
    .ok_or_else(|| wrong_type("collection", "block, list, dict, string, table, bytes or context", collection))
}

words!(
    const FAMILY: Family = Family::new("Reading collections", Module::Base);

    /// Gives the item at a key or at an index, from 0.
    #[word("_->", pure, inline(Inline::Operator(Operator::Index)))]
    #[example("{ a b c } -> 1", "b")]
    fn item_at(m: &mut Machine, collection: &Value, key: &Value) -> Outcome {
        look_up(m, collection, key, 0)
    }

    /// As `->`, with the key first.
    #[word("_<-", pure)]
    #[example("1 <- { a b c }", "b")]
    fn item_from(m: &mut Machine, key: &Value, collection: &Value) -> Outcome {
        look_up(m, collection, key, 0)
    }

    /// Gives the item at a key or at a position, from 1.
    #[word("nth" | "_~>", pure, inline(Inline::Operator(Operator::Nth)))]
    #[example("nth { a b c } 1", "a")]
    fn nth(m: &mut Machine, collection: &Value, key: &Value) -> Outcome {
        look_up(m, collection, key, 1)
    }

    /// As `~>`, with the key first.
    #[word("_<~", pure)]
    #[example("1 <~ { a b c }", "a")]
    fn nth_from(m: &mut Machine, key: &Value, collection: &Value) -> Outcome {
        look_up(m, collection, key, 1)
    }

    /// Gives the first item.
    #[word("first", pure, inline(Inline::Item(0)))]
    #[example("first { a b c }", "a")]
    fn first(items: Sequence<{ STRING | TABLE | BYTES | ARRAY }>) -> Outcome {
        item_called(&items, 0, "first")
    }

    /// Gives the second item.
    #[word("second", pure, inline(Inline::Item(1)))]
    #[example("second { a b c }", "b")]
    fn second(items: Sequence<{ STRING | BYTES | ARRAY }>) -> Outcome {
        item_called(&items, 1, "second")
    }

    /// Gives the third item.
    #[word("third", pure, inline(Inline::Item(2)))]
    #[example("third { a b c }", "c")]
    fn third(items: Sequence<{ STRING | BYTES | ARRAY }>) -> Outcome {
        item_called(&items, 2, "third")
    }

    /// Gives the last item.
    #[word("last", pure)]
    #[example(r#"last "rye""#, r#""e""#)]
    fn last(items: Sequence<{ STRING | BYTES | ARRAY }>) -> Outcome {
        item_called(&items, items.len().saturating_sub(1), "last")
    }

    /// Counts the items, characters, keys, rows or own words.
    #[word("length?", pure, inline(Inline::Length))]
    #[example(r#"length? "rž""#, "2")]
    fn length(collection: &Value) -> Outcome<usize> {
        count(collection)
    }

    /// Gives the index of the last item: the length less one.
    #[word("max-idx?", pure)]
    #[example("max-idx? { a b c }", "2")]
    fn max_index(collection: &Value) -> Outcome<i64> {
        Ok(count(collection)? as i64 - 1)
    }

    /// Tells whether the length is 0.
    #[word("is-empty", pure)]
    #[example("is-empty { }", "true")]
    fn is_empty(collection: &Value) -> Outcome<bool> {
        match collection {
            Value::String(text) => Ok(text.is_empty()),
            other => Ok(count(other)? == 0),
        }
    }

    /// Gives a block of a dict's keys, or a list of a table's column names.
    #[word("keys", pure)]
    #[example("keys dict { a 1 b 2 }", r#"{ "a" "b" }"#)]
    fn keys(collection: &Value) -> Outcome {
        match collection {
            Value::Dict(dict) => Ok(Items::collect(dict.iter().map(|(key, _)| key.clone().into()))?.into()),
            Value::Table(table) => {
                Ok(Value::List(Items::collect(table.columns.iter().cloned().map(Value::from))?.into()))
            }
            other => Err(wrong_type("collection", "dict or table", other)),
        }
    }

    /// Gives a list of a dict's values.
    #[word("values", pure)]
    #[example("values dict { a 1 b 2 }", "list { 1 2 }")]
    fn values(dict: Dict) -> Outcome {
        Ok(Value::List(Items::collect(dict.iter().map(|(_, value)| value.clone()))?.into()))
    }
);
