//! Finding the rows that have a given cell, by hashing.

use super::{batches, by_value};
use crate::budget::{Charge, Refusal};
use crate::value::{Map, Table, Value};
use crate::words::collections::Distinct;

/// The rows of one column, chained by their cell.
pub struct Index {
    keys: Distinct,
    /// The first and the last row of each key.
    ends: Vec<(u32, u32)>,
    /// For each row the next one with its key, if there is one.
    next: Vec<u32>,
    /// Whether no key can change behind the index's back, as a ref can.
    is_stable: bool,
    charge: Charge,
}

/// What a table keeps, by the place of the column.
type Built = Map<usize, Index>;

impl Index {
    fn new() -> Self {
        Self {
            keys: Distinct::new(1),
            ends: Vec::new(),
            next: Vec::new(),
            is_stable: true,
            charge: Charge::default(),
        }
    }

    /// Takes in the rows that were added since the last time.
    fn catch_up(&mut self, table: &Table, place: usize) -> Result<(), Refusal> {
        let fresh = table.cells.get(self.next.len() * table.width()..).unwrap_or_default();
        for rows in batches(fresh, table.width()) {
            self.is_stable &= rows.clone().all(|row| is_scalar(&row[place]));
            self.charge.add(rows.len() * 4 * size_of::<u32>());
            let keys: Vec<_> = rows.map(|row| by_value(&row[place])).collect();
            for number in self.keys.add_all(keys.iter().map(|key| std::slice::from_ref(&**key)))? {
                let row = self.next.len() as u32;
                match self.ends.get_mut(number) {
                    Some((_, last)) => self.next[std::mem::replace(last, row) as usize] = row,
                    None => self.ends.push((row, row)),
                }
                self.next.push(0);
            }
        }
        Ok(())
    }

    /// The rows whose cell is `key`, in order.
    pub fn rows(&self, key: &Value) -> Result<Chain<'_>, Refusal> {
        Ok(self.chain(self.keys.find(std::slice::from_ref(&by_value(key)))?))
    }

    /// The same for each of a batch of keys.
    pub fn rows_of_all<'a>(&self, keys: impl Iterator<Item = &'a Value>) -> Result<Vec<Chain<'_>>, Refusal> {
        let keys: Vec<_> = keys.map(by_value).collect();
        let numbers = self.keys.find_all(keys.iter().map(|key| std::slice::from_ref(&**key)))?;
        Ok(numbers.into_iter().map(|number| self.chain(number)).collect())
    }

    fn chain(&self, number: Option<usize>) -> Chain<'_> {
        Chain { ends: number.map(|number| self.ends[number]), next: &self.next }
    }
}

/// The rows that have one key.
pub struct Chain<'a> {
    ends: Option<(u32, u32)>,
    next: &'a [u32],
}

impl Chain<'_> {
    pub fn first(&self) -> Option<usize> {
        self.ends.map(|(first, _)| first as usize)
    }
}

impl Iterator for Chain<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let (first, last) = self.ends?;
        self.ends = (first != last).then(|| (self.next[first as usize], last));
        Some(first as usize)
    }
}

fn is_scalar(value: &Value) -> bool {
    value.is_immediate()
        || matches!(
            value,
            Value::String(_)
                | Value::Word(_)
                | Value::Uri(_)
                | Value::Email(_)
                | Value::Time(_)
                | Value::Date(_)
        )
}

pub fn is_indexed(table: &Table, place: usize) -> bool {
    table.indexes.names.contains(&table.columns[place])
}

/// Lends an index of a column. The table keeps it for the next time if the script asked for one.
pub fn with_index<R>(
    table: &Table,
    place: usize,
    body: impl FnOnce(&Index) -> Result<R, Refusal>,
) -> Result<R, Refusal> {
    let mut built: Box<Built> =
        table.indexes.built.take().and_then(|built| built.downcast().ok()).unwrap_or_default();
    let mut index = built.remove(&place).unwrap_or_else(Index::new);
    index.catch_up(table, place)?;
    let result = body(&index);
    if index.is_stable && is_indexed(table, place) {
        built.insert(place, index);
    }
    table.indexes.built.set(Some(built));
    result
}

/// Must follow any change but the adding of rows.
pub fn invalidate(table: &Table) {
    table.indexes.built.take();
}
