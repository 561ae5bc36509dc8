//! What the first records of a text say about it: which separator it has, and whether a title stands above its header.

use super::records::{Field, Record, Records, after_line};
use crate::eval::{Outcome, Stop};

const SEPARATORS: [char; 3] = [',', ';', '\t'];
/// How many records are looked at.
const SAMPLE: usize = 24;
/// The most records that may stand above a header.
const TITLE_RECORDS: usize = 6;

/// The first records, as one separator cuts them.
pub struct Sample<'t> {
    pub separator: char,
    records: Vec<Record<'t>>,
    /// Whether it ends early, at a quote that makes no sense with this separator.
    is_broken: bool,
}

/// A first record that seems to be no header.
pub struct Title {
    pub start: usize,
    pub header_start: usize,
    /// If not, the record may well be a header.
    pub is_certain: bool,
}

/// The separator that a spreadsheet's `sep=;` line names, and the start of the next line.
pub fn named_separator(text: &str, start: usize) -> Option<(char, usize)> {
    let next = after_line(text, start);
    let line = text[start..next].trim_end_matches(['\r', '\n']).trim_start_matches('"');
    let mut rest = line.get(..4).filter(|key| key.eq_ignore_ascii_case("sep=")).map(|_| line[4..].chars())?;
    let separator = rest.next().filter(|separator| !separator.is_alphanumeric() && *separator != '"')?;
    rest.all(|padding| [separator, '"', ' '].contains(&padding)).then_some((separator, next))
}

impl<'t> Sample<'t> {
    pub fn new(text: &'t str, start: usize, separator: char) -> Outcome<Self> {
        let (mut reader, mut record) = (Records::new(text, start, separator), Record::default());
        let mut sample = Self { separator, records: Vec::new(), is_broken: false };
        while sample.records.len() < SAMPLE {
            match reader.read(&mut record) {
                Ok(true) if record.is_absent() => {}
                Ok(true) => sample.records.push(std::mem::take(&mut record)),
                Ok(false) => break,
                Err(signal) if matches!(signal.stop(), Stop::Failure(_)) => {
                    sample.is_broken = true;
                    break;
                }
                Err(limit) => return Err(limit),
            }
        }
        Ok(sample)
    }

    /// The sample of the likeliest separator, and another separator that fits as well.
    pub fn detect(text: &'t str, start: usize) -> Outcome<(Self, Option<char>)> {
        let [comma, semicolon, tab] = SEPARATORS.map(|separator| Self::new(text, start, separator));
        let (comma, semicolon, tab) = (comma?, semicolon?, tab?);
        let (second, third) =
            if tab.width() > semicolon.width() { (tab, semicolon) } else { (semicolon, tab) };
        let (mut best, mut rival) = (comma, None);
        for sample in [second, third] {
            if best.is_even() && sample.is_even() {
                rival = rival.or(Some(sample.separator));
            } else if sample.fitness() > best.fitness() {
                best = sample;
            }
        }
        Ok((best, rival))
    }

    /// The number of fields in the first record.
    pub fn width(&self) -> usize {
        self.records.first().map_or(0, Record::len)
    }

    fn is_even(&self) -> bool {
        !self.is_broken
            && self
                .records
                .split_first()
                .is_some_and(|(header, rows)| header.len() > 1 && rows.iter().all(|row| fit(header, row)))
    }

    /// With no even separator, the best is the one that explains most, so that the failure names the right line.
    fn fitness(&self) -> (bool, usize, bool) {
        let alike = |header: &Record<'_>| self.records.iter().filter(|row| row.len() == header.len()).count();
        let split = self.records.iter().filter(|record| record.len() > 1);
        (self.is_even(), split.map(alike).max().unwrap_or(0), self.width() > 1)
    }

    pub fn title(&self) -> Option<Title> {
        let first = self.records.first()?;
        let filled = |record: &Record<'_>| record.fields.iter().filter(|field| !field.is_blank()).count();
        let has_date = first.fields.iter().any(holds_date);
        let is_dated = filled(first) == 2 && has_date && !first.fields.iter().all(holds_date);
        let is_padded = first.fields.last().is_some_and(Field::is_blank);

        let above = &self.records[..self.records.len().min(TITLE_RECORDS + 1)];
        let widest = above.iter().skip(1).map(filled).max().filter(|&widest| widest > 1)?;
        let place = (1..above.len()).find(|&place| filled(&above[place]) >= widest.min(3))?;
        let (header, rows) = (&self.records[place], &self.records[place + 1..]);
        let has_names = !header.fields.iter().any(is_figure);
        let has_figures_below = rows.iter().any(|row| row.fields.iter().any(is_figure));
        let is_table_below = !rows.is_empty() && rows.iter().all(|row| fit(header, row));

        let is_certain = if first.len() < header.len() && !fit(first, header) {
            // One column whose cells hold a `;` looks the same.
            let is_one_column = first.len() == 1 && self.separator != ',';
            if !is_table_below || place > 1 && !has_names {
                return None;
            }
            !is_one_column || rows.len() > 1 || has_names && has_figures_below
        } else if filled(first) == 1 && is_padded && (has_names || place == 1 && first.len() > 2) {
            true
        } else if is_dated && has_names && (place == 1 || has_figures_below) {
            has_figures_below || filled(header) > 2
        } else if filled(first) == 2 && filled(header) > 3 && is_padded && has_names && has_figures_below {
            true
        } else {
            return None;
        };
        Some(Title { start: first.start, header_start: header.start, is_certain })
    }
}

/// Whether a row has the header's fields, but for one separator at the end of either.
fn fit(header: &Record<'_>, row: &Record<'_>) -> bool {
    let exceeds =
        |long: &Record<'_>, short: &Record<'_>| long.len() == short.len() + 1 && long.ends_with_separator();
    header.len() == row.len() || exceeds(header, row) || exceeds(row, header)
}

/// A number, an amount or a date: what a header seldom holds.
fn is_figure(field: &Field<'_>) -> bool {
    field.text.contains(|it: char| it.is_ascii_digit()) && !field.text.contains(char::is_alphabetic)
}

/// `2030-06-01`, `1.6.30`, `6/1/2030` or `June 2030`, alone or among words.
fn holds_date(field: &Field<'_>) -> bool {
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    let is_number =
        |text: &str| (1..=4).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_numeric_date = |word: &str| {
        let parts: Vec<_> = word.splitn(4, ['-', '.', '/']).collect();
        parts.len() == 3 && parts.into_iter().all(is_number)
    };
    let is_month = |word: &str| {
        MONTHS.iter().any(|month| word.eq_ignore_ascii_case(month) || word.eq_ignore_ascii_case(&month[..3]))
    };
    let words = || field.text.split([' ', ',', '-']);
    field.text.split([' ', 'T']).any(is_numeric_date) || words().any(is_month) && words().any(is_number)
}
