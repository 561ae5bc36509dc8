//! Words that give a table with other rows or columns.

use std::iter::once;
use std::rc::Rc;

use super::{Column, RowCode, cells_at, place_of, places_of, with_rows};
use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, Param, failure, words, wrong_type};
use crate::value::trace::Tracer;
use crate::value::{Columns, Form, Items, Native, Payload, Series, Table, Text, Value, Word};
use crate::words::collections::{Direction, Listing, sorted_positions};
use crate::words::text::Regexp;

/// What `get-rows` gives.
struct TableRows(Rc<Table>);

impl Payload for TableRows {
    fn kind(&self) -> &str {
        "table-rows"
    }

    fn is_stateful(&self) -> bool {
        false
    }

    fn holds_values(&self) -> bool {
        true
    }

    // It never changes, so any cycle through it is broken elsewhere.
    fn trace(&self, tracer: &mut Tracer) {
        tracer.edge(&self.0);
    }
}

/// Adds cells, and voids up to a whole number of rows that is at least `least_rows`. If it fails nothing is added.
fn append_cells(table: &mut Table, more: &[Value], least_rows: usize) -> Outcome<()> {
    let width = table.width();
    if width == 0 {
        return Err(failure!("a table without columns cannot have rows"));
    }
    let padding = more.len().div_ceil(width).max(least_rows) * width - more.len();
    budget::work(more.len() + padding)?;
    if padding == 0 {
        return Ok(table.cells.extend(more)?);
    }
    let padded: Vec<_> = more.iter().cloned().chain(std::iter::repeat_n(Value::Void, padding)).collect();
    Ok(table.cells.extend(&padded)?)
}

/// Adds a flat block or list of cells, or the result of `get-rows`.
pub fn append_rows(table: &mut Table, rows: &Value) -> Outcome<()> {
    match rows {
        Value::Block(cells) | Value::List(cells) => append_cells(table, cells, 0),
        Value::Native(native) if let Some(TableRows(source)) = native.get() => {
            if source.width() != table.width() {
                return Err(failure!("the rows have {} cells for {} columns", source.width(), table.width()));
            }
            append_cells(table, &source.cells, 0)
        }
        other => Err(wrong_type("rows", "block, list or result of get-rows", other)),
    }
}

pub fn ordered(m: &mut Machine, table: &Table, column: &Column, direction: &Word) -> Outcome<Table> {
    let direction = match direction.name() {
        "asc" => Direction::Ascending,
        "desc" => Direction::Descending,
        other => return Err(failure!("the direction is 'asc or 'desc, not '{other}")),
    };
    let positions = sorted_positions(cells_at(table, column.place_in(m, table)?), direction)?;
    Ok(with_rows(table, positions.iter())?)
}

fn projected(table: &Table, places: &[usize], names: Columns) -> Result<Table, Refusal> {
    let mut cells = Items::with_capacity(table.len().saturating_mul(places.len()))?;
    for row in table.rows() {
        budget::work(places.len())?;
        places.iter().try_for_each(|&place| cells.push(row[place].clone()))?;
    }
    Ok(table.derived(names, cells.into()))
}

fn with_column(
    table: &Table,
    name: Text,
    mut cell: impl FnMut(usize, &[Value]) -> Outcome,
) -> Outcome<Table> {
    let mut cells = Items::with_capacity(table.cells.len() + table.len())?;
    for (index, row) in table.rows().enumerate() {
        budget::work(row.len())?;
        cells.extend_from_slice(row)?;
        cells.push(cell(index, row)?)?;
    }
    Ok(table.derived(table.columns.iter().cloned().chain(once(name)).collect(), cells.into()))
}

