//! Writing a table as a workbook of one sheet.

use jiff::civil::Time;
use rust_xlsxwriter::{Format, Workbook, Worksheet};

use super::cells::{LARGEST_EXACT, serial};
use crate::budget::{self, Charge};
use crate::eval::{Outcome, failure};
use crate::modules::support::panics::guarded;
use crate::value::{Table, Value};
use crate::words::unstoppable::{allow, nanoseconds};

const MAX_ROWS: usize = 1 << 20;
const MAX_COLUMNS: usize = 1 << 14;
/// About what the library holds for a cell, with its XML.
const CELL_COST: usize = 160;
/// Each row is a tree of its own, with room for a dozen cells from the start.
const ROW_COST: usize = 320;
/// Wide enough that a date is not shown as `####`.
const DATE_WIDTH: u32 = 19;

struct Sheet<'w> {
    cells: &'w mut Worksheet,
    day: Format,
    moment: Format,
    scratch: Charge,
}

impl Sheet<'_> {
    fn write(&mut self, row: u32, column: u16, value: &Value) -> Outcome<()> {
        budget::work(8)?;
        self.scratch.add(CELL_COST);
        let refused = |why: &dyn std::fmt::Display| {
            failure!("cannot write row {}, column {}: {why}", row + 1, column + 1)
        };
        let written = match value {
            Value::Void => return Ok(()),
            Value::Ref(cell) => return self.write(row, column, &cell.get()),
            Value::True | Value::False => self.cells.write_boolean(row, column, value.is_truthy()),
            Value::Integer(integer) if (-LARGEST_EXACT..=LARGEST_EXACT).contains(integer) => {
                self.cells.write_number(row, column, *integer as f64)
            }
            Value::Decimal(decimal) if decimal.get().is_finite() => {
                self.cells.write_number(row, column, decimal.get())
            }
            Value::Decimal(decimal) => return Err(refused(&format_args!("a cell cannot hold {decimal}"))),
            Value::Time(time) if let Some(days) = serial(time.datetime()) => {
                let format = if time.time() == Time::midnight() { &self.day } else { &self.moment };
                let cells = self.cells.set_column_width(column, DATE_WIDTH);
                cells.and_then(|cells| cells.write_number_with_format(row, column, days, format))
            }
            other => {
                let text = other.printed()?;
                // An escape takes up to seven bytes.
                let escapes =
                    text.bytes().filter(|byte| byte.is_ascii_control() || b"&<>_".contains(byte)).count();
                self.scratch.add(3 * (text.len() + 4 * escapes));
                self.cells.write_string(row, column, text.as_str())
            }
        };
        written.map(drop).map_err(|error| refused(&error))
    }
}

pub fn workbook(table: &Table, name: &str) -> Outcome<Vec<u8>> {
    if table.len() >= MAX_ROWS || table.width() > MAX_COLUMNS {
        let (rows, columns) = (table.len() + 1, table.width());
        return Err(failure!(
            "a sheet holds {MAX_ROWS} rows of {MAX_COLUMNS} columns, but the table needs {rows} of {columns}"
        ));
    } else if name.contains(char::is_control) {
        return Err(failure!("the name of a sheet cannot hold a control character"));
    }
    guarded("write the workbook", || {
        let (mut workbook, format) = (Workbook::new(), |code| Format::new().set_num_format(code));
        let cells = workbook
            .add_worksheet()
            // The library copies a name that is too long into its error.
            .set_name(&name[..name.floor_char_boundary(1000)])
            .map_err(|error| failure!("{:.200}", error.to_string()))?;
        let (day, moment) = (format("yyyy-mm-dd"), format("yyyy-mm-dd hh:mm:ss"));
        let mut sheet = Sheet { cells, day, moment, scratch: Charge::default() };
        let _rows = Charge::reserved(table.len() * ROW_COST)?;
        let header: Vec<Value> = table.columns.iter().cloned().map(Value::from).collect();
        for (values, row) in std::iter::once(&*header).chain(table.rows()).zip(0..) {
            values.iter().zip(0..).try_for_each(|(value, column)| sheet.write(row, column, value))?;
        }
        let (scratch, cells) = (sheet.scratch, table.cells.len());
        // The time to write and pack the XML goes with what is held for it.
        allow(nanoseconds([(scratch.bytes(), 15)]), format_args!("packing a workbook of {cells} cells"))?;
        workbook.save_to_buffer().map_err(|error| failure!("cannot write the workbook: {error}"))
    })
}
