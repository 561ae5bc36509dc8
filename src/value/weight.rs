//! The size of a value once it is written out or copied for a host.
//!
//! Values share their parts and text does not, so a small value can stand for an enormous copy.

use super::{Map, Value};
use crate::budget::{self, MAX_ITEMS, Refusal};

const ITEM: usize = size_of::<Value>();
/// A lighter part is weighed again wherever it is met.
const WORTH_REMEMBERING: usize = 64 * ITEM;

impl Value {
    /// The bytes of a copy that shares nothing. It fails, and quickly, if that is too deep or too large to make.
    pub fn weight(&self) -> Result<usize, Refusal> {
        weigh(self, &mut Map::default())
    }
}

fn weigh(value: &Value, known: &mut Map<usize, usize>) -> Result<usize, Refusal> {
    let Some(address) = value.address() else {
        return Ok(match value {
            Value::String(text) | Value::Email(text) | Value::Secret(text) => ITEM + text.len(),
            Value::Uri(uri) => ITEM + uri.scheme.len() + uri.body.len(),
            Value::Markdown(text) => ITEM + text.len(),
            Value::Array(array) => ITEM * (1 + array.rows() * array.columns().max(1)),
            Value::Bytes(bytes) => ITEM + bytes.len(),
            other => ITEM + other.as_any_word().map_or(0, |word| word.name().len()),
        });
    };
    if let Some(&weight) = known.get(&address) {
        return Ok(weight);
    }
    // A value that holds itself weighs nothing the second time; a copy that follows the loop fails on its depth.
    let may_loop = matches!(value, Value::Context(_) | Value::Ref(_));
    if may_loop {
        known.insert(address, 0);
    }
    let mut weight = ITEM;
    let mut add = |key: &str, part: &Value| {
        weight += key.len() + budget::descend(|| weigh(part, known))?;
        if weight > MAX_ITEMS * ITEM { Err(Refusal::TooManyItems) } else { Ok(()) }
    };
    match value {
        Value::Block(items) | Value::List(items) => items.iter().try_for_each(|item| add("", item)),
        Value::Dict(dict) => dict.iter().try_for_each(|(key, value)| add(key, value)),
        Value::Row(row) => row.iter().try_for_each(|(key, value)| add(key, value)),
        Value::Table(table) => {
            table.columns.iter().cycle().zip(table.cells.iter()).try_for_each(|(key, cell)| add(key, cell))
        }
        Value::Context(context) => {
            context.entries().iter().try_for_each(|(word, value)| add(word.name(), value))
        }
        Value::Ref(cell) => add("", &cell.get()),
        _ => Ok(()),
    }?;
    if may_loop || weight > WORTH_REMEMBERING {
        known.insert(address, weight);
    }
    Ok(weight)
}
