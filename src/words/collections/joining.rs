//! `++` and `concat`. Both take time in proportion to their right argument, not to the left one.

use crate::budget::{self, Refusal};
use crate::eval::entries;
use crate::eval::{Outcome, Signal, failure, words};
use crate::value::{Row, Text, Uri, Value};

/// Adds the text of a string, number, boolean or URI; a decimal in its shortest form.
#[inline]
pub fn push_scalar(text: &mut Text, value: &Value) -> Result<(), Refusal> {
    match value {
        Value::String(more) => text.push_str(more),
        Value::Integer(integer) => text.push_str(itoa::Buffer::new().format(*integer)),
        Value::Decimal(decimal) => text.push_str(&decimal.shortest()),
        Value::Uri(uri) => [&*uri.scheme, "://", &*uri.body].iter().try_for_each(|part| text.push_str(part)),
        other => text.push_str(&other.printed()?),
    }
}

fn joined_text(left: &Value, right: &Value) -> Outcome {
    let mut text = Text::default();
    push_scalar(&mut text, left)?;
    push_scalar(&mut text, right)?;
    Ok(text.into())
}

/// Adds to a URI's path. Words among the parts become the names of a query.
fn extended(uri: &Uri, parts: &[Value]) -> Outcome {
    let mut body = uri.body.clone();
    let mut separator = "";
    for part in parts {
        budget::work(1)?;
        match part {
            Value::Word(word) => {
                [separator, word.name(), "="].iter().try_for_each(|text| body.push_str(text))?;
                separator = "&";
            }
            Value::String(_) | Value::Integer(_) => push_scalar(&mut body, part)?,
            Value::Uri(other) => body.push_str(&other.body)?,
            other => return Err(failure!("cannot add a value of type {} to a URI", other.type_name())),
        }
    }
    Ok(Uri { scheme: uri.scheme.clone(), body }.into())
}

fn for_each_change(changes: &Value, mut apply: impl FnMut(&Text, &Value) -> Outcome<()>) -> Outcome<()> {
    match changes {
        Value::Dict(dict) => dict.iter().try_for_each(|(key, value)| {
            budget::work(1)?;
            apply(key, value)
        }),
        Value::Block(block) => {
            entries(block)?.try_for_each(|entry| entry.and_then(|(key, value)| apply(key, value)))
        }
        _ => Ok(()),
    }
}

fn changed_row(row: &Row, changes: &Value) -> Outcome {
    let mut cells = row.cells.clone().into_items()?;
    for_each_change(changes, |name, value| {
        budget::work(cells.len())?;
        if let Some((_, cell)) = row.columns.iter().zip(cells.iter_mut()).find(|(column, _)| *column == name)
        {
            *cell = value.clone();
        }
        Ok(())
    })?;
    Ok(Row::new(row.columns.clone(), cells.into()).into())
}

#[cold]
fn cannot_join(left: &Value, right: &Value) -> Signal {
    failure!("cannot join {} and {}", left.type_name(), right.type_name())
}

words!(
    const FAMILY: Family = Family::new("Joining", Module::Base);

    /// Joins strings, blocks or dicts, extends a URI, or replaces cells of a row.
    #[word("_++", pure, inline(Inline::Edit(Edit::Join)))]
    #[example(r#""rye" ++ 2"#, r#""rye2""#)]
    fn join(left: Value, right: &Value) -> Outcome {
        use Value::{Block, Decimal, Dict, False, Integer, Secret, String, True};
        match (left.into_plain(), right) {
            (String(mut text), String(_) | Integer(_) | Decimal(_) | True | False | Value::Uri(_)) => {
                push_scalar(&mut text, right)?;
                Ok(String(text))
            }
            (Block(mut block), Block(more)) => {
                block.extend(more.read()?)?;
                Ok(Block(block))
            }
            (number @ (Integer(_) | Decimal(_)), String(_)) => joined_text(&number, right),
            (Secret(mut text), Secret(more)) => {
                text.push_str(more)?;
                Ok(Secret(text))
            }
            (Value::Uri(uri), String(_) | Integer(_)) => extended(&uri, std::slice::from_ref(right)),
            (Value::Uri(uri), Block(parts)) => extended(&uri, parts),
            (Dict(mut dict), Dict(_) | Block(_)) => {
                for_each_change(right, |key, value| {
                    dict.insert(key.clone(), value.clone());
                    Ok(())
                })?;
                Ok(Dict(dict))
            }
            (Value::Row(row), Dict(_) | Block(_)) => changed_row(&row, right),
            (left, _) => Err(cannot_join(&left, right)),
        }
    }

    /// Joins strings and integers, or extends a URI. To a block it adds a block's items, or any other value.
    #[word("concat", pure)]
    #[example("concat { 1 2 } 3", "{ 1 2 3 }")]
    fn concat(left: Value, right: Value) -> Outcome {
        use Value::{Block, Integer, String};
        match (left.into_plain(), right) {
            (block @ Block(_), more @ Block(_)) => join(block, &more),
            (Block(mut block), item) => {
                block.push(item)?;
                Ok(Block(block))
            }
            (left, right) => match (left, right.into_plain()) {
                (left @ Integer(_), right @ Integer(_)) => joined_text(&left, &right),
                (left @ (String(_) | Integer(_) | Value::Uri(_)), right @ (String(_) | Integer(_)))
                | (left @ String(_), right @ Value::Uri(_)) => join(left, &right),
                (left, right) => Err(cannot_join(&left, &right)),
            },
        }
    }
);
