//! Words that make a table, or read its names and cells.

use std::rc::Rc;

use super::{Column, cells_at, names_in};
use crate::budget::{self, Charge, Refusal};
use crate::eval::{Machine, Outcome, Param, failure, words, wrong_type};
use crate::value::{Columns, Dict, Items, Table, Text, Value};
use crate::words::collections::{Distinct, Listing, position_in};

fn header(columns: &[Value]) -> Outcome<Columns> {
    if columns.is_empty() {
        return Err(failure!("a table needs at least one column"));
    }
    Ok(names_in(columns)?.into())
}

fn cell(table: &Table, column: usize, row: usize) -> Outcome {
    let cell = table.rows().nth(row).and_then(|cells| cells.get(column)).cloned();
    cell.ok_or_else(|| {
        failure!("a table of {} rows and {} columns has no such cell", table.len(), table.width())
    })
}

fn dict_key(cell: &Value) -> Outcome<Text> {
    match cell {
        Value::Integer(integer) => Ok(integer.to_string().into()),
        Value::Decimal(decimal) => Ok(decimal.shortest().into()),
        other => other
            .as_key()
            .cloned()
            .ok_or_else(|| failure!("a key is a string, a word or a number, not {}", other.type_name())),
    }
}

words!(
    const FAMILY: Family = Family::new("Making and reading tables", Module::Table);

    /// Makes a table of column names and of cells, row after row. Cells after the last full row are dropped.
    #[word("table", pure)]
    #[example(r#"table { "a" "b" } { 1 2 3 4 }"#, r#"table { "a" "b" } [ 1 2 3 4 ]"#)]
    fn table(columns: Listing, cells: Listing) -> Outcome<Table> {
        let columns = header(&columns)?;
        let whole_rows = cells.len() - cells.len() % columns.len();
        Ok(Table::new(columns, Items::collect(cells[..whole_rows].iter().cloned())?.into()))
    }

    /// Makes a table of column names and a block of rows.
    #[word("table\\rows", pure)]
    #[example(r#"table\rows { a b } { { 1 2 } { 3 4 } }"#, r#"table { "a" "b" } [ 1 2 3 4 ]"#)]
    fn table_of_rows(columns: Listing, rows: Listing) -> Outcome<Table> {
        let (columns, mut cells) = (header(&columns)?, Items::default());
        for (index, row) in rows.iter().enumerate() {
            let row = Listing::of(row, "rows")?;
            if row.len() != columns.len() {
                return Err(failure!(
                    "row {} has {} cells for {} columns",
                    index + 1,
                    row.len(),
                    columns.len()
                ));
            }
            budget::work(row.len())?;
            cells.extend_from_slice(&row)?;
        }
        Ok(Table::new(columns, cells.into()))
    }

    /// Makes a table of column names and a block of columns.
    #[word("table\\columns", pure)]
    #[example(r#"table\columns { a b } { { 1 3 } { 2 4 } }"#, r#"table { "a" "b" } [ 1 2 3 4 ]"#)]
    fn table_of_columns(names: Listing, columns: Listing) -> Outcome<Table> {
        let names = header(&names)?;
        if columns.len() != names.len() {
            return Err(failure!("there are {} names for {} columns", names.len(), columns.len()));
        }
        let _scratch = Charge::reserved(2 * names.len() * size_of::<Value>())?;
        let columns = columns
            .items
            .read()?
            .iter()
            .map(|column| Listing::of(column, "columns"))
            .collect::<Outcome<Vec<_>>>()?;
        let columns = columns.iter().map(|column| column.items.read()).collect::<Result<Vec<_>, _>>()?;
        let len = columns.first().map_or(0, |first| first.len());
        if columns.iter().any(|column| column.len() != len) {
            return Err(failure!("the columns are not all of the same length"));
        }
        let cells = (0..len).flat_map(|row| columns.iter().map(move |column| column[row].clone()));
        Ok(Table::new(names, Items::collect(cells)?.into()))
    }

    /// Makes a table of dicts, with a column for every key. An absent key gives void.
    #[word("to-table", pure)]
    #[example("to-table [ dict { a 1 } dict { b 2 } ]", r#"table { "a" "b" } [ 1 _ _ 2 ]"#)]
    fn to_table(dicts: Listing) -> Outcome<Table> {
        let as_dict =
            |item: &Value| Dict::from_value(&mut item.clone()).map_err(|mismatch| mismatch.at("dicts"));
        let mut keys = Distinct::new(1);
        for item in dicts.iter() {
            as_dict(item)?.iter().try_for_each(|(key, _)| keys.add(&[key.clone().into()]).map(drop))?;
        }
        let columns = header(&keys.into_keys())?;
        let mut cells = Items::with_capacity(dicts.len().saturating_mul(columns.len()))?;
        for item in dicts.iter() {
            let dict = as_dict(item)?;
            budget::work(columns.len())?;
            columns.iter().try_for_each(|name| cells.push(dict.get(name).cloned().unwrap_or_default()))?;
        }
        Ok(Table::new(columns, cells.into()))
    }

    /// Makes a dict of a table of two columns: keys, then values.
    #[word("to-dict", pure)]
    #[example(r#"to-dict table { k v } { "a" 1 "b" 2 }"#, "dict { a 1 b 2 }")]
    fn to_dict(table: Rc<Table>) -> Outcome<Dict> {
        if table.width() != 2 {
            return Err(failure!("expected a table of 2 columns, but it has {}", table.width()));
        }
        let entry = |row: &[Value]| {
            budget::work(1)?;
            Ok((dict_key(&row[0])?, row[1].clone()))
        };
        table.rows().map(entry).collect()
    }

    /// Gives a list of a table's column names.
    #[word("header?", pure)]
    #[example("header? table { a b } { }", r#"list { "a" "b" }"#)]
    fn column_names(table: Rc<Table>) -> Result<Value, Refusal> {
        Ok(Value::List(Items::collect(table.columns.iter().cloned().map(Value::from))?.into()))
    }

    /// Gives a block of a column's cells or, from a block of blocks, of the item at an index, from 0, of each.
    #[word("column?", pure)]
    #[example("column? table { a b } { 1 2 3 4 } 'b", "{ 2 4 }")]
    fn column(m: &mut Machine, rows: &Value, mut column: Value) -> Outcome<Items> {
        match (rows, &column) {
            (Value::Table(table), _) => {
                let column = Column::from_value(&mut column).map_err(|mismatch| mismatch.at("column"))?;
                Ok(Items::collect(cells_at(table, column.place_in(m, table)?).cloned())?)
            }
            (Value::Block(rows), Value::Integer(index)) => {
                let mut cells = Items::with_capacity(rows.len())?;
                for row in rows.iter() {
                    let row = Listing::of(row, "rows")?;
                    cells.push(row[position_in(row.len(), *index, 0)?].clone())?;
                    budget::work(1)?;
                }
                Ok(cells)
            }
            (Value::Block(_), _) => Err(wrong_type("column", "integer", &column)),
            _ => Err(wrong_type("rows", "table or block", rows)),
        }
    }

    /// Gives the first cell of the first row.
    #[word("A1", pure)]
    #[example("A1 table { a b } { 1 2 3 4 }", "1")]
    fn a1(table: Rc<Table>) -> Outcome {
        cell(&table, 0, 0)
    }

    /// Gives the second cell of the first row.
    #[word("B1", pure)]
    #[example("B1 table { a b } { 1 2 3 4 }", "2")]
    fn b1(table: Rc<Table>) -> Outcome {
        cell(&table, 1, 0)
    }

    /// Gives the first cell of the second row.
    #[word("A2", pure)]
    #[example("A2 table { a b } { 1 2 3 4 }", "3")]
    fn a2(table: Rc<Table>) -> Outcome {
        cell(&table, 0, 1)
    }

    /// Gives the second cell of the second row.
    #[word("B2", pure)]
    #[example("B2 table { a b } { 1 2 3 4 }", "4")]
    fn b2(table: Rc<Table>) -> Outcome {
        cell(&table, 1, 1)
    }
);