words!(
    const FAMILY: Family = Family::new("Rows and columns", Module::Table);

    /// Gives the table with one more row. A short row is filled up with void.
    #[word("add-row", pure)]
    #[example("add-row table { a b } { } { 1 }", r#"table { "a" "b" } [ 1 _ ]"#)]
    fn add_row(mut table: Rc<Table>, cells: Listing) -> Outcome {
        if cells.len() > table.width() {
            return Err(failure!("the row has {} cells for {} columns", cells.len(), table.width()));
        }
        append_cells(Rc::make_mut(&mut table), &cells, 1)?;
        Ok(Value::Table(table))
    }

    /// Gives the table with more rows, from a flat block of cells or from `get-rows`.
    #[word("add-rows", pure)]
    #[example("add-rows table { n } { 1 } { 2 3 }", r#"table { "n" } [ 1 2 3 ]"#)]
    fn add_rows(mut table: Rc<Table>, rows: &Value) -> Outcome {
        append_rows(Rc::make_mut(&mut table), rows)?;
        Ok(Value::Table(table))
    }

    /// Gives a table's rows in a form that `add-rows` takes.
    #[word("get-rows", pure)]
    #[example("t: table { n } { 1 } , add-rows t get-rows t", r#"table { "n" } [ 1 1 ]"#)]
    fn get_rows(m: &mut Machine, table: Rc<Table>) -> Native {
        Native::new(TableRows(table), m.owner())
    }

    /// Gives a table of some columns. A left set-word renames the column before it.
    #[word("columns?", pure)]
    #[example("columns? table { a b c } { 1 2 3 } { c :last a }", r#"table { "last" "a" } [ 3 1 ]"#)]
    fn select_columns(m: &mut Machine, table: Rc<Table>, columns: Listing) -> Outcome<Table> {
        let (mut places, mut names) = (Vec::new(), Vec::new());
        for item in columns.iter() {
            if let Some(new) = item.as_token(Form::LeftSet) {
                *names.last_mut().ok_or_else(|| failure!("`:{new}` has no column before it to rename"))? =
                    new.text().clone();
            } else {
                let name = item.as_key().ok_or_else(|| wrong_type("columns", "block of names", item))?;
                places.push(place_of(m, &table, name)?);
                names.push(name.clone());
            }
        }
        Ok(projected(&table, &places, names.into())?)
    }

    /// Gives the table without a column, or without a block of them.
    #[word("drop-column", pure)]
    #[example("drop-column table { a b } { 1 2 } 'a", r#"table { "b" } [ 2 ]"#)]
    fn drop_column(m: &mut Machine, table: Rc<Table>, columns: &Value) -> Outcome<Table> {
        let mut is_kept = vec![true; table.width()];
        places_of(m, &table, columns)?.into_iter().for_each(|place| is_kept[place] = false);
        let kept: Vec<usize> = (0..table.width()).filter(|&place| is_kept[place]).collect();
        Ok(projected(&table, &kept, kept.iter().map(|&place| table.columns[place].clone()).collect())?)
    }

    /// Gives the table with a new last column of the given cells.
    #[word("add-column", pure)]
    #[example("add-column table { a } { 1 3 } 'b { 2 4 }", r#"table { "a" "b" } [ 1 2 3 4 ]"#)]
    fn add_column(table: Rc<Table>, name: Column, cells: Listing) -> Outcome<Table> {
        if cells.len() != table.len() {
            return Err(failure!("there are {} cells for {} rows", cells.len(), table.len()));
        }
        with_column(&table, name.0, |index, _| Ok(cells[index].clone()))
    }

    /// Gives the table with a new last column: a block's value for each row, or one column with a regexp replaced.
    #[word("gen-column", pure, names("sources"), code("code"))]
    #[example("gen-column table { a } { 2 } 'b { a } { a * 10 }", r#"table { "a" "b" } [ 2 20 ]"#)]
    fn generate_column(
        m: &mut Machine,
        table: Rc<Table>,
        name: Column,
        sources: &Value,
        code: Series,
    ) -> Outcome<Table> {
        let Some(source) = sources.as_key() else {
            let code = RowCode::new(m, &table, sources, code)?;
            return with_column(&table, name.0, |_, row| code.run(m, row));
        };
        let place = place_of(m, &table, source)?;
        let [regexp, Value::String(replacement)] = &*code else {
            return Err(failure!(
                "with a single source column, the rule is [ regexp \"pattern\" \"replacement\" ]"
            ));
        };
        let mut regexp = regexp.clone();
        let regexp = <&Regexp>::from_value(&mut regexp).map_err(|mismatch| mismatch.at("code"))?;
        with_column(&table, name.0, |_, row| match row[place].clone().into_plain() {
            Value::String(text) => Ok(regexp.replace_all(&text, replacement)?.into()),
            _ => Ok("".into()),
        })
    }

    /// Gives the table with the voids of a column replaced.
    #[word("fill-void", pure)]
    #[example("fill-void table { n } { 1 _ } 'n 0", r#"table { "n" } [ 1 0 ]"#)]
    fn fill_void(m: &mut Machine, table: Rc<Table>, column: Column, value: Value) -> Outcome<Table> {
        let place = column.place_in(m, &table)?;
        let empty = table.derived(table.columns.clone(), Items::default().into());
        let Table { columns, cells, .. } = Rc::unwrap_or_clone(table);
        let mut cells = cells.into_items()?;
        for row in cells.chunks_exact_mut(columns.len()) {
            budget::work(1)?;
            if matches!(row[place], Value::Void) {
                row[place] = value.clone();
            }
        }
        Ok(empty.derived(columns, cells.into()))
    }

    /// Gives the table sorted by a column, `'asc` or `'desc`. Rows that tie keep their order.
    #[word("order-by", pure)]
    #[example("order-by table { n } { 1 3 2 } 'n 'desc", r#"table { "n" } [ 3 2 1 ]"#)]
    fn order_by(m: &mut Machine, table: Rc<Table>, column: Column, direction: Word) -> Outcome<Table> {
        ordered(m, &table, &column, &direction)
    }
);
