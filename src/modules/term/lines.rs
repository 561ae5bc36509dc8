//! Collections as lines of text.

use std::borrow::Cow;

use unicode_width::UnicodeWidthStr;

use super::layout::push_repeated;
use crate::budget::{self, Refusal};
use crate::value::{Items, Series, Table, Text, TextBuf, Value};
use crate::words::collections::{Direction, sorted_positions};

/// The printed or the inspected form.
pub type Form = fn(&Value) -> Result<Text, Refusal>;

/// A collection whose items are shown one to a line.
pub enum Lines<'a> {
    Items(&'a Series),
    /// Keys and values by turns.
    Entries(Items),
    Rows(&'a Table, Vec<usize>),
}

/// A table as aligned columns under a rule.
#[cfg_attr(not(feature = "console"), expect(dead_code, reason = "only the console calls it"))]
pub fn draw_table(table: &Table) -> Result<TextBuf, Refusal> {
    Lines::Rows(table, widths(table, Value::printed)?).draw()
}

impl<'a> Lines<'a> {
    pub fn of(value: &'a Value, form: Form) -> Result<Option<Self>, Refusal> {
        Ok(Some(match value {
            Value::Block(items) => Self::Items(items),
            Value::Table(table) => Self::Rows(table, widths(table, form)?),
            Value::Row(row) => Self::Entries(Items::collect(
                row.iter().flat_map(|(name, cell)| [name.clone().into(), cell.clone()]),
            )?),
            Value::Dict(dict) => {
                let entries =
                    Items::collect(dict.iter().flat_map(|(key, value)| [key.clone().into(), value.clone()]))?;
                let order = sorted_positions(entries.iter().step_by(2), Direction::Ascending)?;
                Self::Entries(Items::collect(
                    order.iter().flat_map(|at| entries[2 * at..][..2].iter().cloned()),
                )?)
            }
            _ => return Ok(None),
        }))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Items(items) => items.len(),
            Self::Entries(entries) => entries.len() / 2,
            Self::Rows(table, _) => table.len(),
        }
    }

    /// What choosing a line gives.
    pub fn item(&self, index: usize) -> Option<Value> {
        match self {
            Self::Items(items) => items.get(index).cloned(),
            Self::Entries(entries) => entries.get(2 * index + 1).cloned(),
            Self::Rows(table, _) => table.row(index).map(Value::from),
        }
    }

    pub fn draw(&self) -> Result<TextBuf, Refusal> {
        let mut out = TextBuf::default();
        self.write_heading(&mut out)?;
        (0..self.len()).try_for_each(|index| self.write_line(index, Value::printed, &mut out))?;
        Ok(out)
    }

    pub fn write_heading(&self, out: &mut TextBuf) -> Result<(), Refusal> {
        let Self::Rows(table, widths) = self else { return Ok(()) };
        write_cells(table.columns.iter().cloned().map(Ok), widths, out)?;
        out.push('+')?;
        push_repeated(out, '-', widths.iter().map(|width| width + 3).sum::<usize>().saturating_sub(1))?;
        out.push_str("+\n")
    }

    pub fn write_line(&self, index: usize, form: Form, out: &mut TextBuf) -> Result<(), Refusal> {
        budget::work(1)?;
        if let Self::Rows(table, widths) = self {
            return write_cells(table.rows().nth(index).unwrap_or_default().iter().map(form), widths, out);
        } else if let Self::Entries(entries) = self {
            entries[2 * index].write_printed(out)?;
            out.push_str(": ")?;
        }
        out.push_str(&form(&self.item(index).unwrap_or_default())?)?;
        out.push('\n')
    }
}

/// A cell must stay on its line, and data must not be able to steer the terminal.
fn on_one_line(text: &str) -> Cow<'_, str> {
    if text.contains(char::is_control) { text.replace(char::is_control, " ").into() } else { text.into() }
}

fn widths(table: &Table, form: Form) -> Result<Vec<usize>, Refusal> {
    let width = |name: &Text| budget::work(1 + name.len() / 16).map(|()| on_one_line(name).width());
    let mut widths = table.columns.iter().map(width).collect::<Result<Vec<_>, _>>()?;
    for row in table.rows() {
        for (cell, width) in row.iter().zip(&mut widths) {
            let text = form(cell)?;
            budget::work(1 + text.len() / 16)?;
            *width = on_one_line(&text).width().max(*width);
        }
    }
    Ok(widths)
}

fn write_cells(
    cells: impl Iterator<Item = Result<Text, Refusal>>,
    widths: &[usize],
    out: &mut TextBuf,
) -> Result<(), Refusal> {
    for (cell, width) in cells.zip(widths) {
        let cell = cell?;
        budget::work(cell.len() / 16)?;
        let cell = on_one_line(&cell);
        out.push_str("| ")?;
        out.push_str(&cell)?;
        push_repeated(out, ' ', width.saturating_sub(cell.width()) + 1)?;
    }
    out.push_str("|\n")
}
