//! From the cells that SQLite gives to a table.

use rusqlite::types::ValueRef;

use super::statements::Rows;
use crate::budget::{self, Refusal};
use crate::modules::support::Interner;
use crate::value::{Bytes, Items, Table, Text, Value};
use crate::words::numbers::numerals::whole_as_integer;

/// The size of a result is not known ahead, so its strings get the cache of an input this long.
const TYPICAL_RESULT: usize = 2048;

/// The cells of the last statement, row after row.
#[derive(Default)]
pub struct Cells {
    items: Items,
    strings: Option<Interner>,
    /// Why no more are taken.
    refusal: Option<Refusal>,
}

impl Cells {
    pub fn refusal(&self) -> Result<(), Refusal> {
        self.refusal.map_or(Ok(()), Err)
    }

    pub fn into_table(self, columns: &[String]) -> Table {
        Table::new(columns.iter().map(|name| Text::from(name.as_str())).collect(), self.items.into())
    }

    fn add(&mut self, stored: ValueRef<'_>) -> Result<(), Refusal> {
        self.refusal()?;
        budget::work(1)?;
        let value = match stored {
            ValueRef::Null => Value::Void,
            ValueRef::Integer(integer) => integer.into(),
            ValueRef::Real(number) => whole_as_integer(number),
            ValueRef::Text(bytes) if let Ok(text) = str::from_utf8(bytes) => {
                self.strings.get_or_insert_with(|| Interner::for_input(TYPICAL_RESULT)).text(text)?.into()
            }
            ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
                budget::reserve_text(bytes.len()).map(|()| Bytes::from(bytes.to_vec()))?.into()
            }
        };
        self.items.push(value)
    }
}

impl Rows for Cells {
    fn next_statement(&mut self) {
        self.items = Items::default();
    }

    #[inline]
    fn push(&mut self, cell: ValueRef<'_>, has_written: bool) -> bool {
        let added = if has_written { budget::without_timeout(|| self.add(cell)) } else { self.add(cell) };
        self.refusal = added.err();
        added.is_ok()
    }
}
