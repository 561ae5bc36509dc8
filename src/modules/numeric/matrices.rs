//! The words for matrices.

use std::iter::{repeat, repeat_with};
use std::ops::{Add, Mul, Range, Sub};

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2, ShapeError};

use super::{Matrix, Vector, numbers};
use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, Place, failure, words, wrong_type};
use crate::value::{Array, Series, Shape, Value, Word};
use crate::words::numbers::arrays::{greater, mismatched, zip_with};

/// The multiplications that a product does between two looks at the limits.
const BAND: usize = 1 << 26;

fn filled(rows: i64, columns: i64, elements: impl Iterator<Item = f64>) -> Outcome<Array> {
    match (usize::try_from(rows), usize::try_from(columns)) {
        (Ok(rows @ 1..), Ok(columns @ 1..)) => Ok(Array::new(Shape::Matrix(rows, columns), elements)?),
        _ => Err(failure!("a size must be 1 or more, but the shape is {rows}x{columns}")),
    }
}

fn tabulated(rows: usize, columns: usize, element: impl Fn(usize, usize) -> f64) -> Result<Array, Refusal> {
    Array::new(Shape::Matrix(rows, columns), (0..).map(|at| element(at / columns, at % columns)))
}

/// A draw from the standard normal distribution, by the Box-Muller transform.
fn normal() -> f64 {
    (-2.0 * (1.0 - fastrand::f64()).ln()).sqrt() * (std::f64::consts::TAU * fastrand::f64()).cos()
}

fn two_integers(pair: &[Value], what: &str) -> Outcome<(i64, i64)> {
    match pair {
        [Value::Integer(first), Value::Integer(second)] => Ok((*first, *second)),
        _ => Err(failure!("{what} is a block of two integers")),
    }
}

/// `what` is `row` or `column`.
fn place(index: i64, count: usize, what: &str) -> Outcome<usize> {
    let place = usize::try_from(index).ok().filter(|&place| place < count);
    place.ok_or_else(|| failure!("{what} {index} is out of range: the matrix has {count}, counted from 0"))
}

fn span(ends: &[Value], count: usize, what: &str) -> Outcome<Range<usize>> {
    match two_integers(ends, "a range")? {
        (from, to) if from > to => Err(failure!("the range from {what} {from} to {to} runs backwards")),
        (from, to) => Ok(place(from, count, what)?..place(to, count, what)? + 1),
    }
}

fn fold_rows(matrix: &Array, start: f64, combine: fn(f64, f64) -> f64) -> Result<Array, Refusal> {
    let (elements, width) = (matrix.elements(), matrix.columns());
    Array::vector(
        (0..matrix.rows()).map(|row| elements[row * width..][..width].iter().copied().fold(start, combine)),
    )
}

fn fold_columns(matrix: &Array, start: f64, combine: fn(f64, f64) -> f64) -> Result<Array, Refusal> {
    let totals = Array::new(Shape::Vector(matrix.columns()), repeat(start))?;
    for row in matrix.elements().chunks(matrix.columns().max(1)) {
        budget::work(1 + row.len() / 4)?;
        totals
            .elements_mut()
            .iter_mut()
            .zip(row)
            .for_each(|(total, &element)| *total = combine(*total, element));
    }
    Ok(totals)
}

fn product(a: &Array, b: &Array) -> Outcome<Array> {
    let (rows, inner, columns) = (a.rows(), a.columns(), b.columns());
    if inner != b.rows() {
        return Err(mismatched(a, b).with_help("the first needs as many columns as the second has rows"));
    }
    let product =
        Array::new(if b.is_vector() { Shape::Vector(rows) } else { Shape::Matrix(rows, columns) }, [])?;
    if inner * columns == 0 {
        return Ok(product);
    }
    let (lefts, rights, band) = (a.elements(), b.elements(), (BAND / (inner * columns)).max(8));
    let misshapen = |error: ShapeError| failure!("cannot multiply the matrices: {error}");
    let right = ArrayView2::from_shape((inner, columns), &rights).map_err(misshapen)?;
    for (left, out) in lefts.chunks(band * inner).zip(product.elements_mut().chunks_mut(band * columns)) {
        budget::work(left.len() * columns / 16)?;
        let left = ArrayView2::from_shape((left.len() / inner, inner), left).map_err(misshapen)?;
        let mut out = ArrayViewMut2::from_shape((left.nrows(), columns), out).map_err(misshapen)?;
        general_mat_mul(1.0, &left, &right, 0.0, &mut out);
    }
    Ok(product)
}

