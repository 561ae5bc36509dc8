//! From a query's rows to a table.
//!
//! The server sends a value as the text that `psql` would show, which every type has. Only a few types are asked for in
//! their binary form.

use bytes::{Buf, BytesMut};
use postgres_protocol::Oid;
use postgres_protocol::message::backend::Header;

use crate::budget;
use crate::eval::{Outcome, Signal, failure};
use crate::value::{Bytes, Items, Table, Text, Value};
use crate::words::numbers::numerals::whole_as_integer;

// The numbers of the built-in types are the same on every server.
const BOOL: Oid = 16;
pub const BYTEA: Oid = 17;
const INT8: Oid = 20;
const INT2: Oid = 21;
const INT4: Oid = 23;
const FLOAT4: Oid = 700;
const FLOAT8: Oid = 701;
const DATE: Oid = 1082;
const TIMESTAMP: Oid = 1114;
const TIMESTAMPTZ: Oid = 1184;

/// A message's tag and length.
const HEADER_SIZE: usize = 5;

pub struct Column {
    pub name: String,
    pub of_type: Oid,
    pub is_binary: bool,
}

/// Marks the columns to ask for in binary form, which are those whose text depends on a setting.
///
/// A script can have floats rounded by lowering `extra_float_digits`, but only in a query with neither parameters nor a
/// `bytea` column. Either result is one that scripts may rely on.
pub fn choose_forms(columns: &mut [Column], has_parameters: bool) {
    if has_parameters || columns.iter().any(|column| column.of_type == BYTEA) {
        for column in columns {
            column.is_binary = matches!(column.of_type, BYTEA | FLOAT4 | FLOAT8);
        }
    }
}

/// A table whose rows are still coming.
#[derive(Default)]
pub struct Rows {
    columns: Vec<Column>,
    cells: Items,
    /// The start of a row whose rest has not come yet.
    unread: BytesMut,
}

impl Rows {
    pub fn new(columns: Vec<Column>) -> Self {
        Self { columns, ..Self::default() }
    }

    /// Takes the next piece of the server's `DataRow` messages, and gives the steps of work that it was.
    ///
    /// It fails only if the table cannot be had. It never looks at the clock, so a `timeout` cannot lose it a row.
    pub fn add(&mut self, piece: &[u8]) -> Outcome<usize> {
        self.unread.extend_from_slice(piece);
        let mut steps = 0;
        while let Some(header) = Header::parse(&self.unread).map_err(|_| malformed())? {
            let size = 1 + header.len() as usize;
            if size > self.unread.len() {
                // One row can be larger than the limit on memory.
                budget::reserve(size)?;
                break;
            }
            let row = self.unread.split_to(size);
            self.add_row(&row[HEADER_SIZE..])?;
            steps += 1 + self.columns.len();
        }
        Ok(steps)
    }

    /// A row is the number of its values, and then each with its length before it. A length of -1 is NULL.
    fn add_row(&mut self, mut row: &[u8]) -> Outcome<()> {
        if row.try_get_u16().ok().map(usize::from) != Some(self.columns.len()) {
            return Err(malformed());
        }
        for column in &self.columns {
            let Ok(length) = usize::try_from(row.try_get_i32().map_err(|_| malformed())?) else {
                self.cells.push(Value::Void)?;
                continue;
            };
            let bytes = row.split_off(..length).ok_or_else(malformed)?;
            budget::reserve_text(length)?;
            self.cells.push(value_of(column, bytes))?;
        }
        Ok(())
    }

    pub fn into_table(self) -> Table {
        let names = self.columns.iter().map(|column| Text::from(column.name.as_str()));
        Table::new(names.collect(), self.cells.into())
    }
}

fn malformed() -> Signal {
    failure!("the server has sent a malformed row")
}

fn value_of(column: &Column, bytes: &[u8]) -> Value {
    match column.of_type {
        FLOAT4 if let (true, Ok(bits)) = (column.is_binary, bytes.try_into()) => {
            // By way of its digits, so that 0.1 does not become 0.10000000149.
            from_text(FLOAT4, &f32::from_be_bytes(bits).to_string())
        }
        FLOAT8 if let (true, Ok(bits)) = (column.is_binary, bytes.try_into()) => {
            whole_as_integer(f64::from_be_bytes(bits))
        }
        of_type => match str::from_utf8(bytes) {
            Ok(text) => from_text(of_type, text),
            Err(_) => Bytes::from(bytes.to_vec()).into(),
        },
    }
}

fn from_text(of_type: Oid, text: &str) -> Value {
    let value = match of_type {
        BOOL => Some((text == "t").into()),
        INT2 | INT4 | INT8 => text.parse::<i64>().ok().map(Value::from),
        FLOAT4 | FLOAT8 => text.parse().ok().map(whole_as_integer),
        DATE | TIMESTAMP | TIMESTAMPTZ => rfc_3339(text).map(Value::from),
        _ => None,
    };
    value.unwrap_or_else(|| text.into())
}

/// None for what that form cannot say, such as `infinity` and a year before the common era.
fn rfc_3339(iso: &str) -> Option<String> {
    let (date, time) = iso.split_once(' ').unwrap_or((iso, "00:00:00"));
    if date.find('-')? < 4 || iso.contains(char::is_alphabetic) {
        return None;
    }
    let (time, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    Some(match zone {
        "" | "+00" => format!("{date}T{time}Z"),
        _ if zone.contains(':') => format!("{date}T{time}{zone}"),
        _ => format!("{date}T{time}{zone}:00"),
    })
}
