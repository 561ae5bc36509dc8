//! Turning columns of numeric text into numbers, without losing anything and without guessing.

use std::borrow::Cow;
use std::rc::Rc;

use crate::budget::{self, Charge};
use crate::eval::{Machine, Outcome, failure, words};
use crate::value::{Items, Table, Text, Value};
use crate::words::numbers::numerals::Numeral;

/// Decimals hold every integer up to this size.
const LARGEST_EXACT: u64 = 1 << 53;
/// A `+` and so many digits are a telephone number.
const TELEPHONE_DIGITS: usize = 8;

/// The comma, and what can stand between thousands beside a decimal comma.
const MARKS: [char; 5] = [',', '.', ' ', '\u{a0}', '\u{202f}'];

/// A way of writing numbers.
#[derive(Clone, Copy, PartialEq)]
enum Convention {
    /// `1200.5`
    Plain,
    /// `1,200.5`
    Point,
    /// `1.200,5`
    Comma,
}

impl Convention {
    /// The text as Rust reads numbers, unless its marks break the convention.
    #[inline]
    fn plain(self, text: &str) -> Option<Cow<'_, str>> {
        let (group, point): (&[char], _) = match self {
            Self::Point if text.contains(',') => (&[','], '.'),
            Self::Comma if text.contains(MARKS) => (&MARKS[1..], ','),
            _ => return Some(text.into()),
        };
        Self::without_marks(text, group, point).map(Cow::from)
    }

    fn without_marks(text: &str, group: &[char], point: char) -> Option<String> {
        let (whole, fraction) = text.split_once(point).unwrap_or((text, ""));
        let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
        let is_grouped =
            whole.trim_start_matches(['+', '-']).split_once(group).is_none_or(|(first, rest)| {
                (1..=3).contains(&first.len())
                    && !first.starts_with('0')
                    && is_digits(first)
                    && rest.split(group).all(|part| part.len() == 3 && is_digits(part))
            });
        (is_grouped && !fraction.contains(group) && !text.ends_with(','))
            .then(|| text.replace(group, "").replace(point, "."))
    }
}

/// As `str::trim`, but quick for the usual cell, which has nothing to trim.
#[inline]
fn trimmed(text: &str) -> &str {
    let is_bare = |end: Option<&u8>| end.is_some_and(u8::is_ascii_graphic);
    if is_bare(text.as_bytes().first()) && is_bare(text.as_bytes().last()) { text } else { text.trim() }
}

/// What the numbers of a column have shown.
#[derive(Clone, Copy, Default)]
struct Tally {
    numbers: usize,
    telephones: usize,
    has_decimal: bool,
    has_large_integer: bool,
    would_lose: bool,
}

impl Tally {
    #[inline]
    fn note(&mut self, numeral: &Numeral<'_>, text: &str) {
        self.numbers += 1;
        self.would_lose |= numeral.has_leading_zero();
        if !numeral.is_integer {
            self.has_decimal = true;
            self.would_lose |= !numeral.fits_decimal();
        } else if let Ok(integer) = text.parse::<i64>() {
            self.has_large_integer |= integer.unsigned_abs() > LARGEST_EXACT;
            self.telephones += usize::from(text.starts_with('+') && text.len() > TELEPHONE_DIGITS);
        } else {
            self.would_lose = true;
        }
    }

    fn and(self, other: Self) -> Self {
        Self {
            numbers: self.numbers + other.numbers,
            telephones: self.telephones + other.telephones,
            has_decimal: self.has_decimal || other.has_decimal,
            has_large_integer: self.has_large_integer || other.has_large_integer,
            would_lose: self.would_lose || other.would_lose,
        }
    }
}

#[derive(Clone, Default)]
struct Survey {
    filled: usize,
    /// The numbers that every convention reads alike.
    common: Tally,
    /// The others, as each convention reads them.
    marked: [Tally; 3],
    /// How many of the others any convention reads.
    readable: usize,
    /// The first of them with a comma, and the first that is a plain decimal.
    with_comma: Option<Text>,
    with_point: Option<Text>,
}

