//! Words that keep some of a table's rows.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::rc::Rc;
use std::slice::from_ref;

use super::index::{is_indexed, with_index};
use super::mismatches::{warn_if_unmatchable, warn_of_dropped};
use super::{Column, RowCode, batches, by_value, is_blank, number_rows, places_of, with_rows};
use crate::budget;
use crate::eval::{Action, Machine, Outcome, words, wrong_type};
use crate::value::{Items, Table, Value};
use crate::words::collections::{Distinct, Listing, compare};
use crate::words::text::Regexp;

#[inline]
fn rows_where(table: &Table, mut keeps: impl FnMut(&[Value]) -> Outcome<bool>) -> Outcome<Table> {
    let mut cells = Items::default();
    for row in table.rows() {
        budget::work(row.len())?;
        if keeps(row)? {
            cells.extend_from_slice(row)?;
        }
    }
    Ok(table.derived(table.columns.clone(), cells.into()))
}

/// Keeps the rows that pass a test. A cell of a type for which it has no answer is dropped, with a warning.
#[inline]
fn comparable_where(
    m: &mut Machine,
    table: &Table,
    column: &Column,
    wanted: &str,
    keeps: impl Fn(&Value) -> Outcome<Option<bool>>,
) -> Outcome<Table> {
    let (place, mut row, mut stray) = (column.place_in(m, table)?, 0, None);
    let kept = rows_where(table, |cells| {
        let answer = match &cells[place] {
            Value::Ref(cell) => keeps(&cell.get()),
            cell => keeps(cell),
        }?;
        if answer.is_none() && stray.is_none() && !is_blank(&cells[place]) {
            stray = Some(row);
        }
        row += 1;
        Ok(answer == Some(true))
    })?;
    if let Some(row) = stray {
        warn_of_dropped(m, table, (row, place), wanted);
    }
    Ok(kept)
}

fn texts_where(
    m: &mut Machine,
    table: &Table,
    column: &Column,
    keeps: impl Fn(&str) -> Outcome<bool>,
) -> Outcome<Table> {
    comparable_where(m, table, column, "string", |cell| match cell {
        Value::String(text) => {
            budget::touch(text.len());
            keeps(text).map(Some)
        }
        _ => Ok(None),
    })
}

fn ordered_where(
    m: &mut Machine,
    table: &Table,
    column: &Column,
    bound: &Value,
    wanted: Ordering,
) -> Outcome<Table> {
    comparable_where(
        m,
        table,
        column,
        bound.type_name(),
        |cell| Ok(order(cell, bound).map(|it| it == wanted)),
    )
}

fn between(
    m: &mut Machine,
    table: &Table,
    column: &Column,
    [low, high]: [&Value; 2],
    keeps: impl Fn((Ordering, Ordering)) -> bool,
) -> Outcome<Table> {
    let wanted = format!("{} and {}", low.type_name(), high.type_name());
    let wanted = if low.type_name() == high.type_name() { low.type_name() } else { &wanted };
    comparable_where(m, table, column, wanted, |cell| Ok(order(cell, low).zip(order(cell, high)).map(&keeps)))
}

/// Keeps the rows whose cell is among some values, or those whose cell is not.
fn among(m: &mut Machine, table: &Table, column: &Column, values: &[Value], wanted: bool) -> Outcome<Table> {
    let place = column.place_in(m, table)?;
    warn_if_unmatchable(m, table, place, values);
    if let [value] = values {
        if wanted && is_indexed(table, place) {
            return Ok(with_index(table, place, |index| with_rows(table, index.rows(value)?))?);
        }
        let value = by_value(value);
        return rows_where(table, |row| Ok(by_value(&row[place]).equals(&value)? == wanted));
    }
    let mut set = Distinct::new(1);
    values.iter().try_for_each(|value| set.add(from_ref(&by_value(value))).map(drop))?;
    rows_where(table, |row| Ok(set.contains(&by_value(&row[place]))? == wanted))
}

/// The order of two numbers, two strings or two times.
#[inline]
fn order(cell: &Value, bound: &Value) -> Option<Ordering> {
    match (cell, bound) {
        (Value::String(_), Value::String(_))
        | (Value::Time(_) | Value::Date(_), Value::Time(_) | Value::Date(_)) => Some(compare(cell, bound)),
        _ => cell.order_numbers(bound),
    }
}

