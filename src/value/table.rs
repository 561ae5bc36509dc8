//! Tables and their rows.

use std::any::Any;
use std::cell::Cell;
use std::rc::Rc;

use super::trace::{Mark, Traced, Tracer};
use super::{Series, Text, Value};
use crate::budget::{Charge, Footprint};

/// Column names, shared by a table and the rows taken from it.
pub type Columns = Rc<[Text]>;

/// Named columns over one flat series of cells, row after row.
#[derive(Clone)]
pub struct Table {
    pub columns: Columns,
    pub cells: Series,
    pub indexes: Indexes,
    /// That of the text from which it was read. It tells `autotype` what a comma in a number can mean.
    pub separator: Option<char>,
    mark: Mark,
    _charge: Charge,
}

/// The columns that a script has asked to have indexed.
#[derive(Default)]
pub struct Indexes {
    pub names: Vec<Text>,
    /// The lookup structures built so far, of a type that this layer cannot name. A copy starts without them.
    pub built: Cell<Option<Box<dyn Any>>>,
}

impl Clone for Indexes {
    fn clone(&self) -> Self {
        Self { names: self.names.clone(), built: Cell::default() }
    }
}

impl Table {
    pub fn new(columns: Columns, cells: Series) -> Self {
        let charge = Charge::new(size_of::<Self>() + size_of_val(&*columns));
        Self {
            columns,
            cells,
            indexes: Indexes::default(),
            separator: None,
            mark: Mark::default(),
            _charge: charge,
        }
    }

    /// A table of other rows or columns that were taken from this one.
    pub fn derived(&self, columns: Columns, cells: Series) -> Self {
        Self { separator: self.separator, ..Self::new(columns, cells) }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.cells.len().checked_div(self.width()).unwrap_or(0)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The cells of each row.
    pub fn rows(&self) -> std::slice::ChunksExact<'_, Value> {
        self.cells.chunks_exact(self.width().max(1))
    }

    /// A snapshot of one row.
    pub fn row(&self, index: usize) -> Option<Row> {
        Some(Row::new(self.columns.clone(), self.rows().nth(index)?.to_vec().into()))
    }

    /// The place of the first column of that name.
    pub fn column(&self, name: &str) -> Option<usize> {
        places_named(&self.columns, name).next()
    }
}

/// The places of the columns with a name or, if there is none, of those that have it with spaces around it.
pub fn places_named<'a>(columns: &'a [Text], name: &'a str) -> impl Iterator<Item = usize> + 'a {
    let exact = columns.iter().position(|column| column.as_str() == name);
    (exact.unwrap_or(0)..columns.len()).filter(move |&place| match exact {
        Some(_) => columns[place].as_str() == name,
        None => columns[place].trim() == name,
    })
}

#[derive(Clone)]
pub struct Row {
    pub columns: Columns,
    pub cells: Series,
    mark: Mark,
    _footprint: Footprint<Self>,
}

impl Row {
    pub fn new(columns: Columns, cells: Series) -> Self {
        Self { columns, cells, mark: Mark::default(), _footprint: Footprint::default() }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Text, &Value)> {
        self.columns.iter().zip(self.cells.iter())
    }

    /// Nothing if two columns have the name, which calls for a warning.
    pub fn get_if_unique(&self, name: &str) -> Option<&Value> {
        let mut places = places_named(&self.columns, name);
        self.cells.get(places.next().filter(|_| places.next().is_none())?)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.cells.get(places_named(&self.columns, name).next()?)
    }
}

impl Traced for Table {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.cells.trace_into(tracer);
    }
}

impl Traced for Row {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.cells.trace_into(tracer);
    }
}
