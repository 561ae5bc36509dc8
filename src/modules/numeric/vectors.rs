//! The words for vectors.

use std::ops::{Add, Sub};

use super::{Vector, numbers};
use crate::budget::{self, Refusal};
use crate::eval::{Outcome, failure, words, wrong_type};
use crate::value::{Array, Series, Value};
use crate::words::numbers::arrays::{require_same_shape, zip_with};

fn dot(a: &Array, b: &Array) -> Outcome<f64> {
    require_same_shape(a, b)?;
    Ok(a.elements().iter().zip(b.elements().iter()).fold(0.0, |sum, (a, b)| sum + a * b))
}

fn is_zero(vector: &Array) -> bool {
    vector.elements().iter().all(|&element| element == 0.0)
}

/// The vector less its mean. That of a constant vector is exactly zero, although its mean may be rounded.
fn centred(vector: &Array) -> Result<Array, Refusal> {
    let mean = match &*vector.elements() {
        [first, others @ ..] if others.iter().all(|other| other == first) => *first,
        _ => vector.mean(),
    };
    vector.map(|element| element - mean)
}

fn cosine(a: &Array, b: &Array) -> Outcome<f64> {
    Ok((dot(a, b)? / (a.norm() * b.norm())).clamp(-1.0, 1.0))
}

fn part_along(a: &Array, b: &Array) -> Outcome<Array> {
    let factor = dot(a, b)? / dot(b, b)?;
    Ok(b.map(|element| element * factor)?)
}

words!(
    const FAMILY: Family = Family::new("Vectors", Module::Vector);

    /// Makes a vector of the numbers in a block.
    #[word("vector", pure)]
    #[example("vector { 5 12 }", "vector { 5.0 12.0 }")]
    fn vector(elements: Series) -> Outcome<Array> {
        Ok(Array::vector(numbers(&elements)?)?)
    }

    /// Gives a block of a vector's decimals.
    #[word("vec-to-block", pure)]
    #[example("vec-to-block vector { 1 2 }", "{ 1.0 2.0 }")]
    fn to_block(vector: Vector) -> Result<Value, Refusal> {
        vector.to_block()
    }

    /// Gives the Euclidean length of a vector.
    #[word("normalize", pure)]
    #[example("normalize vector { 3 4 }", "5.0")]
    fn length(vector: Vector) -> f64 {
        vector.norm()
    }

    /// Divides a vector by its Euclidean length.
    #[word("unit-vector", pure)]
    #[example("unit-vector vector { 3 4 }", "vector { 0.6 0.8 }")]
    fn unit_vector(vector: Vector) -> Outcome<Array> {
        match vector.norm() {
            0.0 => Err(failure!("a vector of length zero has no direction")),
            norm => Ok(vector.map(|element| element / norm)?),
        }
    }

    /// Gives the sample standard deviation of a vector's elements.
    #[word("std-deviation", pure)]
    #[example("std-deviation vector { 2 2 2 6 }", "2.0")]
    fn deviation(vector: Vector) -> Outcome<f64> {
        if vector.rows() < 2 {
            return Ok(0.0);
        }
        let deviations = centred(&vector)?;
        Ok((dot(&deviations, &deviations)? / (vector.rows() - 1) as f64).sqrt())
    }

    /// Gives the dot product of two vectors.
    #[word("dot-product", pure)]
    #[example("dot-product vector { 1 2 } vector { 3 4 }", "11.0")]
    fn dot_product(a: Vector, b: Vector) -> Outcome<f64> {
        dot(&a, &b)
    }

    /// Gives the Euclidean length of the difference of two vectors.
    #[word("euclidean-distance", pure)]
    #[example("euclidean-distance vector { 1 1 } vector { 4 5 }", "5.0")]
    fn distance(a: Vector, b: Vector) -> Outcome<f64> {
        Ok(zip_with(&a, &b, f64::sub)?.norm())
    }

    /// Gives the cosine of the angle between two vectors, or NaN if either is zero.
    #[word("cosine-similarity", pure)]
    #[example("cosine-similarity vector { 1 0 } vector { 3 4 }", "0.6")]
    fn cosine_similarity(a: Vector, b: Vector) -> Outcome<f64> {
        cosine(&a, &b)
    }

    /// Gives Pearson's coefficient of two vectors, or NaN if either is constant.
    #[word("correlation", pure)]
    #[example("correlation vector { 1 1 3 3 } vector { 5 5 1 1 }", "-1.0")]
    fn correlation(a: Vector, b: Vector) -> Outcome<f64> {
        cosine(&centred(&a)?, &centred(&b)?)
    }

    /// Gives the mean of a block of vectors, element by element.
    #[word("mean-vectors", pure)]
    #[example("mean-vectors [ vector { 1 2 } vector { 3 6 } ]", "vector { 2.0 4.0 }")]
    fn mean_vectors(vectors: Series) -> Outcome<Array> {
        let mut sum = None;
        for item in vectors.iter() {
            budget::work(1)?;
            sum = Some(match (item, sum) {
                (Value::Array(vector), None) if vector.is_vector() => vector.slice(0..vector.rows())?,
                (Value::Array(vector), Some(sum)) if vector.is_vector() => zip_with(&sum, vector, f64::add)?,
                _ => return Err(wrong_type("vectors", "block of vectors", item)),
            });
        }
        let sum = sum.ok_or_else(|| failure!("an empty block has no mean"))?;
        Ok(sum.map(|element| element / vectors.len() as f64)?)
    }

    /// Gives the part of a vector that lies along another.
    #[word("project-vector", pure)]
    #[example("project-vector vector { 3 4 } vector { 2 0 }", "vector { 3.0 0.0 }")]
    fn project(a: Vector, b: Vector) -> Outcome<Array> {
        require_same_shape(&a, &b)?;
        if is_zero(&b) {
            Err(failure!("cannot project onto a vector of length zero"))
        } else {
            part_along(&a, &b)
        }
    }

    /// Gives a vector less the part that lies along another.
    #[word("reject-vector", pure)]
    #[example("reject-vector vector { 3 4 } vector { 2 0 }", "vector { 0.0 4.0 }")]
    fn reject(a: Vector, b: Vector) -> Outcome {
        require_same_shape(&a, &b)?;
        Ok(if is_zero(&b) { Value::Array(a.0) } else { zip_with(&a, &part_along(&a, &b)?, f64::sub)?.into() })
    }

    /// Adds two vectors.
    #[word("vec-add", pure)]
    #[example("vec-add vector { 1 2 } vector { 3 4 }", "vector { 4.0 6.0 }")]
    fn add(a: Vector, b: Vector) -> Outcome<Array> {
        zip_with(&a, &b, f64::add)
    }

    /// Subtracts a vector from another.
    #[word("vec-sub", pure)]
    #[example("vec-sub vector { 3 4 } vector { 1 1 }", "vector { 2.0 3.0 }")]
    fn subtract(a: Vector, b: Vector) -> Outcome<Array> {
        zip_with(&a, &b, f64::sub)
    }
);
