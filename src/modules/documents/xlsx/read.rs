//! Reading the cells of a sheet.

use calamine::{Dimensions, Reader, SheetType, Xlsx};

use super::layout::{self, Cell};
use super::metering::{Meter, Metered, unreadable};
use super::{Choices, cells};
use crate::budget::{self, Charge};
use crate::eval::{Outcome, failure};
use crate::modules::support::Interner;
use crate::modules::support::panics::guarded;
use crate::value::{Table, Value};
use crate::words::unstoppable::{allow, nanoseconds};

type Workbook<'d> = Xlsx<Metered<'d>>;

fn sheet_name(workbook: &Workbook<'_>, wanted: Option<&str>) -> Outcome<String> {
    let sheets = workbook.sheets_metadata();
    let is_wanted =
        |sheet: &&calamine::Sheet| wanted.map_or(sheet.typ == SheetType::WorkSheet, |it| sheet.name == it);
    match (sheets.iter().find(is_wanted), wanted) {
        (Some(sheet), _) => Ok(sheet.name.clone()),
        (None, None) => Err(failure!("the workbook has no sheet")),
        (None, Some(wanted)) => {
            let names: Vec<_> = sheets.iter().map(|sheet| format!("\"{}\"", sheet.name)).collect();
            Err(failure!("the workbook has no sheet \"{wanted:.80}\", only {}", names.join(", ")))
        }
    }
}

/// Empties the cells that a merged one covers. `cells` is sorted.
fn hide_covered(cells: &mut [Cell], merges: &[Dimensions]) -> Outcome<()> {
    for &Dimensions { start, end } in merges {
        budget::work(1)?;
        let first = cells.partition_point(|cell| cell.place <= start);
        for cell in cells[first..].iter_mut().take_while(|cell| cell.place <= end) {
            budget::work(1)?;
            if (start.1..=end.1).contains(&cell.place.1) {
                cell.value = Value::Void;
            }
        }
    }
    Ok(())
}

pub fn table(data: &[u8], choices: &Choices) -> Outcome<Table> {
    let meter = Meter::new(data);
    let table = guarded("read the workbook", || read(&meter, choices));
    // To the library a limit is a fault of the input, which it may even pass over.
    meter.verdict().and(table)
}

fn read(meter: &Meter<'_>, choices: &Choices) -> Outcome<Table> {
    let (survey, scratch) = (meter.survey()?, Charge::default());
    let mut workbook = Workbook::new(meter.reader()).map_err(unreadable)?;
    meter.turn_to_sheets();
    let (name, is_1904) = (sheet_name(&workbook, choices.sheet.as_deref())?, workbook.has_1904_epoch());
    let (mut found, mut texts) = (Vec::new(), Interner::for_input(survey.unpacked));
    let mut reader = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        budget::work(4)?;
        let value = cells::value(cell.get_value(), is_1904, &mut texts)?;
        if !matches!(value, Value::Void) {
            layout::require_fit(found.len() + 1)?;
            scratch.add(2 * size_of::<Cell>());
            found.push(Cell { place: cell.get_position(), value });
        }
    }
    drop(reader);
    if !found.is_sorted_by_key(|cell| cell.place) {
        allow(
            nanoseconds([(found.len(), 200)]),
            format_args!("sorting {} cells that are out of order", found.len()),
        )?;
        found.sort_by_key(|cell| cell.place);
    }
    if survey.may_have_merges {
        hide_covered(&mut found, &workbook.merge_cells_by_sheet_name(&name).map_err(unreadable)?)?;
    }
    found.retain(|cell| {
        cell.place.0 as usize >= choices.skip.unwrap_or(0) && !matches!(cell.value, Value::Void)
    });
    layout::table(&found, &name, choices)
}
