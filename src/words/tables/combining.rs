//! Joins and groups. Both hash, so their time grows as the rows do.

use std::rc::Rc;

use foldhash::HashSet;

use super::index::with_index;
use super::mismatches::warn_if_keys_differ;
use super::{Column, as_name, batches, cells_of_row, number_rows, place_of, places_of};
use crate::budget::{self, Charge};
use crate::eval::pairs;
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::value::{Columns, Items, Series, Table, Text, Value};
use crate::words::collections::{Distinct, described, fetch};

fn joined_names(left: &Table, right: &Table) -> Outcome<Columns> {
    let _scratch = Charge::reserved((left.width() + right.width()) * 4 * size_of::<Text>())?;
    let taken: HashSet<&str> = left.columns.iter().map(Text::as_str).collect();
    let mut names = left.columns.to_vec();
    for mut name in right.columns.iter().cloned() {
        budget::work(1)?;
        if taken.contains(name.as_str()) {
            name.push_str("_2")?;
        }
        names.push(as_name(name)?);
    }
    Ok(names.into())
}

fn join(
    m: &mut Machine,
    left: (&Table, Column),
    right: (&Table, Column),
    keeps_unmatched: bool,
) -> Outcome<Table> {
    let ((left, left_key), (right, right_key)) = (left, right);
    let (left_place, right_place) = (left_key.place_in(m, left)?, right_key.place_in(m, right)?);
    left.cells.read().and_then(|_| right.cells.read())?;
    warn_if_keys_differ(m, (left, left_place), (right, right_place));
    let names = joined_names(left, right)?;
    let voids = Items::collect(right.columns.iter().map(|_| Value::Void))?;
    let mut cells = Items::default();
    let mut emit = |left_cells: &[Value], right_cells: &[Value]| {
        budget::work(names.len())?;
        cells.extend_from_slice(left_cells)?;
        cells.extend_from_slice(right_cells)
    };
    with_index(right, right_place, |index| {
        for rows in batches(&left.cells, left.width()) {
            let chains = index.rows_of_all(rows.clone().map(|row| &row[left_place]))?;
            for place in [0, right.width() - 1] {
                fetch(
                    chains.iter().filter_map(|chain| right.cells.get(chain.first()? * right.width() + place)),
                );
            }
            for (row, mut partners) in rows.zip(chains) {
                if keeps_unmatched && partners.first().is_none() {
                    emit(row, &voids)?;
                }
                partners.try_for_each(|partner| emit(row, cells_of_row(right, partner)))?;
            }
        }
        Ok(())
    })?;
    Ok(left.derived(names, cells.into()))
}

#[derive(Clone, Copy, PartialEq)]
enum Function {
    Count,
    Sum,
    Average,
    Least,
    Greatest,
}

struct Aggregate {
    place: usize,
    function: Function,
    name: Text,
}

impl Aggregate {
    fn parse(m: &mut Machine, table: &Table, [column, word]: &[Value; 2]) -> Outcome<Self> {
        let column = column.as_key().ok_or_else(|| wrong_type("aggregates", "column name", column))?;
        let word = word.as_any_word().ok_or_else(|| wrong_type("aggregates", "word", word))?;
        let function = match word.name() {
            "count" => Function::Count,
            "sum" => Function::Sum,
            "avg" => Function::Average,
            "min" => Function::Least,
            "max" => Function::Greatest,
            other => return Err(failure!("`{other}` is not one of count, sum, avg, min and max")),
        };
        let mut name = column.clone();
        name.push_str(&format!("_{word}"))?;
        Ok(Self { place: place_of(m, table, column)?, function, name: as_name(name)? })
    }

    fn start(&self) -> f64 {
        match self.function {
            Function::Least => f64::INFINITY,
            Function::Greatest => f64::NEG_INFINITY,
            _ => 0.0,
        }
    }

    /// `None` if the cell is no number and one is needed.
    #[inline]
    fn step(&self, so_far: f64, cell: &Value) -> Option<f64> {
        Some(match self.function {
            Function::Count => so_far,
            Function::Sum | Function::Average => so_far + cell.as_f64()?,
            Function::Least => so_far.min(cell.as_f64()?),
            Function::Greatest => so_far.max(cell.as_f64()?),
        })
    }

