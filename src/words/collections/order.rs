//! The order of values, and a stable sort that can be stopped and takes any comparison.

use std::cmp::Ordering;

use crate::budget::{self, Charge, Refusal};
use crate::value::Value;

/// Runs this short are sorted by insertion.
const SHORT_RUN: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Ascending,
    Descending,
}

/// Values without an order come first and tie; then come strings, times, NaN and numbers.
#[inline]
pub fn compare(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (Value::Integer(_) | Value::Decimal(_), Value::Integer(_) | Value::Decimal(_)) => {
            a.order_numbers(b).unwrap_or_else(|| is_nan(b).cmp(&is_nan(a)))
        }
        (Value::String(a), Value::String(b)) => {
            budget::touch(a.len().min(b.len()));
            a.order(b)
        }
        (Value::Time(a) | Value::Date(a), Value::Time(b) | Value::Date(b)) => {
            a.timestamp().cmp(&b.timestamp())
        }
        (Value::Ref(cell), b) => compare(&cell.get(), b),
        (a, Value::Ref(cell)) => compare(a, &cell.get()),
        _ => rank(a).cmp(&rank(b)),
    }
}

fn rank(value: &Value) -> u8 {
    match value {
        Value::String(_) => 1,
        Value::Time(_) | Value::Date(_) => 2,
        Value::Integer(_) | Value::Decimal(_) => 3,
        _ => 0,
    }
}

fn is_nan(value: &Value) -> bool {
    value.as_f64().is_some_and(f64::is_nan)
}

/// The positions of the keys, in the order of the keys. Ties keep their order in both directions.
pub fn sorted_positions<'a>(
    keys: impl ExactSizeIterator<Item = &'a Value> + Clone,
    direction: Direction,
) -> Result<Positions, Refusal> {
    let wanted = if direction == Direction::Ascending { Ordering::Less } else { Ordering::Greater };
    if keys.clone().all(|key| matches!(key, Value::Integer(_))) {
        // Integers travel with their positions, which spares a cache miss per comparison.
        let integers = keys.map(|key| if let Value::Integer(integer) = key { *integer } else { 0 });
        positions_by(integers, |a, b| Ok(a.cmp(&b) == wanted))
    } else {
        positions_by(keys, |a, b| Ok(compare(a, b) == wanted))
    }
}

/// A permutation, charged for while it lives.
pub struct Positions(Vec<u32>, #[expect(dead_code, reason = "held for its drop")] Charge);

impl Positions {
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|&position| position as usize)
    }
}

/// A merge sort. Whatever `is_before` answers, the result is a permutation.
pub fn positions_by<K: Copy, E: From<Refusal>>(
    keys: impl ExactSizeIterator<Item = K>,
    mut is_before: impl FnMut(K, K) -> Result<bool, E>,
) -> Result<Positions, E> {
    let charge = Charge::reserved(keys.len() * size_of::<u32>())?;
    let _scratch = Charge::reserved(keys.len() * size_of::<(K, u32)>() * 3 / 2)?;
    let mut entries: Vec<(K, u32)> = keys.zip(0..).collect();
    let mut spare = Vec::with_capacity(entries.len() / 2);
    merge_sort(&mut entries, &mut spare, &mut |a, b| is_before(a.0, b.0))?;
    Ok(Positions(entries.iter().map(|entry| entry.1).collect(), charge))
}

fn merge_sort<T: Copy, E: From<Refusal>>(
    items: &mut [T],
    spare: &mut Vec<T>,
    is_before: &mut impl FnMut(T, T) -> Result<bool, E>,
) -> Result<(), E> {
    if items.len() <= SHORT_RUN {
        for mut at in 1..items.len() {
            while at > 0 && is_before(items[at], items[at - 1])? {
                items.swap(at, at - 1);
                at -= 1;
            }
        }
        return Ok(budget::work(items.len())?);
    }
    let middle = items.len() / 2;
    merge_sort(&mut items[..middle], spare, is_before)?;
    merge_sort(&mut items[middle..], spare, is_before)?;
    if !is_before(items[middle], items[middle - 1])? {
        return Ok(());
    }
    spare.clear();
    spare.extend_from_slice(&items[..middle]);
    let (mut left, mut right) = (0, middle);
    while left < middle && right < items.len() {
        budget::work(1)?;
        let takes_right = is_before(items[right], spare[left])?;
        items[left + right - middle] = if takes_right { items[right] } else { spare[left] };
        right += usize::from(takes_right);
        left += usize::from(!takes_right);
    }
    items[left + right - middle..right].copy_from_slice(&spare[left..]);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_as_a_stable_sort_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let keys: Vec<u8> = (0..1000).map(|_| random.u8(..20)).collect();
        let mut expected: Vec<usize> = (0..keys.len()).collect();
        expected.sort_by_key(|&position| keys[position]);
        let sorted = positions_by(keys.iter(), |a, b| Ok::<_, Refusal>(a < b)).unwrap();
        assert_eq!(sorted.iter().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_random_comparison_loses_nothing() {
        let mut random = fastrand::Rng::with_seed(2);
        let shuffled = positions_by(0..1000, |_, _| Ok::<_, Refusal>(random.bool())).unwrap();
        let mut positions: Vec<usize> = shuffled.iter().collect();
        positions.sort_unstable();
        assert_eq!(positions, (0..1000).collect::<Vec<_>>());
    }
}
