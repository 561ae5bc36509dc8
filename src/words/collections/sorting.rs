//! Words that put items in order, or out of it.

use super::mapping::results;
use super::order::{Direction, Positions, positions_by, sorted_positions};
use super::sequence::{Listing, STRING, Sequence, TABLE};
use crate::budget::{self, Charge, Refusal};
use crate::eval::Code;
use crate::eval::{Callable, Machine, Outcome, Signal, failure, words};
use crate::value::{Items, Map, Series, Value};

fn arranged(items: &[Value], positions: &Positions) -> Result<Items, Refusal> {
    Items::collect(positions.iter().map(|position| items[position].clone()))
}

pub fn sorted(items: &[Value]) -> Result<Items, Refusal> {
    arranged(items, &sorted_positions(items.iter(), Direction::Ascending)?)
}

words!(
    const FAMILY: Family = Family::new("Sorting and shuffling", Module::Base);

    /// Sorts in ascending order. Equal items keep their order.
    #[word("sort", pure)]
    #[example("sort { 3 1 2 }", "{ 1 2 3 }")]
    fn sort(items: Sequence<STRING>) -> Result<Value, Refusal> {
        items.like(sorted(&items.to_series()?)?)
    }

    /// Sorts by a function that tells whether its first argument comes before its second.
    #[word("sort\\by", pure)]
    #[example(r"sort\by { 1 3 2 } fn { a b } { a > b }", "{ 3 2 1 }")]
    fn sort_by(m: &mut Machine, items: Listing, is_before: Callable) -> Outcome {
        let positions = positions_by(items.iter(), |a, b| {
            Ok::<_, Signal>(m.call(&is_before.0, [a.clone(), b.clone()])?.is_truthy())
        })?;
        Ok(items.like(arranged(&items, &positions)?))
    }

    /// Sorts by the result of a block, which runs once for each item.
    #[word("sort\\by\\key", pure, code("code"))]
    #[example(r#"sort\by\key { "ccc" "a" } { .length? }"#, r#"{ "a" "ccc" }"#)]
    fn sort_by_key(m: &mut Machine, items: Listing, code: Code) -> Outcome {
        let keys = results(m, &items, &code)?;
        Ok(items.like(arranged(&items, &sorted_positions(keys.iter(), Direction::Ascending)?)?))
    }

    /// Gives one item at random.
    #[word("random", pure)]
    #[example("random { 7 7 }", "7")]
    fn random(m: &mut Machine, items: Series) -> Outcome {
        m.random()
            .choice(items.iter())
            .cloned()
            .ok_or_else(|| failure!("an empty block has no item to choose"))
    }

    /// Gives the items in a random order.
    #[word("randomize", pure)]
    #[example("sort randomize { 1 2 3 }", "{ 1 2 3 }")]
    fn randomize(m: &mut Machine, items: Listing) -> Result<Value, Refusal> {
        let mut shuffled = Items::collect(items.iter().cloned())?;
        let mut random = m.random();
        for last in 1..shuffled.len() {
            shuffled.swap(last, random.usize(..=last));
            budget::work(1)?;
        }
        Ok(items.like(shuffled))
    }

    /// Gives some items from different positions, chosen at random.
    #[word("sample", pure)]
    #[example("length? sample { 1 2 3 } 2", "2")]
    fn sample(m: &mut Machine, items: Sequence<TABLE>, count: i64) -> Outcome {
        let (len, count) = (items.len(), usize::try_from(count).unwrap_or(0));
        if count > len {
            return Err(failure!("cannot sample {count} items out of {len}"));
        }
        // The start of a shuffle, which remembers only the positions that it has moved.
        let _scratch = Charge::reserved(count * 3 * size_of::<(usize, usize)>())?;
        let (mut moved, mut random) = (Map::default(), m.random());
        let chosen = (0..count).filter_map(|front| {
            let displaced = moved.get(&front).copied().unwrap_or(front);
            let pick = random.usize(front..len);
            items.get(moved.insert(pick, displaced).unwrap_or(pick))
        });
        Ok(items.like(Items::collect(chosen)?)?)
    }
);
