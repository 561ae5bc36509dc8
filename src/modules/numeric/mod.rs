//! Vectors and matrices.

mod matrices;
mod vectors;

use std::ops::Deref;
use std::rc::Rc;

use crate::budget;
use crate::eval::{Family, Outcome, failure, params};
use crate::value::{Array, Value};

pub const FAMILIES: &[Family] = &[vectors::FAMILY, matrices::FAMILY];

/// An argument that is a vector or, with `false`, a matrix.
struct Typed<const IS_VECTOR: bool>(Rc<Array>);
type Vector = Typed<true>;
type Matrix = Typed<false>;

params! {
    Vector, "vector" { Value::Array(array) if array.is_vector() => Self(array) }
    Matrix, "matrix" { Value::Array(array) if !array.is_vector() => Self(array) }
}

impl<const IS_VECTOR: bool> Deref for Typed<IS_VECTOR> {
    type Target = Array;

    fn deref(&self) -> &Array {
        &self.0
    }
}

/// The items as decimals, once all are known to be numbers.
fn numbers(items: &[Value]) -> Outcome<impl ExactSizeIterator<Item = f64>> {
    budget::work(items.len())?;
    match items.iter().position(|item| item.as_f64().is_none()) {
        None => Ok(items.iter().map(|item| item.as_f64().unwrap_or_default())),
        Some(index) => {
            let given = items[index].type_name();
            let problem = failure!("expected only numbers, but item {} is of type {given}", index + 1);
            Err(if given == "word" {
                problem.with_help("write `[ ]` to evaluate the items")
            } else {
                problem
            })
        }
    }
}
