//! Reading CSV as people save it, and refusing what could be misread.
//!
//! The `csv` crate splits the records. It accepts any quoting, so a record with a quote in it is checked
//! against its text afterwards.

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::budget::{self, Refusal};
use crate::eval::{Outcome, Signal, failure};
use crate::modules::support::Interner;
use crate::value::{Columns, Items, Table, Text, TextBuf, Value};

/// So many records in a row that look like a table make the single field above them a title.
const RECORDS_THAT_SHOW_A_TITLE: usize = 3;
const LINE_ENDS: [char; 2] = ['\r', '\n'];

/// The text of a file: UTF-16 after its byte-order mark, else UTF-8 if it is valid, else Windows-1252.
pub fn decode(bytes: &[u8]) -> Outcome<Cow<'_, str>> {
    let text = match Encoding::for_bom(bytes).filter(|(encoding, _)| *encoding != UTF_8) {
        Some((utf16, mark)) => {
            budget::reserve(bytes.len() * 3 / 2)?;
            utf16
                .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
                .ok_or_else(|| failure!("it starts as UTF-16, but is cut short or damaged"))?
        }
        None => match std::str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => {
                budget::reserve(bytes.len() * 3)?;
                WINDOWS_1252
                    .decode_without_bom_handling(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes))
                    .0
            }
        },
    };
    if text.lines().next().is_some_and(|header| header.contains('\0')) {
        return Err(failure!(
            "line 1 holds a NUL character: this is not text, or UTF-16 without a byte-order mark"
        )
        .with_help("save the file as CSV in UTF-8"));
    }
    Ok(text)
}

