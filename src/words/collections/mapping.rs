//! Words that run code on each item and collect or combine the results.

use super::Distinct;
use super::sequence::{Listing, STRING, Sequence, TABLE};
use crate::eval::Code;
use crate::eval::{Action, Callable, Machine, Outcome, failure, words};
use crate::value::{Dict, Items, Value, Word};

/// The result of a block for each item.
pub fn results(m: &mut Machine, items: &[Value], code: &Code) -> Outcome<Items> {
    let mut results = Items::with_capacity(items.len())?;
    for item in items {
        results.push(code.run_with(m, item.clone())?)?;
    }
    Ok(results)
}

#[inline]
fn mapped(items: &Sequence, mut transform: impl FnMut(Value, i64) -> Outcome) -> Outcome {
    let mut results = Items::with_capacity(items.len())?;
    for (item, index) in items.iter().zip(0..) {
        results.push(transform(item, index)?)?;
    }
    items.mapped_to(results)
}

fn mapped_counting(m: &mut Machine, items: &Sequence, counter: &Word, base: i64, code: &Code) -> Outcome {
    mapped(items, |item, index| {
        m.assign(counter, Value::Integer(base + index))?;
        code.run_with(m, item)
    })
}

#[inline]
fn selected(
    items: impl Iterator<Item = Value>,
    mut keeps: impl FnMut(Value) -> Outcome<bool>,
) -> Outcome<Items> {
    let mut kept = Items::default();
    for item in items {
        if keeps(item.clone())? {
            kept.push(item)?;
        }
    }
    Ok(kept)
}

#[inline]
fn folded(
    m: &mut Machine,
    mut items: impl Iterator<Item = Value>,
    word: &Word,
    start: Value,
    code: &Code,
) -> Outcome {
    items.try_fold(start, |so_far, item| {
        m.assign(word, so_far)?;
        code.run_with(m, item)
    })
}