words!(
    const FAMILY: Family = Family::new("Matrices", Module::Matrix);

    /// Makes a matrix from a block of its rows and columns, and a block of its numbers, row after row.
    #[word("matrix", pure)]
    #[example("matrix { 1 2 } { 5 0.25 }", "matrix { 1 2 } { 5.0 0.25 }")]
    fn matrix(shape: Series, data: Series) -> Outcome<Array> {
        let (rows, columns) = two_integers(&shape, "a shape")?;
        match (usize::try_from(rows), usize::try_from(columns)) {
            (Ok(rows), Ok(columns)) if rows.checked_mul(columns) == Some(data.len()) => {
                Ok(Array::new(Shape::Matrix(rows, columns), numbers(&data)?)?)
            }
            (Ok(_), Ok(_)) => {
                Err(failure!("a {rows}x{columns} matrix cannot be made of {} items", data.len()))
            }
            _ => Err(failure!("a size cannot be negative, but the shape is {rows}x{columns}")),
        }
    }

    /// Makes a matrix of zeros.
    #[word("matrix\\zeros", pure)]
    #[example(r"matrix\zeros 1 2", "matrix { 1 2 } { 0.0 0.0 }")]
    fn zeros(rows: i64, columns: i64) -> Outcome<Array> {
        filled(rows, columns, repeat(0.0))
    }

    /// Makes a matrix of ones.
    #[word("matrix\\ones", pure)]
    #[example(r"matrix\ones 2 1", "matrix { 2 1 } { 1.0 1.0 }")]
    fn ones(rows: i64, columns: i64) -> Outcome<Array> {
        filled(rows, columns, repeat(1.0))
    }

    /// Makes a matrix of draws from the standard normal distribution.
    #[word("matrix\\randn")]
    #[example(r"shape? matrix\randn 2 3", "{ 2 3 }")]
    fn random(rows: i64, columns: i64) -> Outcome<Array> {
        filled(rows, columns, repeat_with(normal))
    }

    /// Makes an identity matrix.
    #[word("matrix\\eye", pure)]
    #[example(r"matrix\eye 2", "matrix { 2 2 } { 1.0 0.0 0.0 1.0 }")]
    fn identity(size: i64) -> Outcome<Array> {
        filled(size, size, (0..).map(|at: i64| f64::from(at / size == at % size)))
    }

    /// Makes a matrix from a block of rows, each a block of numbers.
    #[word("block-to-mat", pure)]
    #[example("block-to-mat { { 1 } { 2 } }", "matrix { 2 1 } { 1.0 2.0 }")]
    fn from_rows(rows: Series) -> Outcome<Array> {
        let cells = |row: &Value| match row.clone().into_plain() {
            Value::Block(cells) => Ok(cells),
            other => Err(wrong_type("rows", "block of blocks", &other)),
        };
        let width = cells(rows.first().ok_or_else(|| failure!("a matrix needs at least one row"))?)?.len();
        let matrix = Array::new(Shape::Matrix(rows.len(), width), [])?;
        for (index, row) in rows.iter().enumerate() {
            let row = cells(row)?;
            if row.len() != width {
                return Err(failure!("row {index} has {} items, but row 0 has {width}", row.len()));
            }
            matrix.elements_mut()[index * width..]
                .iter_mut()
                .zip(numbers(&row)?)
                .for_each(|(to, from)| *to = from);
        }
        Ok(matrix)
    }

    /// Makes a matrix of one row, for `'row`, or of one column, for `'col`.
    #[word("vector-to-mat", pure)]
    #[example("vector-to-mat vector { 1 2 } 'row", "matrix { 1 2 } { 1.0 2.0 }")]
    fn from_vector(vector: Vector, direction: Word) -> Outcome<Array> {
        let shape = match direction.name() {
            "row" => Shape::Matrix(1, vector.rows()),
            "col" => Shape::Matrix(vector.rows(), 1),
            _ => return Err(failure!("the direction is 'row or 'col, not '{direction}")),
        };
        Ok(Array::new(shape, vector.elements().iter().copied())?)
    }

    /// Gives a block of a matrix's numbers of rows and of columns.
    #[word("shape?", pure)]
    #[example(r"shape? matrix\zeros 2 3", "{ 2 3 }")]
    fn shape(matrix: Matrix) -> Vec<Value> {
        vec![matrix.rows().into(), matrix.columns().into()]
    }

    /// Counts the rows of a matrix.
    #[word("rows?", pure)]
    #[example(r"rows? matrix\zeros 2 3", "2")]
    fn row_count(matrix: Matrix) -> usize {
        matrix.rows()
    }

    /// Counts the columns of a matrix.
    #[word("cols?", pure)]
    #[example(r"cols? matrix\zeros 2 3", "3")]
    fn column_count(matrix: Matrix) -> usize {
        matrix.columns()
    }

    /// Gives the element in a row and a column, both from 0.
    #[word("mat-get", pure)]
    #[example(r"mat-get matrix\eye 2 1 1", "1.0")]
    fn get(matrix: Matrix, row: i64, column: i64) -> Outcome<f64> {
        Ok(matrix.get(place(row, matrix.rows(), "row")?, place(column, matrix.columns(), "column")?))
    }

    /// Gives a row, from 0, as a vector.
    #[word("mat-row", pure)]
    #[example(r"mat-row matrix\eye 2 0", "vector { 1.0 0.0 }")]
    fn get_row(matrix: Matrix, row: i64) -> Outcome {
        Ok(matrix.item(place(row, matrix.rows(), "row")?)?.unwrap_or_default())
    }

    /// Gives a column, from 0, as a vector.
    #[word("mat-col", pure)]
    #[example(r"mat-col matrix\eye 2 1", "vector { 0.0 1.0 }")]
    fn get_column(matrix: Matrix, column: i64) -> Outcome<Array> {
        let column = place(column, matrix.columns(), "column")?;
        Ok(Array::vector((0..matrix.rows()).map(|row| matrix.get(row, column)))?)
    }

    /// Gives a block of a matrix's rows, each a block of decimals.
    #[word("mat-to-block", pure)]
    #[example(r"mat-to-block matrix\ones 2 1", "{ { 1.0 } { 1.0 } }")]
    fn to_rows(matrix: Matrix) -> Result<Value, Refusal> {
        matrix.to_block()
    }

    /// Copies the part within a range of rows and a range of columns, both ends included.
    #[word("mat-slice", pure)]
    #[example(r"mat-slice matrix\eye 3 { 1 1 } { 1 2 }", "matrix { 1 2 } { 1.0 0.0 }")]
    fn slice(matrix: Matrix, rows: Series, columns: Series) -> Outcome<Array> {
        let (rows, columns) =
            (span(&rows, matrix.rows(), "row")?, span(&columns, matrix.columns(), "column")?);
        Ok(tabulated(rows.len(), columns.len(), |row, column| {
            matrix.get(rows.start + row, columns.start + column)
        })?)
    }

    /// Changes one element, for every holder of the matrix, and gives the matrix.
    #[word("mat-set!")]
    #[example(r"mat-set! matrix\zeros 1 2 0 1 7", "matrix { 1 2 } { 0.0 7.0 }")]
    fn set(m: &mut Machine, matrix: Matrix, row: i64, column: i64, number: f64) -> Outcome {
        let (row, column) = (place(row, matrix.rows(), "row")?, place(column, matrix.columns(), "column")?);
        m.edit(Place::Contents(&Value::Array(matrix.0.clone())), |_| {
            matrix.elements_mut()[row * matrix.columns() + column] = number;
            Ok(Value::Array(matrix.0))
        })
    }

    /// Changes a column to a vector or a block of numbers, and gives the matrix.
    #[word("mat-set-col!")]
    #[example(r"mat-set-col! matrix\zeros 2 1 0 { 3 4 }", "matrix { 2 1 } { 3.0 4.0 }")]
    fn set_column(m: &mut Machine, matrix: Matrix, column: i64, values: &Value) -> Outcome {
        let column = place(column, matrix.columns(), "column")?;
        let values = match values {
            Value::Array(vector) if vector.is_vector() => vector.clone(),
            Value::Block(items) => Array::vector(numbers(items)?)?.into(),
            other => return Err(wrong_type("values", "vector or block", other)),
        };
        if values.rows() != matrix.rows() {
            return Err(failure!(
                "the matrix has {} rows, but {} values are given",
                matrix.rows(),
                values.rows()
            ));
        }
        m.edit(Place::Contents(&Value::Array(matrix.0.clone())), |_| {
            for (row, &value) in
                matrix.elements_mut().chunks_mut(matrix.columns()).zip(values.elements().iter())
            {
                row[column] = value;
            }
            Ok(Value::Array(matrix.0))
        })
    }

    /// Swaps the rows and columns of a matrix.
    #[word("mat-transpose", pure)]
    #[example("mat-transpose matrix { 1 2 } { 1 2 }", "matrix { 2 1 } { 1.0 2.0 }")]
    fn transpose(matrix: Matrix) -> Result<Array, Refusal> {
        tabulated(matrix.columns(), matrix.rows(), |row, column| matrix.get(column, row))
    }

    /// Gives the product of a matrix and a matrix or a vector.
    #[word("mat-mul", pure)]
    #[example("mat-mul matrix { 1 2 } { 1 2 } vector { 3 4 }", "vector { 11.0 }")]
    fn multiply(a: Matrix, b: &Value) -> Outcome<Array> {
        match b {
            Value::Array(b) => product(&a, b),
            other => Err(wrong_type("b", "matrix or vector", other)),
        }
    }

    /// Adds two matrices.
    #[word("mat-add", pure)]
    #[example(r"mat-add matrix\eye 1 matrix\eye 1", "matrix { 1 1 } { 2.0 }")]
    fn add(a: Matrix, b: Matrix) -> Outcome<Array> {
        zip_with(&a, &b, f64::add)
    }

    /// Subtracts a matrix from another.
    #[word("mat-sub", pure)]
    #[example(r"mat-sub matrix\eye 1 matrix\eye 1", "matrix { 1 1 } { 0.0 }")]
    fn subtract(a: Matrix, b: Matrix) -> Outcome<Array> {
        zip_with(&a, &b, f64::sub)
    }

    /// Multiplies two matrices element by element.
    #[word("mat-hadamard", pure)]
    #[example("m: matrix { 1 2 } { 2 3 } , mat-hadamard m m", "matrix { 1 2 } { 4.0 9.0 }")]
    fn hadamard(a: Matrix, b: Matrix) -> Outcome<Array> {
        zip_with(&a, &b, f64::mul)
    }

    /// Multiplies each element of a matrix by a number.
    #[word("mat-scale", pure)]
    #[example(r"mat-scale matrix\eye 1 3", "matrix { 1 1 } { 3.0 }")]
    fn scale(matrix: Matrix, factor: f64) -> Result<Array, Refusal> {
        matrix.map(|element| element * factor)
    }

    /// Gives a vector of the sum of each row.
    #[word("mat-sum-rows", pure)]
    #[example("mat-sum-rows matrix { 2 2 } { 1 2 3 4 }", "vector { 3.0 7.0 }")]
    fn sum_rows(matrix: Matrix) -> Result<Array, Refusal> {
        fold_rows(&matrix, 0.0, f64::add)
    }

    /// Gives a vector of the sum of each column.
    #[word("mat-sum-cols", pure)]
    #[example("mat-sum-cols matrix { 2 2 } { 1 2 3 4 }", "vector { 4.0 6.0 }")]
    fn sum_columns(matrix: Matrix) -> Result<Array, Refusal> {
        fold_columns(&matrix, 0.0, f64::add)
    }

    /// Gives a vector of the greatest element of each row.
    #[word("mat-max-rows", pure)]
    #[example("mat-max-rows matrix { 2 2 } { 1 2 3 4 }", "vector { 2.0 4.0 }")]
    fn max_rows(matrix: Matrix) -> Outcome<Array> {
        match matrix.shape() {
            Shape::Matrix(1.., 0) => Err(failure!("an empty row has no greatest element")),
            _ => Ok(fold_rows(&matrix, f64::NEG_INFINITY, greater)?),
        }
    }

    /// Gives a vector of the greatest element of each column.
    #[word("mat-max-cols", pure)]
    #[example("mat-max-cols matrix { 2 2 } { 1 2 3 4 }", "vector { 3.0 4.0 }")]
    fn max_columns(matrix: Matrix) -> Outcome<Array> {
        match matrix.shape() {
            Shape::Matrix(0, 1..) => Err(failure!("an empty column has no greatest element")),
            _ => Ok(fold_columns(&matrix, f64::NEG_INFINITY, greater)?),
        }
    }

    /// Gives the softmax of each column, so that each sums to 1.
    #[word("mat-softmax", pure)]
    #[example("mat-softmax matrix { 2 1 } { 900 900 }", "matrix { 2 1 } { 0.5 0.5 }")]
    fn softmax(matrix: Matrix) -> Result<Array, Refusal> {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let greatest = fold_columns(&matrix, f64::NEG_INFINITY, greater)?;
        let powers = tabulated(rows, columns, |row, at| (matrix.get(row, at) - greatest.get(at, 0)).exp())?;
        let sums = fold_columns(&powers, 0.0, f64::add)?;
        tabulated(rows, columns, |row, at| powers.get(row, at) / sums.get(at, 0))
    }
);
