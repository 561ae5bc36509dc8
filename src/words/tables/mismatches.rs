//! Warnings for cells that a filter or a join loses only because of their type.

use super::{cells_at, cells_of_row, is_blank};
use crate::budget;
use crate::eval::Machine;
use crate::value::{Table, Value};
use crate::words::collections::described;
use crate::words::numbers::numerals::Numeral;

const AUTOTYPE: &str = "`autotype 1.0` turns a column of numeric text into numbers";

fn cell_in_words(table: &Table, (row, place): (usize, usize)) -> String {
    let cell = described(&cells_of_row(table, row)[place]);
    format!("the cell of \"{:.80}\" in row {} is {cell}", table.columns[place], row + 1)
}

#[cold]
pub fn warn_of_dropped(m: &mut Machine, table: &Table, cell: (usize, usize), wanted: &str) {
    let help = match wanted {
        "string" => {
            "compare with a value of the cell's type, or filter before `autotype` makes numbers of the text"
        }
        "time" | "date" => {
            "`autotype` makes only numbers; make times with `gen-column` and `date` or `parse-date`"
        }
        _ => &format!("{AUTOTYPE}; drop other text first, as with `where-not-equal`"),
    };
    m.warn(
        format!(
            "{}, which cannot be compared with {wanted}, so the row is dropped",
            cell_in_words(table, cell)
        ),
        help,
    );
}

fn is_number(value: &Value) -> bool {
    value.as_f64().is_some()
}

fn is_text(value: &Value) -> bool {
    matches!(value, Value::String(_))
}

/// The first of some values that is not blank, if all that are not blank pass a test.
fn first_if_all<'a>(values: impl Iterator<Item = &'a Value>, test: fn(&Value) -> bool) -> Option<usize> {
    let mut first = None;
    for (index, value) in values.enumerate() {
        // Whatever limit this meets, the word meets it again.
        budget::touch(size_of::<Value>());
        budget::checkpoint().ok()?;
        if !is_blank(value) {
            first = test(value).then_some(first.unwrap_or(index));
            first?;
        }
    }
    first
}

/// Warns if numbers are sought in a column of text, or numeric text in a column of numbers.
pub fn warn_if_unmatchable(m: &mut Machine, table: &Table, place: usize, values: &[Value]) {
    let is_numeric_text = |value: &Value| matches!(value, Value::String(text) if Numeral::of(text).is_some());
    let mismatch = |sought, held| {
        first_if_all(values.iter(), sought)
            .and_then(|value| Some((value, first_if_all(cells_at(table, place), held)?)))
    };
    if let Some((value, row)) =
        mismatch(is_number, is_text as fn(&Value) -> bool).or_else(|| mismatch(is_numeric_text, is_number))
    {
        m.warn(
            format!(
                "no cell can equal {}: {}",
                described(&values[value]),
                cell_in_words(table, (row, place))
            ),
            format!("{AUTOTYPE}, and `integer`, `decimal` and `string` convert one value"),
        );
    }
}

pub fn warn_if_keys_differ(m: &mut Machine, left: (&Table, usize), right: (&Table, usize)) {
    for ((numbers, number_place), (texts, text_place)) in [(left, right), (right, left)] {
        let starts_with_text = cells_at(texts, text_place)
            .take_while(|_| budget::checkpoint().is_ok())
            .find(|cell| !is_blank(cell))
            .is_some_and(is_text);
        if starts_with_text
            && let Some(number_row) = first_if_all(cells_at(numbers, number_place), is_number)
            && let Some(text_row) = first_if_all(cells_at(texts, text_place), is_text)
        {
            let [text, number] = [
                cell_in_words(texts, (text_row, text_place)),
                cell_in_words(numbers, (number_row, number_place)),
            ];
            m.warn(format!("text never joins with numbers: {text}, but {number}"), AUTOTYPE);
        }
    }
}
