//! Reading CSV as people save it, and refusing what could be misread.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::layout::{Sample, named_separator};
use super::records::{Record, Records, after_line, at_line, line_at};
use super::separator_of;
use crate::budget;
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::modules::streams::decoding::{chosen_encoding, line_of_first_fault};
use crate::modules::support::{Interner, Options};
use crate::value::{Columns, Items, Table, Text, Value};

/// What a script has said about a text. The reader finds out the rest.
#[derive(Clone, Copy, Default)]
pub struct Format {
    separator: Option<char>,
    /// The lines above the header. Once it is given, even as 0, nothing is taken for a title.
    skip: Option<usize>,
    keeps_blank_rows: bool,
    encoding: Option<&'static Encoding>,
    is_file: bool,
}

impl Format {
    pub fn separated_by(separator: char) -> Self {
        Self { separator: Some(separator), ..Self::default() }
    }

    pub fn of_options(m: &mut Machine, options: &Value) -> Outcome<Self> {
        let options = Options::of(m, options, &["skip", "separator", "encoding", "blank-rows"])?;
        Ok(Self {
            separator: options.get("separator")?.map(|text: Text| separator_of(&text)).transpose()?,
            skip: options.get("skip")?,
            keeps_blank_rows: options.get("blank-rows")?.unwrap_or(false),
            encoding: chosen_encoding(&options)?,
            is_file: false,
        })
    }

    /// The call that gives an option, for a diagnostic.
    fn call_with(self, option: &str) -> String {
        let call = if self.is_file { r"Load\csv\with file" } else { r"parse\csv\with text" };
        format!("`{call} {{ {option} }}`")
    }

    pub fn read_bytes(self, m: &mut Machine, bytes: &[u8]) -> Outcome<Table> {
        let format = Self { is_file: true, ..self };
        let text = format.decode(bytes)?;
        let _copy = matches!(text, Cow::Owned(_)).then(|| budget::Charge::new(text.len()));
        format.read(m, &text)
    }