#[derive(Clone, Copy)]
struct Conversion {
    convention: Convention,
    to_decimals: bool,
}

impl Survey {
    #[inline]
    fn look_at(&mut self, cell: &Value) {
        self.filled += 1;
        match cell {
            Value::Integer(integer) => {
                self.common.numbers += 1;
                self.common.has_large_integer |= integer.unsigned_abs() > LARGEST_EXACT;
            }
            Value::Decimal(_) => {
                (self.common.numbers, self.common.has_decimal) = (self.common.numbers + 1, true)
            }
            Value::String(written) => {
                budget::touch(written.len());
                let text = trimmed(written);
                match Numeral::of(text) {
                    Some(numeral) if numeral.is_integer || !text.contains('.') => {
                        self.common.note(&numeral, text)
                    }
                    // With no three digits after it, the point cannot mark thousands.
                    Some(numeral) if text.as_bytes().iter().rev().nth(3) != Some(&b'.') => {
                        self.marked[Convention::Plain as usize].note(&numeral, text);
                        self.marked[Convention::Point as usize].note(&numeral, text);
                        self.readable += 1;
                    }
                    _ if text
                        .starts_with(|first: char| matches!(first, '0'..='9' | '+' | '-' | '.' | ','))
                        && text.contains(MARKS) =>
                    {
                        self.look_at_marked(text, written);
                    }
                    _ => self.filled -= usize::from(text.is_empty()),
                }
            }
            other => self.filled -= usize::from(matches!(other, Value::Void)),
        }
    }

    fn look_at_marked(&mut self, text: &str, written: &Text) {
        let mut is_readable = false;
        for convention in [Convention::Plain, Convention::Point, Convention::Comma] {
            let tally = &mut self.marked[convention as usize];
            if let Some(plain) = convention.plain(text)
                && let Some(numeral) = Numeral::of(&plain)
            {
                tally.note(&numeral, &plain);
                is_readable = true;
            }
        }
        if is_readable {
            self.readable += 1;
            if text.contains(',') || Numeral::of(text).is_some() {
                let example = if text.contains(',') { &mut self.with_comma } else { &mut self.with_point };
                example.get_or_insert_with(|| written.clone());
            }
        }
    }

    /// The convention that the column shows, if any, and what is in doubt about it.
    fn convention(&self, separator: Option<char>) -> (Option<Convention>, Option<String>) {
        use Convention::{Comma, Plain, Point};
        let count = |convention: Convention| self.marked[convention as usize].numbers;
        let (all_point, all_comma) = (count(Point) == self.readable, count(Comma) == self.readable);
        let allows_comma = matches!(separator, Some(';' | '\t'));
        match (&self.with_comma, &self.with_point) {
            (None, Some(cell)) if all_comma && count(Plain) > 0 && separator == Some(';') => (
                Some(Plain),
                Some(format!(
                    "the point in \"{cell:.40}\" is read as a decimal point, but may mark thousands"
                )),
            ),
            (None, _) => (Some(Plain), None),
            (Some(cell), _) if all_point && all_comma => (
                None,
                Some(format!("the comma in \"{cell:.40}\" may mark thousands or decimals, so it stays text")),
            ),
            _ if all_point => (Some(Point), None),
            _ if all_comma => (Some(if allows_comma { Comma } else { Plain }), None),
            (Some(cell), _) => {
                let doubt = format!("the numbers are written in two ways, so \"{cell:.40}\" stays text");
                (Some(Plain), (allows_comma || count(Point) > count(Plain)).then_some(doubt))
            }
        }
    }

    fn least(&self, ratio: f64) -> usize {
        ((self.filled as f64 * ratio) as usize).max(1)
    }

    fn conversion(&self, convention: Convention, ratio: f64) -> Option<Conversion> {
        let tally = self.common.and(self.marked[convention as usize]);
        let would_lose = tally.would_lose
            || tally.has_decimal && tally.has_large_integer
            || tally.telephones == tally.numbers;
        (tally.numbers >= self.least(ratio) && !would_lose)
            .then_some(Conversion { convention, to_decimals: tally.has_decimal })
    }
}

