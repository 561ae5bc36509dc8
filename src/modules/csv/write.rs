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
    /// A record of only empty fields would be skipped when it is read.
    quotes_empty: bool,
    /// Whether a bare `,`, `;` or tab could be taken for the separator, by a reader or by a spreadsheet.
    quotes_any_separator: bool,
}

pub fn write(table: &Table, separator: char, formulas: Formulas) -> Result<TextBuf, Refusal> {
    let quotes_empty = table.columns.iter().all(|name| name.is_empty());
    let quotes_any_separator = separator == ',' || formulas == Formulas::Mark;
    let mut writer =
        Writer { out: TextBuf::default(), separator, formulas, quotes_empty, quotes_any_separator };
    writer.record(table.columns.iter(), |writer, name| writer.text(name))?;
    writer.quotes_any_separator &= formulas == Formulas::Mark || table.width() == 1;
    for row in table.rows() {
        writer.quotes_empty = row.iter().all(is_empty);
        writer.record(row.iter(), Writer::cell)?;
    }
    Ok(writer.out)
}

fn is_empty(cell: &Value) -> bool {
    match cell {
        Value::String(text) => text.is_empty(),
        Value::Integer(_) | Value::Decimal(_) => false,
        Value::Void => true,
        other => other.printed().is_ok_and(|text| text.is_empty()),
    }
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
            || (self.quotes_any_separator && text.contains([',', ';', '\t']))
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
