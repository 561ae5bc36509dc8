//! Finding the rows that have a given cell, by hashing.

use crate::budget::{Charge, Refusal};
use crate::value::{Map, Table, Value};
use crate::words::collections::Distinct;

/// The rows of one column, chained by their cell.
pub struct Index {
    keys: Distinct,
    /// The first and the last row of each key.
    ends: Vec<(u32, u32)>,
    /// For each row the next one with its key, or 0.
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
        let done = self.next.len();
        let rows = table.cells.get(done * table.width()..).unwrap_or_default().chunks_exact(table.width());
        for (row, cells) in (done as u32..).zip(rows) {
            let key = &cells[place..=place];
            self.is_stable &= is_scalar(&key[0]);
            match self.ends.get_mut(self.keys.add(key)?) {
                Some((_, last)) => self.next[std::mem::replace(last, row) as usize] = row,
                None => self.ends.push((row, row)),
            }
            self.next.push(0);
            self.charge.add(4 * size_of::<u32>());
        }
        Ok(())
    }

    /// The rows whose cell is `key`, in order.
    pub fn rows(&self, key: &Value) -> Result<impl Iterator<Item = usize> + use<'_>, Refusal> {
        let first = self.keys.find(std::slice::from_ref(key))?.map(|number| self.ends[number].0 as usize);
        Ok(std::iter::successors(first, |&row| Some(self.next[row] as usize).filter(|&next| next != 0)))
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
