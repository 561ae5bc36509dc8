//! Turning columns of numeric text into numbers, without losing anything.

use std::rc::Rc;

use crate::budget::{self, Charge};
use crate::eval::{Outcome, failure, words};
use crate::value::{Table, Value};
use crate::words::numbers::numerals::Numeral;

/// Decimals hold every integer up to this size.
const LARGEST_EXACT: u64 = 1 << 53;

/// What the cells of a column have shown.
#[derive(Clone, Default)]
struct Survey {
    numeric: usize,
    has_decimal: bool,
    has_large_integer: bool,
    would_lose: bool,
}

#[derive(Clone, Copy)]
enum Conversion {
    ToIntegers,
    ToDecimals,
}

impl Survey {
    #[inline]
    fn look_at(&mut self, cell: &Value) {
        match cell {
            Value::Integer(integer) => self.note_integer(*integer),
            Value::Decimal(_) => self.has_decimal = true,
            Value::String(text) if let Some(numeral) = Numeral::of(text) => {
                budget::touch(text.len());
                self.would_lose |= numeral.has_leading_zero();
                if !numeral.is_integer {
                    self.has_decimal = true;
                    self.would_lose |= !numeral.fits_decimal();
                } else if let Ok(integer) = text.parse() {
                    self.note_integer(integer);
                } else {
                    self.would_lose = true;
                }
            }
            _ => return,
        }
        self.numeric += 1;
    }

    fn note_integer(&mut self, integer: i64) {
        self.has_large_integer |= integer.unsigned_abs() > LARGEST_EXACT;
    }

    fn conversion(&self, least: usize) -> Option<Conversion> {
        if self.numeric < least.max(1) || self.would_lose || (self.has_decimal && self.has_large_integer) {
            return None;
        }
        Some(if self.has_decimal { Conversion::ToDecimals } else { Conversion::ToIntegers })
    }
}

impl Conversion {
    #[inline]
    fn of(self, cell: &Value) -> Option<Value> {
        match (self, cell) {
            (_, Value::String(text)) if text.is_empty() => Some(Value::Void),
            (Self::ToIntegers, Value::String(text)) => text.parse().ok().map(Value::Integer),
            (Self::ToDecimals, Value::String(text)) => {
                Numeral::of(text).and(text.parse::<f64>().ok()).map(Value::from)
            }
            (Self::ToDecimals, Value::Integer(_)) => cell.as_f64().map(Value::from),
            _ => None,
        }
    }
}

words!(
    const FAMILY: Family = Family::new("Column types", Module::Table);

    /// Turns the columns in which at least a share of the cells, from 0 to 1, is numeric into numbers.
    #[word("autotype", pure)]
    #[example(r#"autotype table { n zip } { "1" "007" } 1.0"#, r#"table { "n" "zip" } [ 1 "007" ]"#)]
    fn autotype(table: Rc<Table>, ratio: f64) -> Outcome<Table> {
        if !(0.0..=1.0).contains(&ratio) {
            return Err(failure!("the ratio must be from 0 to 1, not {ratio}"));
        }
        let _scratch = Charge::reserved(table.width() * size_of::<Survey>())?;
        let mut surveys = vec![Survey::default(); table.width()];
        for row in table.rows() {
            budget::work(row.len())?;
            surveys.iter_mut().zip(row).for_each(|(survey, cell)| survey.look_at(cell));
        }
        let least = (table.len() as f64 * ratio) as usize;
        let conversions: Vec<_> = surveys.iter().map(|survey| survey.conversion(least)).collect();
        // In a pipe nothing else holds the table, and its cells are converted where they are.
        let Table { columns, cells, .. } = Rc::unwrap_or_clone(table);
        let mut cells = cells.into_items()?;
        for row in cells.chunks_exact_mut(columns.len().max(1)) {
            budget::work(row.len())?;
            for (cell, conversion) in row.iter_mut().zip(&conversions) {
                if let Some(number) = conversion.and_then(|conversion| conversion.of(cell)) {
                    *cell = number;
                }
            }
        }
        Ok(Table::new(columns, cells.into()))
    }
);