    fn finish(&self, total: f64, count: usize) -> Value {
        match self.function {
            Function::Count => count.into(),
            Function::Average => (total / count as f64).into(),
            _ => total.into(),
        }
    }
}

fn group(table: &Table, places: &[usize], aggregates: &[Aggregate]) -> Outcome<Table> {
    let (mut keys, scratch) = (Distinct::new(places.len()), Charge::default());
    // Each group's count of rows, followed by a total for each aggregate.
    let (mut tallies, stride) = (Vec::new(), aggregates.len() + 1);
    let mut done = 0;
    for rows in batches(&table.cells, table.width()) {
        let groups = number_rows(&mut keys, rows.clone(), places)?;
        while tallies.len() < keys.len() * stride {
            scratch.add(stride * 2 * size_of::<f64>());
            budget::checkpoint()?;
            tallies.push(0.0);
            tallies.extend(aggregates.iter().map(Aggregate::start));
        }
        groups.iter().for_each(|group| tallies[group * stride] += 1.0);
        for (row, group) in rows.zip(groups) {
            budget::work(stride)?;
            done += 1;
            for (aggregate, total) in aggregates.iter().zip(&mut tallies[group * stride + 1..]) {
                let cell = &row[aggregate.place];
                *total = aggregate.step(*total, cell).ok_or_else(|| {
                    let (column, given) = (&table.columns[aggregate.place], described(cell));
                    failure!("the cell of \"{column:.80}\" in row {done} is {given}, not a number").with_help(
                        "`autotype` turns numeric text into numbers, and `fill-void` replaces voids",
                    )
                })?;
            }
        }
    }
    let key_names = places.iter().map(|&place| table.columns[place].clone());
    let names: Columns = key_names.chain(aggregates.iter().map(|aggregate| aggregate.name.clone())).collect();
    let mut cells = Items::with_capacity(keys.len().saturating_mul(names.len()))?;
    for (group, tally) in tallies.chunks_exact(stride).enumerate() {
        budget::work(names.len())?;
        cells.extend_from_slice(keys.key(group))?;
        for (aggregate, &total) in aggregates.iter().zip(&tally[1..]) {
            cells.push(aggregate.finish(total, tally[0] as usize))?;
        }
    }
    Ok(Table::new(names, cells.into()))
}

words!(
    const FAMILY: Family = Family::new("Joining and grouping tables", Module::Table);

    /// Pairs each row of one table with each row of another that has the same key.
    #[word("inner-join", pure)]
    #[example(
        "inner-join table { id } { 1 2 } table { id n } { 2 20 } 'id 'id",
        r#"table { "id" "id_2" "n" } [ 2 2 20 ]"#
    )]
    fn inner_join(
        m: &mut Machine,
        left: Rc<Table>,
        right: Rc<Table>,
        left_key: Column,
        right_key: Column,
    ) -> Outcome<Table> {
        join(m, (&left, left_key), (&right, right_key), false)
    }

    /// As `inner-join`, and keeps a left row without a partner, with voids on the right.
    #[word("left-join", pure)]
    #[example("left-join table { a } { 1 2 } table { b } { 2 } 'a 'b", r#"table { "a" "b" } [ 1 _ 2 2 ]"#)]
    fn left_join(
        m: &mut Machine,
        left: Rc<Table>,
        right: Rc<Table>,
        left_key: Column,
        right_key: Column,
    ) -> Outcome<Table> {
        join(m, (&left, left_key), (&right, right_key), true)
    }

    /// Gives a row for each different key, with the `count`, `sum`, `avg`, `min` or `max` of some columns.
    #[word("group-by", pure)]
    #[example(
        r#"group-by table { k n } { "a" 1 "b" 5 "a" 2 } 'k { 'n sum }"#,
        r#"table { "k" "n_sum" } [ "a" 3.0 "b" 5.0 ]"#
    )]
    fn group_by(m: &mut Machine, table: Rc<Table>, columns: &Value, aggregates: Series) -> Outcome<Table> {
        let places = places_of(m, &table, columns)?;
        let aggregates = pairs(&aggregates, "a column and an aggregate")?.iter();
        let aggregates =
            aggregates.map(|pair| Aggregate::parse(m, &table, pair)).collect::<Outcome<Vec<_>>>()?;
        group(&table, &places, &aggregates)
    }
);