/// The test of `where`.
enum Test {
    Cell(usize, Action),
    Row(RowCode),
}

impl Test {
    fn new(m: &mut Machine, table: &Table, columns: &Value, test: Action) -> Outcome<Self> {
        match (columns.as_key(), test) {
            (Some(name), test) => Ok(Self::Cell(super::place_of(m, table, name)?, test)),
            (None, Action::Block(code)) => Ok(Self::Row(RowCode::new(m, table, columns, (*code).clone())?)),
            (None, Action::Call(callee)) => Err(wrong_type("test", "block", &callee)),
        }
    }

    fn passes(&self, m: &mut Machine, row: &[Value]) -> Outcome<bool> {
        let answer = match self {
            Self::Cell(place, test) => test.apply(m, row[*place].clone()),
            Self::Row(code) => code.run(m, row),
        };
        Ok(answer?.is_truthy())
    }
}

words!(
    const FAMILY: Family = Family::new("Filtering tables", Module::Table);

    /// Keeps the rows whose cell equals a value. `10` equals `10.0`.
    #[word("where-equal", pure)]
    #[example("where-equal table { n } { 1 2 3 } 'n 2", r#"table { "n" } [ 2 ]"#)]
    fn where_equal(m: &mut Machine, table: Rc<Table>, column: Column, value: &Value) -> Outcome<Table> {
        among(m, &table, &column, from_ref(value), true)
    }

    /// Keeps the rows whose cell does not equal a value.
    #[word("where-not-equal", pure)]
    #[example("where-not-equal table { n } { 1 2 3 } 'n 2", r#"table { "n" } [ 1 3 ]"#)]
    fn where_not_equal(m: &mut Machine, table: Rc<Table>, column: Column, value: &Value) -> Outcome<Table> {
        among(m, &table, &column, from_ref(value), false)
    }

    /// Keeps the rows whose cell is void.
    #[word("where-void", pure)]
    #[example("where-void table { n } { 1 _ } 'n", r#"table { "n" } [ _ ]"#)]
    fn where_void(m: &mut Machine, table: Rc<Table>, column: Column) -> Outcome<Table> {
        let place = column.place_in(m, &table)?;
        rows_where(&table, |row| Ok(matches!(*by_value(&row[place]), Value::Void)))
    }

    /// Keeps the rows whose cell is one of some values.
    #[word("where-in", pure)]
    #[example("where-in table { n } { 1 2 3 } 'n { 3 1 }", r#"table { "n" } [ 1 3 ]"#)]
    fn where_in(m: &mut Machine, table: Rc<Table>, column: Column, values: Listing) -> Outcome<Table> {
        among(m, &table, &column, &values, true)
    }

    /// Keeps the rows whose cell is none of some values.
    #[word("where-not-in", pure)]
    #[example("where-not-in table { n } { 1 2 3 } 'n { 3 1 }", r#"table { "n" } [ 2 ]"#)]
    fn where_not_in(m: &mut Machine, table: Rc<Table>, column: Column, values: Listing) -> Outcome<Table> {
        among(m, &table, &column, &values, false)
    }

    /// Keeps the rows whose cell is greater than a number, string or time.
    #[word("where-greater", pure)]
    #[example("where-greater table { n } { 1 2 3 } 'n 2", r#"table { "n" } [ 3 ]"#)]
    fn where_greater(m: &mut Machine, table: Rc<Table>, column: Column, bound: &Value) -> Outcome<Table> {
        ordered_where(m, &table, &column, bound, Greater)
    }

    /// Keeps the rows whose cell is less than a number, string or time.
    #[word("where-lesser", pure)]
    #[example("where-lesser table { n } { 1 2 3 } 'n 2", r#"table { "n" } [ 1 ]"#)]
    fn where_lesser(m: &mut Machine, table: Rc<Table>, column: Column, bound: &Value) -> Outcome<Table> {
        ordered_where(m, &table, &column, bound, Less)
    }

    /// Keeps the rows whose cell lies strictly between two values.
    #[word("where-between", pure)]
    #[example("where-between table { n } { 1 2 3 } 'n 1 3", r#"table { "n" } [ 2 ]"#)]
    fn where_between(
        m: &mut Machine,
        table: Rc<Table>,
        column: Column,
        low: &Value,
        high: &Value,
    ) -> Outcome<Table> {
        between(m, &table, &column, [low, high], |orders| orders == (Greater, Less))
    }

    /// Keeps the rows whose cell lies between two values or at either end.
    #[word("where-between\\inclusive", pure)]
    #[example(r"where-between\inclusive table { n } { 1 2 3 } 'n 1 2", r#"table { "n" } [ 1 2 ]"#)]
    fn where_within(
        m: &mut Machine,
        table: Rc<Table>,
        column: Column,
        low: &Value,
        high: &Value,
    ) -> Outcome<Table> {
        between(m, &table, &column, [low, high], |orders| matches!(orders, (Greater | Equal, Less | Equal)))
    }

    /// Keeps the rows whose cell is a string that contains a text.
    #[word("where-contains", pure)]
    #[example(r#"where-contains table { s } { "rye" "oat" } 's "y""#, r#"table { "s" } [ "rye" ]"#)]
    fn where_contains(m: &mut Machine, table: Rc<Table>, column: Column, part: &str) -> Outcome<Table> {
        texts_where(m, &table, &column, |text| Ok(text.contains(part)))
    }

    /// Keeps the rows whose cell is a string that does not contain a text.
    #[word("where-not-contains", pure)]
    #[example(r#"where-not-contains table { s } { "rye" "oat" } 's "y""#, r#"table { "s" } [ "oat" ]"#)]
    fn where_not_contains(m: &mut Machine, table: Rc<Table>, column: Column, part: &str) -> Outcome<Table> {
        texts_where(m, &table, &column, |text| Ok(!text.contains(part)))
    }

    /// Keeps the rows whose cell is a string with a match of a regexp.
    #[word("where-match", pure)]
    #[example(r#"where-match table { s } { "rye" "oat" } 's regexp "^o""#, r#"table { "s" } [ "oat" ]"#)]
    fn where_match(m: &mut Machine, table: Rc<Table>, column: Column, regexp: &Regexp) -> Outcome<Table> {
        texts_where(m, &table, &column, |text| regexp.is_match(text))
    }

    /// Keeps the rows that pass a test of one cell or, given a block of columns, a block in which they are words.
    #[word("where", pure, names("columns"), code("test"))]
    #[example("where table { a b } { 1 2 4 3 } { a b } { a > b }", r#"table { "a" "b" } [ 4 3 ]"#)]
    fn where_test(m: &mut Machine, table: Rc<Table>, columns: &Value, test: Action) -> Outcome<Table> {
        let test = Test::new(m, &table, columns, test)?;
        rows_where(&table, |row| test.passes(m, row))
    }

    /// Counts the rows that `where` would keep.
    #[word("count-where", pure, names("columns"), code("test"))]
    #[example("count-where table { n } { 1 2 3 } 'n { > 1 }", "2")]
    fn count_where(m: &mut Machine, table: Rc<Table>, columns: &Value, test: Action) -> Outcome<usize> {
        let test = Test::new(m, &table, columns, test)?;
        table.rows().try_fold(0, |count, row| Ok(count + usize::from(test.passes(m, row)?)))
    }

    /// Keeps the first row for each different cell of a column, or combination of cells of several.
    #[word("distinct", pure)]
    #[example("distinct table { a b } { 1 2 1 3 } 'a", r#"table { "a" "b" } [ 1 2 ]"#)]
    fn distinct(m: &mut Machine, table: Rc<Table>, columns: &Value) -> Outcome<Table> {
        let places = places_of(m, &table, columns)?;
        let (mut keys, mut cells, mut kept) = (Distinct::new(places.len()), Items::default(), 0);
        for rows in batches(&table.cells, table.width()) {
            for (number, row) in number_rows(&mut keys, rows.clone(), &places)?.into_iter().zip(rows) {
                budget::work(row.len())?;
                if number == kept {
                    kept += 1;
                    cells.extend_from_slice(row)?;
                }
            }
        }
        Ok(table.derived(table.columns.clone(), cells.into()))
    }
);