    /// A file with no sign of UTF-8 in it that is not UTF-8 is Windows-1252.
    fn decode(self, bytes: &[u8]) -> Outcome<Cow<'_, str>> {
        let (marked, mark) = Encoding::for_bom(bytes).unzip();
        let (named, bytes) = (marked.or(self.encoding), &bytes[mark.unwrap_or(0)..]);
        let text = match str::from_utf8(bytes) {
            Ok(text) if named.is_none_or(|encoding| encoding == UTF_8) => text.into(),
            _ => {
                budget::reserve(bytes.len() * 3)?;
                let has_utf8 = || bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
                let encoding = named.unwrap_or_else(|| if has_utf8() { UTF_8 } else { WINDOWS_1252 });
                encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
                    let (line, name) = (line_of_first_fault(bytes, encoding), encoding.name());
                    failure!("line {line} is not {name} as the rest is: it is in another encoding, cut short or damaged")
                        .with_help(format!(
                            "mend the line, or name the encoding: {}",
                            self.call_with("encoding: \"windows-1252\"")
                        ))
                })?
            }
        };
        if text.lines().next().is_some_and(|header| header.contains('\0')) {
            return Err(failure!(
                "line 1 holds a NUL character: this is not text, or UTF-16 without a byte-order mark"
            )
            .with_help(format!("if it is the latter, use {}", self.call_with("encoding: \"utf-16le\""))));
        }
        Ok(text)
    }

    pub fn read(self, m: &mut Machine, text: &str) -> Outcome<Table> {
        let text = text.trim_start_matches('\u{feff}');
        let skipped = (0..self.skip.unwrap_or(0).min(text.len())).fold(0, |at, _| after_line(text, at));
        let named = named_separator(text, skipped).or_else(|| named_separator(text, 0));
        let start = named.map_or(skipped, |(_, next)| next.max(skipped));
        let told = named.map(|(separator, _)| separator).or(self.separator);
        let (sample, rival) = match told {
            Some(separator) => (Sample::new(text, start, separator)?, None),
            None => Sample::detect(text, start)?,
        };
        if let Some(title) = sample.title().filter(|_| self.skip.is_none()) {
            let (line, header) = (line_at(text, title.start), line_at(text, title.header_start));
            let problem = format!("line {line} looks like a title, and line {header} like the header");
            let skip = self.call_with(&format!("skip: {}", header - 1));
            let help = format!("leave it out with {skip}, or take it as the header with `{{ skip: 0 }}`");
            if title.is_certain {
                return Err(Signal::failure(problem).with_help(help));
            }
            m.warn(format!("{problem}, but line {line} is taken as the header"), help);
        }
        // A separator that the header lacks only served to look for a title.
        let separator = if told.is_none() && sample.width() == 1 { ',' } else { sample.separator };
        if let Some(rival) = rival {
            let [taken, other] = [separator, rival].map(|it| format!("\"{}\"", it.escape_default()));
            m.warn(
                format!(
                    "both {taken} and {other} split the records evenly, and {taken} is taken as the separator"
                ),
                format!("name the separator: {}", self.call_with(&format!("separator: {other}"))),
            );
        }
        drop(sample);
        self.table(m, text, Records::new(text, start, separator)).map(|mut table| {
            table.separator = Some(separator);
            table
        })
    }

    fn table<'t>(self, m: &mut Machine, text: &'t str, mut records: Records<'t>) -> Outcome<Table> {
        let (mut header, mut row) = (Record::default(), Record::default());
        while header.is_absent() {
            if !records.read(&mut header)? {
                return Err(failure!("there is no header, since the text is empty"));
            }
        }
        let (mut strings, mut cells) = (Interner::for_input(text.len()), Items::default());
        let mut cell = |row: &Record<'_>, place: usize| match row.fields.get(place) {
            Some(field) if field.is_quoted && field.text.contains(['"', '\r']) => {
                budget::reserve_text(field.text.len())?;
                strings.text(&field.text.replace("\"\"", "\"").replace("\r\n", "\n"))
            }
            field => strings.text(field.map_or("", |field| field.text)),
        };
        let (mut width, mut first_len) = (header.len(), None);
        while records.read(&mut row)? {
            if row.is_absent() {
                if !self.keeps_blank_rows {
                    continue;
                }
            } else if first_len.is_none() {
                first_len = Some(row.len());
                width -=
                    usize::from(cells.is_empty() && header.ends_with_separator() && row.len() + 1 == width);
            }
            if row.len() != width && !row.is_absent() {
                let has_spare_separator = row.len() == width + 1 && row.ends_with_separator();
                let lacks_only_the_unnamed = row.len() + 1 == header.len() && header.ends_with_separator();
                if !has_spare_separator && !lacks_only_the_unnamed {
                    return Err(self.ragged(text, &header, &row, cells.is_empty()));
                } else if has_spare_separator && first_len != Some(row.len()) && !header.ends_with_separator()
                {
                    // Later rows need no warning of their own.
                    first_len = Some(row.len());
                    m.warn(
                        format!(
                            "line {} has one separator more than the rows above it",
                            line_at(text, row.start)
                        ),
                        "it is ignored; if a cell of that line holds a separator, put the cell in quotes",
                    );
                }
            }
            (0..width).try_for_each(|place| cells.push(cell(&row, place)?.into()))?;
        }
        budget::reserve_items(width)?;
        let columns = (0..width).map(|place| cell(&header, place)).collect::<Result<Columns, _>>()?;
        Ok(Table::new(columns, cells.into()))
    }

    #[cold]
    fn ragged(self, text: &str, header: &Record<'_>, row: &Record<'_>, is_first: bool) -> Signal {
        let noun = if row.len() == 1 { "field" } else { "fields" };
        let cause = format!("the record has {} {noun}, but the header has {}", row.len(), header.len());
        if !is_first || row.len() < header.len() {
            return at_line(text, row.start, &cause);
        }
        let line = line_at(text, header.start);
        at_line(text, row.start, &format!("{cause}; is line {line} a title?"))
            .with_help(format!("if so, leave it out with {}", self.call_with(&format!("skip: {line}"))))
    }
}
