//! The bang-functions for tables. A call that fails changes nothing.

use std::rc::Rc;

use super::index::{invalidate, is_indexed};
use super::shaping::{append_rows, ordered};
use super::{Column, as_name, names_in, place_of, unknown_column};
use crate::budget::{self, Refusal};
use crate::eval::{Callable, Held, Machine, Outcome, failure, words, wrong_type};
use crate::value::{Items, Row, Series, Table, Text, Value, Word};
use crate::words::collections::{Listing, position_in};

fn change_table(m: &mut Machine, target: &Value, edit: impl FnOnce(&mut Table) -> Outcome<()>) -> Outcome {
    let changed = m.change(target, |contents| match contents {
        Value::Table(table) => edit(Rc::make_mut(table)),
        other => Err(wrong_type("target", "table", other)),
    });
    Ok(changed?.1)
}

/// For the words that can stand in a pipe: of a plain table they change a copy.
fn change_or_copy(m: &mut Machine, target: Value, edit: impl FnOnce(&mut Table) -> Outcome<()>) -> Outcome {
    let Value::Table(mut table) = target else { return change_table(m, &target, edit) };
    edit(Rc::make_mut(&mut table))?;
    Ok(Value::Table(table))
}

fn table_in(m: &Machine, target: &Held) -> Outcome<Rc<Table>> {
    match target.contents(m)? {
        Value::Table(table) => Ok(table),
        other => Err(wrong_type("target", "table", &other)),
    }
}

fn table_or_contents(m: &Machine, target: &Held) -> Outcome<Rc<Table>> {
    if let Value::Table(table) = target.as_value() { Ok(table.clone()) } else { table_in(m, target) }
}

fn row_at(table: &Table, position: i64) -> Outcome<Row> {
    let index = position_in(table.len(), position, 1)?;
    table.row(index).ok_or_else(|| failure!("the table has no row {position}"))
}

/// The cells that `update-row!` gives to a row.
fn new_cells(m: &mut Machine, table: &Table, old: Row, change: &Value) -> Outcome<Series> {
    let result = if change.is_callable() {
        m.call(change, [old.clone().into()])?.into_plain()
    } else {
        change.clone()
    };
    match result {
        Value::Row(row) => Ok(row.cells.clone()),
        Value::Dict(dict) if change.is_callable() => {
            let cell =
                |name| dict.get(name).cloned().ok_or_else(|| failure!("the new row has no \"{name:.80}\""));
            Ok(old.columns.iter().map(|name| cell(name)).collect::<Outcome<Vec<_>>>()?.into())
        }
        Value::Dict(dict) => {
            let mut cells = old.cells.into_items()?;
            for (name, value) in dict.iter() {
                cells[place_of(m, table, name)?] = value.clone();
            }
            Ok(cells.into())
        }
        other => Err(wrong_type("change", "dict, row, or function that gives one", &other)),
    }
}

