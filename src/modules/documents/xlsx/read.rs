//! Reading the cells of a sheet.

use std::fmt::Display;
use std::io::{Cursor, Read};

use calamine::{Dimensions, Reader, SheetType, Xlsx};
use memchr::memmem::Finder;

use super::layout::{self, Cell};
use super::{Choices, cells};
use crate::budget::{self, Charge};
use crate::eval::{Outcome, Signal, failure, waiting};
use crate::modules::support::Interner;
use crate::modules::support::panics::guarded;
use crate::value::{Table, Value};

const MAX_UNPACKED: usize = 1 << 30;
const MERGE_TAG: &[u8] = b"mergeCell";

type Workbook<'d> = Xlsx<Cursor<&'d [u8]>>;

fn unreadable(error: impl Display) -> Signal {
    failure!("cannot read the data as an xlsx workbook: {:.200}", error.to_string())
}

/// What unpacking an archive once has shown, before the library is let at it.
#[derive(Default)]
struct Survey {
    unpacked: usize,
    /// About what the library will hold: all of the parts that are no sheets, and the longest run without a tag.
    held: usize,
    /// Looking for merged cells takes another reading of the sheet.
    may_have_merges: bool,
}

fn survey(data: &[u8]) -> Outcome<Survey> {
    let mut archive = zip::ZipArchive::new(Cursor::new(data)).map_err(unreadable)?;
    let (mut survey, merge_tag, mut longest_run) = (Survey::default(), Finder::new(MERGE_TAG), 0);
    let mut window = Vec::new();
    for index in 0..archive.len() {
        let (mut part, mut size, mut tags, mut run) = (archive.by_index(index).map_err(unreadable)?, 0, 0, 0);
        let mut is_table = false;
        loop {
            // The end of the last chunk stays, since a tag may lie across two.
            window.drain(..window.len().saturating_sub(MERGE_TAG.len()));
            let count =
                part.by_ref().take(waiting::CHUNK as u64).read_to_end(&mut window).map_err(unreadable)?;
            budget::work(1 + count / 64)?;
            if count == 0 {
                break;
            } else if survey.unpacked + size + count > MAX_UNPACKED {
                return Err(failure!("the workbook unpacks to more than 1 GiB"));
            }
            is_table |= size == 0 && ["sst", "styleSheet"].iter().any(|root| opens(&window, root));
            let new_tags = memchr::memchr_iter(b'<', &window).count();
            (size, tags, run) = (size + count, tags + new_tags, if new_tags == 0 { run + count } else { 0 });
            longest_run = run.max(longest_run);
            survey.may_have_merges |= merge_tag.find(&window).is_some();
        }
        survey.unpacked += size;
        survey.held += if is_table { size + 16 * tags } else { 0 };
    }
    survey.held += 2 * longest_run;
    Ok(survey)
}

/// Whether a tag of this name, with or without a prefix, starts in the text.
fn opens(text: &[u8], name: &str) -> bool {
    memchr::memmem::find_iter(text, name).any(|at| matches!(text[..at].last(), Some(b'<' | b':')))
}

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
    guarded("read the workbook", || {
        let survey = survey(data)?;
        let scratch = Charge::reserved(survey.held)?;
        let mut workbook = Workbook::new(Cursor::new(data)).map_err(unreadable)?;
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
        found.sort_by_key(|cell| cell.place);
        if survey.may_have_merges {
            hide_covered(&mut found, &workbook.merge_cells_by_sheet_name(&name).map_err(unreadable)?)?;
        }
        found.retain(|cell| {
            cell.place.0 as usize >= choices.skip.unwrap_or(0) && !matches!(cell.value, Value::Void)
        });
        layout::table(&found, &name, choices)
    })
}
