//! The words for tables, and the ways in which they name columns.

mod autotype;
mod changing;
mod combining;
mod filtering;
mod index;
mod making;
mod mismatches;
mod shaping;

use std::borrow::Cow;

use crate::budget::{self, Refusal};
use crate::eval::{Family, Machine, Mismatch, Outcome, Param, Signal, failure, wrong_type};
use crate::value::{Decimal, Items, Series, Table, Text, Value, Word, places_named};
use crate::words::collections::Distinct;
use crate::words::collections::Listing;
use crate::words::numbers::numerals::whole_as_integer;

pub const FAMILIES: &[Family] = &[
    making::FAMILY,
    filtering::FAMILY,
    shaping::FAMILY,
    autotype::FAMILY,
    combining::FAMILY,
    changing::FAMILY,
];

/// The name of a column, given as a string or a word.
pub struct Column(Text);

impl Param<'_> for Column {
    fn from_value(value: &mut Value) -> Result<Self, Mismatch> {
        let value = std::mem::take(value).into_plain();
        value.as_key().cloned().map(Self).ok_or_else(|| Mismatch::new("string or word", &value))
    }
}

impl Column {
    fn place_in(&self, m: &mut Machine, table: &Table) -> Outcome<usize> {
        place_of(m, table, self.0.read()?)
    }
}

fn place_of(m: &mut Machine, table: &Table, name: &str) -> Outcome<usize> {
    budget::work(table.width())?;
    warn_if_ambiguous(m, &table.columns, name);
    table.column(name).ok_or_else(|| unknown_column(table, name))
}

pub fn warn_if_ambiguous(m: &mut Machine, columns: &[Text], name: &str) {
    let mut places = places_named(columns, name);
    if let (Some(first), Some(second)) = (places.next(), places.next()) {
        m.warn(
            format!(
                "the columns {} and {} are both named \"{name:.80}\", and the first is taken",
                first + 1,
                second + 1
            ),
            "give the first another name with `rename-column!`",
        );
    }
}

/// A cell as filters and joins compare it: `10.0` is `10`.
#[inline]
fn by_value(cell: &Value) -> Cow<'_, Value> {
    match cell {
        Value::Decimal(decimal) if (decimal.get() - decimal.get().round()).abs() <= Decimal::TOLERANCE => {
            Cow::Owned(whole_as_integer(decimal.get().round()))
        }
        Value::Ref(cell) => Cow::Owned(by_value(&cell.get()).into_owned()),
        other => Cow::Borrowed(other),
    }
}

fn is_blank(cell: &Value) -> bool {
    match cell {
        Value::String(text) => text.trim().is_empty(),
        other => matches!(other, Value::Void),
    }
}

#[cold]
fn unknown_column(table: &Table, name: &str) -> Signal {
    const MOST_LISTED: usize = 12;
    let known: Vec<_> =
        table.columns.iter().take(MOST_LISTED).map(|name| format!("\"{name:.40}\"")).collect();
    let more = if table.width() > MOST_LISTED { " and more" } else { "" };
    failure!("the table has no column \"{name:.80}\"").with_help(format!("it has {}{more}", known.join(", ")))
}

/// A joined name is put together now. Otherwise all would be at once, when a column is looked for.
fn as_name(text: Text) -> Result<Text, Refusal> {
    text.read()?;
    Ok(text)
}

/// The names in a block or list of them.
fn names_in(items: &[Value]) -> Outcome<Vec<Text>> {
    budget::reserve_items(items.len())?;
    let name = |item: &Value| {
        budget::work(1)?;
        Ok(as_name(item.as_key().ok_or_else(|| wrong_type("columns", "block of names", item))?.clone())?)
    };
    items.iter().map(name).collect()
}

/// The places of one column or of a block of them.
fn places_of(m: &mut Machine, table: &Table, columns: &Value) -> Outcome<Vec<usize>> {
    match columns.as_key() {
        Some(name) => Ok(vec![place_of(m, table, name)?]),
        None => {
            names_in(&Listing::of(columns, "columns")?)?.iter().map(|name| place_of(m, table, name)).collect()
        }
    }
}

/// The cells of one column.
fn cells_at(table: &Table, place: usize) -> impl ExactSizeIterator<Item = &Value> + Clone {
    table.rows().map(move |row| &row[place])
}

fn cells_of_row(table: &Table, index: usize) -> &[Value] {
    table.rows().nth(index).unwrap_or_default()
}

type Rows<'a> = std::slice::ChunksExact<'a, Value>;

/// The rows of `cells`, as many at a time as are best hashed together.
fn batches(cells: &[Value], width: usize) -> impl Iterator<Item = Rows<'_>> {
    let width = width.max(1);
    cells.chunks(width * Distinct::BATCH).map(move |batch| batch.chunks_exact(width))
}

/// A table of some of another's rows.
fn with_rows(table: &Table, indexes: impl Iterator<Item = usize>) -> Result<Table, Refusal> {
    let mut cells = Items::with_capacity(indexes.size_hint().0.saturating_mul(table.width()))?;
    for index in indexes {
        budget::work(table.width())?;
        cells.extend_from_slice(cells_of_row(table, index))?;
    }
    Ok(table.derived(table.columns.clone(), cells.into()))
}

/// Gives each row the number of its key, which is its cells in `places`.
fn number_rows(keys: &mut Distinct, rows: Rows<'_>, places: &[usize]) -> Result<Vec<usize>, Refusal> {
    if let [place] = *places {
        return keys.add_all(rows.map(|row| &row[place..=place]));
    }
    let mut picked = Items::with_capacity(rows.len() * places.len())?;
    rows.clone().try_for_each(|row| places.iter().try_for_each(|&place| picked.push(row[place].clone())))?;
    keys.add_all((0..rows.len()).map(|row| &picked[row * places.len()..][..places.len()]))
}

/// A block that runs for each row in a new context, in which some columns are words.
struct RowCode {
    bindings: Vec<(Word, usize)>,
    code: Series,
}

impl RowCode {
    fn new(m: &mut Machine, table: &Table, columns: &Value, code: Series) -> Outcome<Self> {
        let places = places_of(m, table, columns)?.into_iter();
        // A name with spaces around it is no word.
        let name = |place: usize| table.columns[place].trim();
        Ok(Self { bindings: places.map(|place| (Word::new(name(place)), place)).collect(), code })
    }

    fn run(&self, m: &mut Machine, row: &[Value]) -> Outcome {
        m.within(&m.new_context(), |m| {
            self.bindings.iter().try_for_each(|(word, place)| m.assign(word, row[*place].clone()))?;
            match self.bindings.first() {
                Some((_, place)) => m.run_with(&self.code, row[*place].clone()),
                None => m.run(&self.code),
            }
        })
    }
}