impl Conversion {
    #[inline]
    fn of(self, cell: &Value) -> Option<Value> {
        match cell {
            Value::String(text) => match &*self.convention.plain(trimmed(text))? {
                "" => Some(Value::Void),
                plain if self.to_decimals => {
                    Numeral::of(plain).and(plain.parse::<f64>().ok()).map(Value::from)
                }
                plain => plain.parse().ok().map(Value::Integer),
            },
            Value::Integer(_) if self.to_decimals => cell.as_f64().map(Value::from),
            _ => None,
        }
    }
}

fn convert(m: &mut Machine, table: Rc<Table>, ratio: f64, named: Option<Convention>) -> Outcome<Table> {
    if !(0.0..=1.0).contains(&ratio) {
        return Err(failure!("the ratio must be from 0 to 1, not {ratio}"));
    }
    let _scratch = Charge::reserved(table.width() * size_of::<Survey>())?;
    let mut surveys = vec![Survey::default(); table.width()];
    for row in table.rows() {
        budget::work(row.len())?;
        for (survey, cell) in surveys.iter_mut().zip(row) {
            survey.look_at(cell);
            budget::checkpoint()?;
        }
    }
    let decide = |(survey, name): (&Survey, &Text)| {
        let (convention, doubt) =
            if named.is_some() { (named, None) } else { survey.convention(table.separator) };
        if let Some(doubt) = doubt.filter(|_| survey.common.numbers + survey.readable >= survey.least(ratio))
        {
            m.warn(
                format!("in the column \"{name:.80}\", {doubt}"),
                r"name the convention: `autotype\comma` reads 1.200,50 and `autotype\point` reads 1,200.50",
            );
        }
        survey.conversion(convention?, ratio)
    };
    let conversions: Vec<_> = surveys.iter().zip(table.columns.iter()).map(decide).collect();
    let empty = table.derived(table.columns.clone(), Items::default().into());
    // In a pipe nothing else holds the table, and its cells are converted where they are.
    let Table { columns, cells, .. } = Rc::unwrap_or_clone(table);
    let mut cells = cells.into_items()?;
    for row in cells.chunks_exact_mut(columns.len().max(1)) {
        budget::work(row.len())?;
        for (cell, conversion) in row.iter_mut().zip(&conversions) {
            if let Some(number) = conversion.and_then(|conversion| conversion.of(cell)) {
                *cell = number;
            }
        }
    }
    Ok(empty.derived(columns, cells.into()))
}

words!(
    const FAMILY: Family = Family::new("Column types", Module::Table);

    /// Turns into numbers the columns in which at least a share, from 0 to 1, of the cells that are not blank is numeric.
    #[word("autotype", pure)]
    #[example(r#"autotype table { n zip } { "1" "007" } 1.0"#, r#"table { "n" "zip" } [ 1 "007" ]"#)]
    fn autotype(m: &mut Machine, table: Rc<Table>, ratio: f64) -> Outcome<Table> {
        convert(m, table, ratio, None)
    }

    /// As `autotype`, for numbers with a decimal comma and points between thousands.
    #[word("autotype\\comma", pure)]
    #[example(r#"autotype\comma table { n } { "1.200,5" } 1.0"#, r#"table { "n" } [ 1200.5 ]"#)]
    fn autotype_comma(m: &mut Machine, table: Rc<Table>, ratio: f64) -> Outcome<Table> {
        convert(m, table, ratio, Some(Convention::Comma))
    }

    /// As `autotype`, for numbers with a decimal point and commas between thousands.
    #[word("autotype\\point", pure)]
    #[example(r#"autotype\point table { n } { "1,200" } 1.0"#, r#"table { "n" } [ 1200 ]"#)]
    fn autotype_point(m: &mut Machine, table: Rc<Table>, ratio: f64) -> Outcome<Table> {
        convert(m, table, ratio, Some(Convention::Point))
    }
);
