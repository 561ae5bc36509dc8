//! Writing CSV so that it reads back whole.

use crate::budget::{self, Refusal};
use crate::value::{Table, TextBuf, Value};
use crate::words::numbers::numerals::six_places_or_more;

/// What to do with text that a spreadsheet would run.
#[derive(Clone, Copy, PartialEq)]
pub enum Formulas {
    Keep,
    Mark,
}

struct Writer {
    out: TextBuf,
    separator: char,
    formulas: Formulas,
    /// In a table of one column, an empty field would be an empty line, which is skipped when it is read.
    quotes_empty: bool,
}

pub fn write(table: &Table, separator: char, formulas: Formulas) -> Result<TextBuf, Refusal> {
    let mut writer =
        Writer { out: TextBuf::default(), separator, formulas, quotes_empty: table.width() == 1 };
    writer.record(table.columns.iter(), |writer, name| writer.text(name))?;
    table.rows().try_for_each(|row| writer.record(row.iter(), Writer::cell))?;
    Ok(writer.out)
}

impl Writer {
    fn record<T>(
        &mut self,
        fields: impl Iterator<Item = T>,
        write: impl Fn(&mut Self, T) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        for (index, field) in fields.enumerate() {
            budget::work(1)?;
            if index > 0 {
                self.out.push(self.separator)?;
            }
            write(self, field)?;
        }
        self.out.push('\n')
    }

    fn cell(&mut self, cell: &Value) -> Result<(), Refusal> {
        match cell {
            Value::Void => self.text(""),
            Value::Integer(integer) => self.out.push_str(itoa::Buffer::new().format(*integer)),
            Value::Decimal(decimal) => self.out.push_str(&six_places_or_more(*decimal)),
            Value::String(text) => self.text(text),
            other => self.text(&other.printed()?),
        }
    }

    fn text(&mut self, text: &str) -> Result<(), Refusal> {
        let is_marked = self.formulas == Formulas::Mark && text.starts_with(['=', '+', '-', '@', '\t', '\r']);
        // A reader drops a byte-order mark at the very start.
        let starts_badly =
            text.starts_with(char::is_whitespace) || self.out.is_empty() && text.starts_with('\u{feff}');
        let is_quoted = text.contains([self.separator, '"', '\r', '\n'])
            || (starts_badly && !is_marked)
            || (text.is_empty() && self.quotes_empty);
        let quote = if is_quoted { "\"" } else { "" };
        self.out.push_str(quote)?;
        self.out.push_str(if is_marked { "'" } else { "" })?;
        for part in text.split_inclusive('"') {
            self.out.push_str(part)?;
            self.out.push_str(if part.ends_with('"') { "\"" } else { "" })?;
        }
        self.out.push_str(quote)
    }
}
