//! Words that cut collections up or rearrange them.

use super::sequence::{ARRAY, Listing, SECRET, STRING, Sequence, TABLE};
use crate::budget::{self, Refusal};
use crate::eval::{Outcome, failure, words, wrong_type};
use crate::value::{Items, Series, TextBuf, Value};

/// How many of `len` items a count keeps. A negative one says how many to leave out.
fn kept(len: usize, count: i64) -> usize {
    let size = usize::try_from(count.unsigned_abs()).unwrap_or(usize::MAX).min(len);
    if count < 0 { len - size } else { size }
}

words!(
    const FAMILY: Family = Family::new("Slicing", Module::Base);

    /// Gives all but the first item.
    #[word("rest", pure)]
    #[example("rest { 1 2 3 }", "{ 2 3 }")]
    fn rest(items: Sequence<{ STRING | SECRET | ARRAY }>) -> Outcome {
        match items.len() {
            0 => Err(failure!("an empty {} has no rest", items.value().type_name())),
            len => Ok(items.slice(1..len)?),
        }
    }

    /// Gives all but the first few items, of which at least one must be left.
    #[word("rest\\from", pure)]
    #[example(r"rest\from { 1 2 3 } 2", "{ 3 }")]
    fn rest_from(items: Sequence<{ STRING | SECRET | ARRAY }>, index: i64) -> Outcome {
        Ok(items.slice(super::position_in(items.len(), index, 0)?..items.len())?)
    }

    /// Gives all but the last item.
    #[word("before-last", pure)]
    #[example("before-last { 1 2 3 }", "{ 1 2 }")]
    fn before_last(items: Sequence<{ STRING | ARRAY }>) -> Outcome {
        match items.len() {
            0 => Err(failure!("an empty {} has no last item", items.value().type_name())),
            len => Ok(items.slice(0..len - 1)?),
        }
    }

    /// Gives the first few items or, for a negative count, all but the last few.
    #[word("head", pure)]
    #[example("head { 1 2 3 } 2", "{ 1 2 }")]
    fn head(items: Sequence<{ STRING | TABLE | SECRET | ARRAY }>, count: i64) -> Result<Value, Refusal> {
        items.slice(0..kept(items.len(), count))
    }

    /// Gives the last few items or, for a negative count, all but the first few.
    #[word("tail", pure)]
    #[example("tail { 1 2 3 } 2", "{ 2 3 }")]
    fn tail(items: Sequence<{ STRING | TABLE | SECRET | ARRAY }>, count: i64) -> Result<Value, Refusal> {
        items.slice(items.len() - kept(items.len(), count)..items.len())
    }

    /// Gives the items in reverse order.
    #[word("reverse", pure)]
    #[example(r#"reverse "rye""#, r#""eyr""#)]
    fn reverse(items: Sequence<STRING>) -> Result<Value, Refusal> {
        let Value::String(text) = items.value() else {
            return items.like(Items::collect(items.to_series()?.iter().rev().cloned())?);
        };
        let mut reversed = TextBuf::with_capacity(text.len())?;
        text.chars().rev().try_for_each(|character| reversed.push(character).and(budget::work(1)))?;
        Ok(reversed.into())
    }

    /// Gives a block of the integers from one to another, both included.
    #[word("range", pure)]
    #[example("range 1 4", "{ 1 2 3 4 }")]
    fn range(first: i64, last: i64) -> Result<Items, Refusal> {
        Items::collect((first..=last).map(Value::Integer))
    }

    /// Pairs the items of two blocks or two lists of the same length.
    #[word("zip", pure)]
    #[example("zip { 1 2 } { a b }", "{ { 1 a } { 2 b } }")]
    fn zip(left: Listing, right: Listing) -> Outcome<Items> {
        if left.is_list != right.is_list {
            return Err(failure!("cannot zip a block and a list"));
        } else if left.len() != right.len() {
            return Err(failure!("cannot zip {} items with {}", left.len(), right.len()));
        } else if left.is_empty() {
            return Err(failure!("there is nothing to zip"));
        }
        Ok(Items::collect(
            left.items
                .read()?
                .iter()
                .zip(right.items.read()?)
                .map(|(a, b)| vec![a.clone(), b.clone()].into()),
        )?)
    }

    /// Turns a block of rows into a block of columns. The first row sets the width.
    #[word("transpose", pure)]
    #[example("transpose { { 1 2 } { 3 4 } }", "{ { 1 3 } { 2 4 } }")]
    fn transpose(rows: Series) -> Outcome<Items> {
        let mut columns = Items::default();
        for (index, row) in rows.iter().enumerate() {
            let Value::Block(cells) = row.clone().into_plain() else {
                return Err(wrong_type("rows", "block of blocks", row));
            };
            if index == 0 {
                columns = Items::collect(cells.iter().map(|_| Series::default().into()))?;
            } else if cells.len() < columns.len() {
                return Err(failure!("row {} is shorter than the first row", index + 1));
            }
            for (column, cell) in columns.iter_mut().zip(cells.iter()) {
                if let Value::Block(column) = column {
                    column.push(cell.clone())?;
                }
            }
            budget::work(columns.len() + 1)?;
        }
        Ok(columns)
    }

    /// Splices the blocks in a block, or the lists in a list, one level deep.
    #[word("unpack", pure)]
    #[example("unpack { 1 { 2 { 3 } } }", "{ 1 2 { 3 } }")]
    fn unpack(items: Listing) -> Result<Value, Refusal> {
        let mut flat = Items::with_capacity(items.len())?;
        for item in items.iter() {
            match (item.clone().into_plain(), items.is_list) {
                (Value::Block(inner), false) | (Value::List(inner), true) => {
                    flat.extend_from_slice(&inner)?
                }
                _ => flat.push(item.clone())?,
            }
            budget::work(1)?;
        }
        Ok(items.like(flat))
    }
);
