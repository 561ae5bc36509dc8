//! Fits a result on the screen.

use unicode_width::UnicodeWidthChar;

use super::Reply;
use crate::budget::Refusal;
use crate::modules::term::draw_table;
use crate::value::{Items, Table, Value};
use crate::words::contexts::explaining::{clip, inspected_start};

/// The rows that a table's inspected form, names and rule take.
const HEADING: usize = 3;

pub fn shown(value: &Value, columns: usize, rows: usize) -> Result<Reply, Refusal> {
    let value = value.clone().into_plain();
    let (inspected, mut is_cut) = screenful(&inspected_start(&value, columns * rows + 1)?, columns, rows);
    let mut drawn = String::new();
    if let Value::Table(table) = &value
        && table.width() > 0
    {
        let kept = rows.saturating_sub(HEADING).min(table.len());
        let cells = Items::collect(table.rows().take(kept).flatten().cloned())?;
        let lines = draw_table(&Table::new(table.columns.clone(), cells.into()))?;
        drawn = lines.lines().map(|line| clip(line, columns) + "\n").collect();
        is_cut = kept < table.len();
    }
    let omission = is_cut.then(|| match &value {
        Value::Table(table) => format!("… {} rows in all", table.len()),
        Value::Block(items) | Value::List(items) => format!("… {} items in all", items.len()),
        Value::Dict(dict) => format!("… {} keys in all", dict.len()),
        Value::String(text) => format!("… {} characters in all", text.char_count()),
        _ => "… and more".into(),
    });
    Ok(Reply::Result { inspected, table: drawn, omission })
}

/// As much of a text as fills the rows, and whether there was more. Data must not be able to steer the terminal,
/// so control characters are spelled out.
fn screenful(text: &str, columns: usize, rows: usize) -> (String, bool) {
    let (mut kept, mut row, mut column) = (String::new(), 0, 0);
    for character in text.chars() {
        let is_escaped = character.is_control() && !matches!(character, '\n' | '\t');
        let spelled = if is_escaped { format!("\\x{:02x}", u32::from(character)) } else { character.into() };
        let width = match character {
            '\t' => 8 - column % 8,
            _ if is_escaped => spelled.len(),
            _ => character.width().unwrap_or(0),
        };
        if character == '\n' || column + width > columns {
            (row, column) = (row + 1, 0);
        }
        if row >= rows {
            return (kept, true);
        }
        column += width;
        kept += &spelled;
    }
    let is_cut = text.chars().count() > columns * rows;
    (kept, is_cut)
}