words!(
    const FAMILY: Family = Family::new("Changing tables in place", Module::Table);

    /// Appends rows, from a flat block of cells or from `get-rows`.
    #[word("add-rows!")]
    #[example("t: table { n } { 1 } , add-rows! 't { 2 }", r#"table { "n" } [ 1 2 ]"#)]
    fn add_rows(m: &mut Machine, target: Value, rows: &Value) -> Outcome {
        change_table(m, &target, |table| append_rows(table, rows))
    }

    /// Removes the row at a position, from 1.
    #[word("remove-row!")]
    #[example("t: table { n } { 1 2 } , remove-row! 't 1", r#"table { "n" } [ 2 ]"#)]
    fn remove_row(m: &mut Machine, target: Value, position: i64) -> Outcome {
        change_table(m, &target, |table| {
            let (index, width) = (position_in(table.len(), position, 1)?, table.width());
            budget::touch((table.len() - index) * width * size_of::<Value>());
            invalidate(table);
            table.cells.edit(|cells| Ok(cells.drain(index * width..(index + 1) * width).count()))?;
            Ok(())
        })
    }

    /// Changes the row at a position, from 1: by a dict of some cells, a row, or a function of the old row.
    #[word("update-row!")]
    #[example("t: table { a b } { 1 2 } , update-row! 't 1 dict { b 9 }", r#"table { "a" "b" } [ 1 9 ]"#)]
    fn update_row(m: &mut Machine, target: Value, position: i64, change: &Value) -> Outcome {
        m.hold(target, |m, target| {
            let table = table_in(m, &target)?;
            let new = new_cells(m, &table, row_at(&table, position)?, change)?;
            drop(table);
            let target = target.for_change(m);
            change_table(m, &target, |table| {
                let (old, width) = (row_at(table, position)?.cells, table.width());
                if new.len() != width {
                    return Err(failure!("the row has {} cells for {width} columns", new.len()));
                }
                for place in (0..width).filter(|&place| is_indexed(table, place)) {
                    if !old[place].equals(&new[place])? || matches!(new[place], Value::Ref(_)) {
                        invalidate(table);
                    }
                }
                let start = position_in(table.len(), position, 1)? * width;
                Ok(table.cells.edit(|cells| {
                    cells[start..start + width].clone_from_slice(&new);
                    Ok(())
                })?)
            })
        })
    }

    /// Sets each cell of a column to the result of a function of the cell and its row.
    #[word("update-column!")]
    #[example(
        "t: table { n } { 1 2 } , update-column! 't 'n fn { n } { n * 10 }",
        r#"table { "n" } [ 10 20 ]"#
    )]
    fn update_column(m: &mut Machine, target: Value, column: Column, update: Callable) -> Outcome {
        m.hold(target, |m, target| {
            let old = table_in(m, &target)?;
            let place = column.place_in(m, &old)?;
            let wants_row = update.0.arity().is_some_and(|arity| arity > 1);
            let mut cells = old.cells.clone().into_items()?;
            for (index, row) in cells.chunks_exact_mut(old.width()).enumerate() {
                let whole = wants_row.then(|| old.row(index)).flatten().map(Value::from);
                row[place] = m.call(&update.0, [row[place].clone()].into_iter().chain(whole))?;
            }
            let target = target.for_change(m);
            change_table(m, &target, |table| {
                if table.cells.address() != old.cells.address() {
                    return Err(failure!("the table was changed while its column was being updated"));
                }
                invalidate(table);
                table.cells = cells.into();
                Ok(())
            })
        })
    }

    /// Renames a column.
    #[word("rename-column!")]
    #[example("t: table { a } { 1 } , rename-column! 't 'a 'b", r#"table { "b" } [ 1 ]"#)]
    fn rename_column(m: &mut Machine, target: Value, old: Column, new: Column) -> Outcome {
        let new = Column(as_name(new.0)?);
        // No warning of a name that two columns have, since this is the remedy.
        change_table(m, &target, |table| {
            let place = table.column(&old.0).ok_or_else(|| unknown_column(table, &old.0))?;
            let old = std::mem::replace(&mut Rc::make_mut(&mut table.columns)[place], new.0.clone());
            table
                .indexes
                .names
                .iter_mut()
                .filter(|name| **name == old)
                .for_each(|name| *name = new.0.clone());
            Ok(())
        })
    }

    /// Sorts by a column, as `order-by` does. Of a plain table it gives a sorted copy.
    #[word("order-by!")]
    #[example("t: table { n } { 2 1 } , order-by! 't 'n 'asc , t", r#"table { "n" } [ 1 2 ]"#)]
    fn order_by(m: &mut Machine, target: Value, column: Column, direction: Word) -> Outcome {
        m.hold(target, |m, target| {
            let table = table_or_contents(m, &target)?;
            let sorted = ordered(m, &table, &column, &direction)?;
            drop(table);
            let target = target.for_change(m);
            change_or_copy(m, target, |table| {
                table.cells = sorted.cells;
                invalidate(table);
                Ok(())
            })
        })
    }

    /// Indexes columns, in place of any earlier indexes, so that `where-equal` and joins need no scan.
    #[word("add-indexes!")]
    #[example("table { id } { 1 } |add-indexes! { id } |indexes?", r#"{ "id" }"#)]
    fn add_indexes(m: &mut Machine, target: Value, columns: Listing) -> Outcome {
        m.hold(target, |m, target| {
            let table = table_or_contents(m, &target)?;
            let header = |name: &Text| Ok(table.columns[place_of(m, &table, name)?].clone());
            let names = names_in(&columns)?.iter().map(header).collect::<Outcome<_>>()?;
            drop(table);
            let target = target.for_change(m);
            change_or_copy(m, target, |table| {
                table.indexes.names = names;
                invalidate(table);
                Ok(())
            })
        })
    }

    /// Gives a block of the names of the indexed columns.
    #[word("indexes?", pure)]
    #[example("indexes? table { id } { 1 }", "{ }")]
    fn indexes(table: Rc<Table>) -> Result<Items, Refusal> {
        Items::collect(table.indexes.names.iter().cloned().map(Value::from))
    }
);
