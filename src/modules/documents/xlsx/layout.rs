//! From the cells of a sheet to a table: the rectangle, the header, and a title that is none.

use super::Choices;
use crate::budget;
use crate::eval::{Outcome, failure};
use crate::value::{Items, Table, Text, Value};
use crate::words::numbers::numerals::six_places_or_more;

const MAX_CELLS: usize = 50_000_000;
/// The most rows with values that may stand above a header.
const TITLE_ROWS: usize = 6;

/// A cell that has a value.
pub struct Cell {
    /// The row and the column, from 0.
    pub place: (u32, u32),
    pub value: Value,
}

pub fn require_fit(cells: usize) -> Outcome<()> {
    if cells > MAX_CELLS { Err(failure!("the sheet spans more than 50 million cells")) } else { Ok(()) }
}

fn letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", letters(column / 26 - 1)) }
}

fn column_name(cell: &Value) -> Outcome<Text> {
    Ok(if let Value::Decimal(decimal) = cell { six_places_or_more(*decimal).into() } else { cell.printed()? })
}

fn is_date(cell: &Cell) -> bool {
    let is_number =
        |part: &str| (1..=4).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit());
    match &cell.value {
        Value::String(text) => {
            text.split(' ').any(|word| word.split(['-', '.', '/']).map(is_number).eq([true; 3]))
        }
        other => matches!(other, Value::Time(_)),
    }
}

/// The row that seems to be the header, if the first seems to be a title.
fn header_below_title<'c>(rows: &[&'c [Cell]]) -> Option<&'c [Cell]> {
    let (&first, below) = rows.split_first()?;
    let widest = below.iter().take(TITLE_ROWS).map(|row| row.len()).max().filter(|&widest| widest > 1)?;
    let span = |row: &[Cell]| (row[row.len() - 1].place.1 - row[0].place.1) as usize + 1;
    let place = below.iter().position(|row| row.len() > 1 && span(row) >= widest.min(3))?;
    let has_only_text = |row: &[Cell]| row.iter().all(|cell| matches!(cell.value, Value::String(_)));
    let (header, has_figures_below) =
        (below[place], !below[place + 1..].iter().all(|row| has_only_text(row)));
    let is_title = match first {
        // This is a header with an unnamed index column.
        [only] if header.len() == 2 && only.place.1 == header[1].place.1 => false,
        [_] => has_only_text(header) || place == 0 && header.len() > 2,
        [a, b] if is_date(a) != is_date(b) => {
            has_only_text(header) && (has_figures_below || header.len() > 2)
        }
        [_, _] => header.len() > 3 && has_only_text(header) && has_figures_below,
        _ => false,
    };
    is_title.then_some(header)
}

/// `cells` is sorted, row after row.
pub fn table(cells: &[Cell], sheet: &str, choices: &Choices) -> Outcome<Table> {
    let columns = || cells.iter().map(|cell| cell.place.1 as usize);
    let (Some(left), Some(right), [first, ..], [.., last]) = (columns().min(), columns().max(), cells, cells)
    else {
        return Err(failure!("the sheet \"{sheet:.80}\" has no values"));
    };
    let (width, height) = (right - left + 1, (last.place.0 - first.place.0) as usize + 1);
    require_fit(width.saturating_mul(height))?;
    let mut rows = cells.chunk_by(|a, b| a.place.0 == b.place.0);
    if choices.skip.is_none()
        && let Some([header, ..]) = header_below_title(&Vec::from_iter(rows.clone().take(4 * TITLE_ROWS)))
    {
        let (title, skip) = (first.place.0 + 1, header.place.0);
        return Err(failure!(
            "row {title} of the sheet \"{sheet:.80}\" seems to be a title, and row {} the header; \
             pass over it with `Load\\xlsx\\with file {{ skip: {skip} }}`",
            skip + 1
        )
        .with_help(
            "`parse\\xlsx\\with` takes the same options, and `skip: 0` accepts the first row as the header",
        ));
    }
    budget::reserve_items(8 * width)?;
    let mut names: Vec<Text> = (left..=right).map(|column| letters(column).into()).collect();
    for cell in rows.next().unwrap_or_default() {
        names[cell.place.1 as usize - left] = column_name(&cell.value)?;
    }
    let keeps_blank_rows = choices.keeps_blank_rows || width == 1;
    let kept = if keeps_blank_rows { height - 1 } else { rows.clone().count() };
    let mut values = Items::collect(std::iter::repeat_n(Value::Void, kept * width))?;
    for (index, row) in rows.enumerate() {
        budget::work(row.len())?;
        for Cell { place: (row, column), value } in row {
            let index = if keeps_blank_rows { (row - first.place.0 - 1) as usize } else { index };
            values[index * width + *column as usize - left] = value.clone();
        }
    }
    Ok(Table::new(names.into(), values.into()))
}
