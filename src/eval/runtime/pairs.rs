//! Reading a block as pairs, as `d[ ]`, `dict` and `switch` do.

use crate::budget;
use crate::eval::{Outcome, failure};
use crate::value::{Dict, Text, Value};

/// The items two at a time. `what` names the two, for the failure on an odd count.
pub fn pairs<'a>(items: &'a [Value], what: &str) -> Outcome<&'a [[Value; 2]]> {
    budget::work(items.len())?;
    match items.as_chunks() {
        (pairs, []) => Ok(pairs),
        _ => Err(failure!("expected pairs of {what}, but the number of items is odd ({})", items.len())),
    }
}

/// Alternating keys and values.
pub fn entries(items: &[Value]) -> Outcome<impl Iterator<Item = Outcome<(&Text, &Value)>>> {
    Ok(pairs(items, "keys and values")?.iter().map(|[key, value]| {
        budget::checkpoint()?;
        let key = key
            .as_key()
            .ok_or_else(|| failure!("a key must be a string or a word, not {}", key.type_name()))?;
        Ok((key, value))
    }))
}

pub fn dict_of_pairs(items: &[Value]) -> Outcome<Dict> {
    let mut dict = Dict::with_capacity(items.len() / 2);
    entries(items)?
        .try_for_each(|entry| entry.map(|(key, value)| dict.insert(key.clone(), value.clone())))?;
    Ok(dict)
}
