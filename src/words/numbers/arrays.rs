//! What the operators and the totals do with vectors and matrices. Their own words are in `modules::numeric`.

use crate::eval::{Outcome, Signal, failure, wrong_type};
use crate::value::{Array, Shape, Value};

/// A shape as a failure names it.
fn described(shape: Shape) -> String {
    match shape {
        Shape::Vector(len) => format!("a vector of length {len}"),
        Shape::Matrix(rows, columns) => format!("a {rows}x{columns} matrix"),
    }
}

pub fn mismatched(left: &Array, right: &Array) -> Signal {
    failure!("the shapes do not match: {} and {}", described(left.shape()), described(right.shape()))
}

pub fn require_same_shape(left: &Array, right: &Array) -> Outcome<()> {
    if left.shape() == right.shape() { Ok(()) } else { Err(mismatched(left, right)) }
}

/// Combines two of one shape, element by element.
pub fn zip_with(left: &Array, right: &Array, combine: impl Fn(f64, f64) -> f64) -> Outcome<Array> {
    require_same_shape(left, right)?;
    let (lefts, rights) = (left.elements(), right.elements());
    Ok(Array::new(left.shape(), lefts.iter().zip(rights.iter()).map(|(&a, &b)| combine(a, b)))?)
}

/// `+` or `-` with a vector or matrix on the left.
#[cold]
pub fn shift(left: &Array, right: &Value, combine: fn(f64, f64) -> f64) -> Outcome {
    match (right, right.as_f64()) {
        (Value::Array(right), _) => Ok(zip_with(left, right, combine)?.into()),
        _ if left.is_vector() => Err(wrong_type("right", "vector", right)),
        (_, Some(number)) => Ok(left.map(|element| combine(element, number))?.into()),
        _ => Err(wrong_type("right", "matrix, integer or decimal", right)),
    }
}

/// `*` with a vector or matrix on one side. `parameter` names the other.
#[cold]
pub fn scale(array: &Array, factor: &Value, parameter: &'static str) -> Outcome {
    if let Value::Array(_) = factor {
        return Err(failure!("`*` only multiplies a vector or a matrix by a number")
            .with_help("use `mat-mul`, `mat-hadamard` or `dot-product`"));
    }
    let factor = super::arithmetic::number(parameter, factor)?;
    Ok(array.map(|element| element * factor)?.into())
}

/// Unlike [`f64::max`], it does not pass over NaN.
pub fn greater(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

pub fn lesser(a: f64, b: f64) -> f64 {
    if b < a || b.is_nan() { b } else { a }
}

pub fn extreme(array: &Array, choose: fn(f64, f64) -> f64) -> Outcome {
    let extreme = array.elements().iter().copied().reduce(choose);
    Ok(extreme
        .ok_or_else(|| failure!("{} has no greatest or least element", described(array.shape())))?
        .into())
}

pub fn mean(array: &Array) -> Outcome<f64> {
    match array.shape() {
        shape @ (Shape::Matrix(0, _) | Shape::Matrix(_, 0)) => {
            Err(failure!("{} has no average", described(shape)))
        }
        _ => Ok(array.mean()),
    }
}