/// Reads with the separator that the header shows.
pub fn read_detecting(text: &str) -> Outcome<Table> {
    let mut is_quoted = false;
    let mut records = without_mark(text)
        .split(|character| {
            is_quoted ^= character == '"';
            !is_quoted && LINE_ENDS.contains(&character)
        })
        .filter(|record| !is_blank(record));
    let header = records.next().unwrap_or_default();
    if header.strip_prefix("sep=").is_some_and(|rest| rest.chars().count() == 1) {
        return Err(at_line(
            text,
            header,
            "`sep=` is a note for a spreadsheet, not a header; remove the line",
        ));
    }
    let below: Vec<_> = records.take(RECORDS_THAT_SHOW_A_TITLE).map(separator_in).collect();
    let shape_below =
        below.first().copied().flatten().filter(|shape| below == [Some(*shape); RECORDS_THAT_SHOW_A_TITLE]);
    let (separator, is_title) = match separator_in(header) {
        // A spreadsheet fills a title up with empty fields.
        Some((separator, count)) => {
            (separator, count > 1 && header.len() - header.trim_end_matches(separator).len() == count)
        }
        None => (',', shape_below.is_some_and(|(separator, _)| separator != ',')),
    };
    if is_title && shape_below.is_some() {
        return Err(at_line(
            text,
            header,
            "one name stands above records of several fields; it may be a title line",
        )
        .with_help(r#"remove the line, or take it as the header with `Load\csv\ file ","`"#));
    }
    read(text, separator)
}

/// The likeliest separator of a record, and how often it occurs outside quotes.
fn separator_in(record: &str) -> Option<(char, usize)> {
    let count = |separator| record.split('"').step_by(2).map(|part| part.matches(separator).count()).sum();
    match [',', ';', '\t'].map(count) {
        [0, 0, 0] => None,
        [0, semicolons, tabs] if tabs > semicolons => Some(('\t', tabs)),
        [0, semicolons, _] => Some((';', semicolons)),
        [commas, ..] => Some((',', commas)),
    }
}

pub fn read(text: &str, separator: char) -> Outcome<Table> {
    let text = without_mark(text);
    if separator.is_ascii() {
        let mut interner = Interner::for_input(text.len());
        return read_records(text, separator, |field| interner.text(field));
    }
    // The crate's separator is one byte, so this one changes places with the comma while the text is split.
    let swap = |text: &str| {
        let mut swapped = TextBuf::default();
        for character in text.chars() {
            budget::work(1)?;
            swapped.push(match character {
                ',' => separator,
                _ if character == separator => ',',
                _ => character,
            })?;
        }
        Ok(Text::from(swapped))
    };
    read_records(&swap(text)?, ',', swap)
}

fn read_records(
    text: &str,
    separator: char,
    mut cell: impl FnMut(&str) -> Result<Text, Refusal>,
) -> Outcome<Table> {
    // The crate's buffers grow with the longest record, which may be all the text.
    let separators = memchr::memchr_iter(separator as u8, text.as_bytes()).count();
    budget::reserve(separators * size_of::<Value>() + text.len())?;
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator as u8)
        .from_reader(text.as_bytes());
    let (mut record, mut cells, mut columns) = (StringRecord::new(), Items::default(), None::<Columns>);
    let mut end = 0;
    while reader.read_record(&mut record).map_err(|error| failure!("{error}"))? {
        let start = std::mem::replace(&mut end, reader.position().byte() as usize);
        let written = text.get(start..end).unwrap_or_default().trim_matches(LINE_ENDS);
        let has_quotes = memchr::memchr(b'"', written.as_bytes()).is_some();
        if has_quotes {
            check_quotes(written, separator).map_err(|cause| at_line(text, written, cause))?;
        } else if is_blank(written) {
            budget::work(1)?;
            continue;
        }
        if let Some(columns) = columns.as_ref().filter(|columns| columns.len() != record.len()) {
            return Err(ragged(text, written, record.len(), columns.len(), cells.is_empty()));
        }
        for field in &record {
            budget::work(1)?;
            let has_line_end = has_quotes && field.contains('\r');
            cells
                .push(if has_line_end { cell(&field.replace("\r\n", "\n")) } else { cell(field) }?.into())?;
        }
        if columns.is_none() {
            columns = Some(std::mem::take(&mut cells).iter().filter_map(Value::as_key).cloned().collect());
        }
    }
    let columns = columns.ok_or_else(|| failure!("there is no header, since the text is empty"))?;
    Ok(Table::new(columns, cells.into()))
}

/// Between its quotes, a record is by turns outside a quoted field and inside one.
fn check_quotes(record: &str, separator: char) -> Result<(), &'static str> {
    let mut parts = record.split('"').peekable();
    let mut follows_quote = false;
    while let Some(outside) = parts.next() {
        let precedes_quote = parts.next().is_some();
        if follows_quote && !outside.is_empty() && !outside.starts_with(separator) {
            return Err("there is text after a closing quote");
        } else if precedes_quote && !outside.is_empty() && !outside.ends_with(separator) {
            return Err("there is a quote inside an unquoted field");
        } else if precedes_quote && parts.peek().is_none() {
            return Err("a quote is never closed");
        }
        follows_quote = true;
    }
    Ok(())
}

fn without_mark(text: &str) -> &str {
    text.trim_start_matches('\u{feff}')
}

fn is_blank(record: &str) -> bool {
    record.bytes().all(|byte| byte == b' ')
}

#[cold]
fn ragged(text: &str, record: &str, fields: usize, columns: usize, is_first: bool) -> Signal {
    let noun = if fields == 1 { "field" } else { "fields" };
    let guess = if is_first && fields > columns { "; is there a title line above the header?" } else { "" };
    at_line(text, record, &format!("the record has {fields} {noun}, but the header has {columns}{guess}"))
}

/// A failure at the line on which `record`, a part of `text`, starts.
#[cold]
fn at_line(text: &str, record: &str, cause: &str) -> Signal {
    let before = text.get(..record.as_ptr().addr().saturating_sub(text.as_ptr().addr())).unwrap_or_default();
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    failure!("line {}: {cause}", before.matches(line_end).count() + 1)
}
