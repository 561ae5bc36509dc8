//! Vectors and matrices of decimals.
//!
//! A vector is stored as a matrix of one column, so whatever works on rows works on its elements too. Only a matrix
//! ever changes, and its shape never does.

use std::cell::{Ref, RefCell, RefMut};
use std::ops::Range;

use super::trace::{Mark, Traced, Tracer};
use super::{Items, Membership, Value};
use crate::budget::{self, Charge, MAX_ITEMS, Refusal};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Vector(usize),
    /// Rows, then columns.
    Matrix(usize, usize),
}

impl Shape {
    /// The number of elements, if a collection may hold so many.
    fn size(self) -> Result<usize, Refusal> {
        let (rows, columns) = self.extent();
        let size = rows.saturating_mul(columns);
        if size.max(rows).max(columns) > MAX_ITEMS { Err(Refusal::TooManyItems) } else { Ok(size) }
    }

    fn extent(self) -> (usize, usize) {
        match self {
            Self::Vector(len) => (len, 1),
            Self::Matrix(rows, columns) => (rows, columns),
        }
    }
}

pub struct Array {
    shape: Shape,
    /// Row after row.
    elements: RefCell<Vec<f64>>,
    /// Its account tells who made it, and so who may change it.
    pub charge: Charge,
    pub(super) membership: Membership,
    mark: Mark,
}

impl Array {
    /// Takes as many elements as the shape needs, and zeros if they run out.
    pub fn new(shape: Shape, elements: impl IntoIterator<Item = f64>) -> Result<Self, Refusal> {
        const BATCH: usize = 1 << 16;
        let size = shape.size()?;
        let charge = Charge::reserved(size * size_of::<f64>() + 2 * size_of::<Self>())?;
        let (mut stored, mut elements) = (Vec::with_capacity(size), elements.into_iter().fuse());
        while stored.len() < size {
            let (batch, start) = (BATCH.min(size - stored.len()), stored.len());
            budget::work(batch / 4)?;
            stored.extend(elements.by_ref().take(batch));
            stored.resize(start + batch, 0.0);
        }
        Ok(Self {
            shape,
            elements: stored.into(),
            charge,
            membership: Membership::default(),
            mark: Mark::default(),
        })
    }

    pub fn vector(elements: impl ExactSizeIterator<Item = f64>) -> Result<Self, Refusal> {
        Self::new(Shape::Vector(elements.len()), elements)
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn is_vector(&self) -> bool {
        matches!(self.shape, Shape::Vector(_))
    }

    /// The length of a vector, too.
    pub fn rows(&self) -> usize {
        self.shape.extent().0
    }

    pub fn columns(&self) -> usize {
        self.shape.extent().1
    }

    /// For a word that reads them all, which counts as work.
    pub fn elements(&self) -> Ref<'_, [f64]> {
        let elements = Ref::map(self.elements.borrow(), Vec::as_slice);
        budget::touch(size_of_val(&*elements));
        elements
    }

    pub fn elements_mut(&self) -> RefMut<'_, [f64]> {
        RefMut::map(self.elements.borrow_mut(), Vec::as_mut_slice)
    }

    /// Both places must be within the shape.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.elements.borrow()[row * self.columns() + column]
    }

    pub fn map(&self, function: impl Fn(f64) -> f64) -> Result<Self, Refusal> {
        Self::new(self.shape, self.elements().iter().copied().map(function))
    }

    /// A vector's element, or a matrix's row as a vector.
    pub fn item(&self, index: usize) -> Result<Option<Value>, Refusal> {
        Ok(match self.shape {
            _ if index >= self.rows() => None,
            Shape::Vector(_) => Some(self.get(index, 0).into()),
            Shape::Matrix(_, columns) => {
                Some(Self::vector((0..columns).map(|at| self.get(index, at)))?.into())
            }
        })
    }

    /// A copy of the rows in a range within the shape.
    pub fn slice(&self, rows: Range<usize>) -> Result<Self, Refusal> {
        let width = self.columns();
        let shape =
            if self.is_vector() { Shape::Vector(rows.len()) } else { Shape::Matrix(rows.len(), width) };
        Self::new(shape, self.elements.borrow()[rows.start * width..rows.end * width].iter().copied())
    }

    /// All the elements, row after row.
    pub fn to_items(&self) -> Result<Items, Refusal> {
        Items::collect(self.elements().iter().copied().map(Value::from))
    }

    /// A vector's decimals, or a block of decimals for each row of a matrix.
    pub fn to_block(&self) -> Result<Value, Refusal> {
        let Shape::Matrix(rows, columns) = self.shape else { return Ok(self.to_items()?.into()) };
        let mut block = Items::with_capacity(rows)?;
        for row in 0..rows {
            budget::work(1 + columns)?;
            block.push(Items::collect((0..columns).map(|column| self.get(row, column).into()))?.into())?;
        }
        Ok(block.into())
    }

    pub fn sum(&self) -> f64 {
        self.elements().iter().fold(0.0, |sum, element| sum + element)
    }

    /// NaN if there are no elements.
    pub fn mean(&self) -> f64 {
        self.sum() / (self.rows() * self.columns()) as f64
    }

    /// The Euclidean length.
    pub fn norm(&self) -> f64 {
        let elements = self.elements();
        match elements.iter().fold(0.0, |sum, element| sum + element * element) {
            squares if squares.is_normal() || squares.is_nan() => squares.sqrt(),
            // The squares have overflowed or vanished, which the length need not.
            _ => elements.iter().fold(0.0, |norm: f64, element| norm.hypot(*element)),
        }
    }
}

/// Only a matrix in a store lies on a cycle.
impl Traced for Array {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.membership.trace(tracer);
    }
}

impl PartialEq for Array {
    fn eq(&self, other: &Self) -> bool {
        self.shape == other.shape && *self.elements() == *other.elements()
    }
}