words!(
    const FAMILY: Family = Family::new("Mapping, filtering and folding", Module::Base);

    /// Gives the result of a block or function for each item.
    #[word("map", pure, inline(Inline::Loop(Loop::Map)), code("action"))]
    #[example("map { 1 2 3 } { * 2 }", "{ 2 4 6 }")]
    fn map(m: &mut Machine, items: Value, action: Action) -> Outcome {
        #[cfg(feature = "tasks")]
        if let Some(channel) = crate::eval::Handle::<crate::words::tasks::Channel>::of(&items) {
            let mut results = Items::default();
            while let Some(item) = channel.get(m)?.read_for_round(m)? {
                results.push(action.apply(m, item)?)?;
            }
            return Ok(results.into());
        }
        let items = Sequence::new(items).map_err(|mismatch| mismatch.at("items"))?;
        mapped(&items, |item, _| action.apply(m, item))
    }

    /// As `map`, and sets a word to the index, from 0.
    #[word("map\\idx", pure, code("code"))]
    #[example(r"map\idx { 10 20 } 'i { + i }", "{ 10 21 }")]
    fn map_index(m: &mut Machine, items: Sequence, word: Word, code: Code) -> Outcome {
        mapped_counting(m, &items, &word, 0, &code)
    }

    /// As `map`, and sets a word to the position, from 1.
    #[word("map\\pos", pure, code("code"))]
    #[example(r"map\pos { 10 20 } 'p { + p }", "{ 11 22 }")]
    fn map_position(m: &mut Machine, items: Sequence, word: Word, code: Code) -> Outcome {
        mapped_counting(m, &items, &word, 1, &code)
    }

    /// Gives the items that pass a test.
    #[word("filter", pure, inline(Inline::Loop(Loop::Filter)), code("test"))]
    #[example("filter { 1 5 2 } { < 3 }", "{ 1 2 }")]
    fn filter(m: &mut Machine, items: Sequence<STRING>, test: Action) -> Outcome {
        Ok(items.list_or_block(selected(items.iter(), |item| Ok(test.apply(m, item)?.is_truthy()))?))
    }

    /// Gives the items for which a test gives false.
    #[word("purge", pure, code("test"))]
    #[example("purge { 1 5 2 } { < 3 }", "{ 5 }")]
    fn purge(m: &mut Machine, items: Sequence<{ STRING | TABLE }>, test: Code) -> Outcome {
        let kept = selected(items.iter(), |item| Ok(!test.run_with(m, item)?.is_truthy()))?;
        Ok(if matches!(items.value(), Value::String(_)) { kept.into() } else { items.like(kept)? })
    }

    /// Gives the first item that passes a test.
    #[word("seek", pure, code("test"))]
    #[example("seek { 1 5 7 } { > 3 }", "5")]
    fn seek(m: &mut Machine, items: Sequence<STRING>, test: Action) -> Outcome {
        for item in items.iter() {
            if test.apply(m, item.clone())?.is_truthy() {
                return Ok(item);
            }
        }
        Err(failure!("no item passes the test"))
    }

    /// Combines the items with a block. The word holds the result so far, at first the first item.
    #[word("reduce", pure, code("code"))]
    #[example("reduce { 1 2 3 } 'total { + total }", "6")]
    fn reduce(m: &mut Machine, items: Sequence, word: Word, code: Code) -> Outcome {
        let mut items = items.iter();
        let first = items.next().ok_or_else(|| failure!("an empty collection cannot be reduced"))?;
        folded(m, items, &word, first, &code)
    }

    /// As `reduce`, beginning with a value of its own.
    #[word("fold\\do", pure, code("code"))]
    #[example(r"fold\do { 1 2 3 } 'total 10 { + total }", "16")]
    fn fold_block(m: &mut Machine, items: Sequence, word: Word, start: Value, code: Code) -> Outcome {
        folded(m, items.iter(), &word, start, &code)
    }

    /// Combines the items with a function of an item and the result so far.
    #[word("fold", pure)]
    #[example("fold { 1 2 3 } 10 fn { item total } { total - item }", "4")]
    fn fold(m: &mut Machine, items: Sequence, start: Value, combine: Callable) -> Outcome {
        items.iter().try_fold(start, |so_far, item| m.call(&combine.0, [item, so_far]))
    }

    /// Cuts a collection wherever an item's result differs from that of the item before.
    #[word("partition", pure, code("action"))]
    #[example("partition { 1 2 5 6 1 } { > 3 }", "{ { 1 2 } { 5 6 } { 1 } }")]
    fn partition(m: &mut Machine, items: Sequence<{ STRING | TABLE }>, action: Action) -> Outcome {
        let finish = |part: Items| match items.value() {
            Value::Table(_) => Ok(part.into()),
            _ => items.like(part),
        };
        let (mut parts, mut part, mut previous) = (Items::default(), Items::default(), None);
        for item in items.iter() {
            let result = action.apply(m, item.clone())?;
            if let Some(previous) = previous.replace(result.clone())
                && !previous.equals(&result)?
            {
                parts.push(finish(std::mem::take(&mut part))?)?;
            }
            part.push(item)?;
        }
        parts.push(finish(part)?)?;
        Ok(match items.value() {
            Value::String(_) => Value::List(parts.into()),
            _ => items.list_or_block(parts),
        })
    }

    /// Gives a dict from each result, a string, to a list of the items that gave it.
    #[word("group", pure, code("action"))]
    #[example(r#"group { "ab" "ac" "b" } { .first }"#, r#"dict { a list { "ab" "ac" } b list { "b" } }"#)]
    fn group(m: &mut Machine, items: Listing, action: Action) -> Outcome<Dict> {
        let (mut names, mut groups) = (Distinct::new(1), Items::default());
        for item in items.iter() {
            let name = action.apply(m, item.clone())?.into_plain();
            if !matches!(name, Value::String(_)) {
                return Err(failure!("a group is named by a string, not {}", name.type_name()));
            }
            match groups.get_mut(names.add(&[name])?) {
                Some(Value::List(group)) => group.push(item.clone())?,
                _ => groups.push(Value::List(vec![item.clone()].into()))?,
            }
        }
        let names = names.into_keys();
        Ok(names.iter().filter_map(Value::as_key).cloned().zip(groups.drain(..)).collect())
    }
);
