//! The elementary functions of the `math` context.

use num_complex::Complex64;

use crate::budget;
use crate::eval::{Outcome, Signal, failure, words};
use crate::value::{Decimal, Items, Series, Value};
use crate::words::numbers::arithmetic::{fits, inexact, multiply, number};

words!(
    const FAMILY: Family = Family::new("Math", Module::Math).in_own_context();

    /// The number π.
    #[word("pi", pure)]
    #[example("math/pi", "3.141592653589793")]
    fn pi() -> f64 {
        std::f64::consts::PI
    }

    /// The magnitude of a number. An integer stays an integer.
    #[word("abs", pure)]
    #[example("math/abs -14", "14")]
    fn abs(x: &Value) -> Outcome {
        match x {
            Value::Integer(integer) => Ok(fits(integer.checked_abs())?.into()),
            Value::Complex(complex) => Ok(complex.norm().into()),
            Value::Array(array) => Ok(array.map(f64::abs)?.into()),
            _ => Ok(number("x", x)?.abs().into()),
        }
    }

    /// The square of a number.
    #[word("sq", pure)]
    #[example("math/sq -12", "144.0")]
    fn sq(x: f64) -> f64 {
        x * x
    }

    /// The square root of a number.
    #[word("sqrt", pure)]
    #[example("math/sqrt 81", "9.0")]
    fn sqrt(x: &Value) -> Outcome {
        elementwise(x, f64::sqrt, Complex64::sqrt)
    }

    /// The cube root of a number.
    #[word("cbrt", pure)]
    #[example("math/cbrt -125", "-5.0")]
    fn cbrt(x: f64) -> f64 {
        x.cbrt()
    }

    /// A number to a power.
    #[word("pow", pure)]
    #[example("math/pow 2 10", "1024.0")]
    fn pow(left: &Value, right: &Value) -> Outcome {
        inexact(left, right, f64::powf, Complex64::powc)
    }

    /// The number e to a power.
    #[word("exp", pure)]
    #[example("math/exp 0", "1.0")]
    fn exp(x: &Value) -> Outcome {
        elementwise(x, f64::exp, Complex64::exp)
    }

    /// Two to a power.
    #[word("exp2", pure)]
    #[example("math/exp2 10", "1024.0")]
    fn exp2(x: f64) -> f64 {
        x.exp2()
    }

    /// The number e to a power, minus one; exact near zero.
    #[word("expm1", pure)]
    #[example("math/expm1 0", "0.0")]
    fn expm1(x: f64) -> f64 {
        x.exp_m1()
    }

    /// The natural logarithm of a positive or complex number.
    #[word("log", pure)]
    #[example("math/log 1", "0.0")]
    fn log(x: &Value) -> Outcome {
        match x.as_f64() {
            Some(x) if x <= 0.0 => Err(outside_domain("log", "above 0", x)),
            _ => elementwise(x, f64::ln, Complex64::ln),
        }
    }

    /// The logarithm to base 2.
    #[word("log2", pure)]
    #[example("math/log2 1024", "10.0")]
    fn log2(x: f64) -> f64 {
        x.log2()
    }

    /// The logarithm to base 10.
    #[word("log10", pure)]
    #[example("math/log10 1000", "3.0")]
    fn log10(x: f64) -> f64 {
        x.log10()
    }

    /// The natural logarithm of one plus a number; exact near zero.
    #[word("log1p", pure)]
    #[example("math/log1p 0", "0.0")]
    fn log1p(x: f64) -> f64 {
        x.ln_1p()
    }

    /// The binary exponent of a number.
    #[word("logb", pure)]
    #[example("math/logb 100", "6.0")]
    fn logb(x: f64) -> f64 {
        if x.is_finite() && x != 0.0 { libm::ilogb(x).into() } else { x.abs().log2() }
    }

    /// The sine of an angle in radians.
    #[word("sin", pure)]
    #[example("math/sin 0", "0.0")]
    fn sin(x: &Value) -> Outcome {
        real_or_complex(x, f64::sin, Complex64::sin)
    }

    /// The cosine of an angle in radians.
    #[word("cos", pure)]
    #[example("math/cos 0", "1.0")]
    fn cos(x: &Value) -> Outcome {
        real_or_complex(x, f64::cos, Complex64::cos)
    }

    /// The tangent of an angle in radians.
    #[word("tan", pure)]
    #[example("math/tan 0", "0.0")]
    fn tan(x: &Value) -> Outcome {
        real_or_complex(x, f64::tan, Complex64::tan)
    }

    /// The angle that has this sine.
    #[word("asin", pure)]
    #[example("math/asin 0", "0.0")]
    fn asin(x: f64) -> Outcome<f64> {
        if x.abs() > 1.0 { Err(outside_domain("asin", "from -1 to 1", x)) } else { Ok(libm::asin(x)) }
    }

    /// The angle that has this cosine.
    #[word("acos", pure)]
    #[example("math/acos 1", "0.0")]
    fn acos(x: f64) -> Outcome<f64> {
        if x.abs() > 1.0 { Err(outside_domain("acos", "from -1 to 1", x)) } else { Ok(libm::acos(x)) }
    }

    /// The angle that has this tangent.
    #[word("atan", pure)]
    #[example("math/atan 0", "0.0")]
    fn atan(x: f64) -> f64 {
        x.atan()
    }

    /// The angle of a point, from -π to π.
    #[word("atan2", pure)]
    #[example("math/atan2 0 -1", "3.141592653589793")]
    fn atan2(y: f64, x: f64) -> f64 {
        y.atan2(x)
    }

    /// The inverse hyperbolic sine.
    #[word("asinh", pure)]
    #[example("math/asinh 0", "0.0")]
    fn asinh(x: f64) -> f64 {
        libm::asinh(x)
    }

    /// The inverse hyperbolic cosine.
    #[word("acosh", pure)]
    #[example("math/acosh 1", "0.0")]
    fn acosh(x: f64) -> Outcome<f64> {
        if x < 1.0 { Err(outside_domain("acosh", "of at least 1", x)) } else { Ok(libm::acosh(x)) }
    }

    /// The inverse hyperbolic tangent.
    #[word("atanh", pure)]
    #[example("math/atanh 0", "0.0")]
    fn atanh(x: f64) -> f64 {
        libm::atanh(x)
    }

    /// Degrees as radians.
    #[word("deg->rad", pure)]
    #[example("math/deg->rad 180", "3.141592653589793")]
    fn deg_to_rad(x: f64) -> f64 {
        x * std::f64::consts::PI / 180.0
    }

    /// A number rounded up.
    #[word("ceil", pure)]
    #[example("math/ceil 1.2", "2.0")]
    fn ceil(x: f64) -> f64 {
        x.ceil()
    }

    /// A number rounded toward zero.
    #[word("trunc", pure)]
    #[example("math/trunc -7.9", "-7.0")]
    fn trunc(x: f64) -> f64 {
        x.trunc()
    }

    /// A decimal rounded to the nearest whole number, halves away from zero.
    #[word("round", pure)]
    #[example("math/round 2.5", "3.0")]
    fn round(x: f64) -> f64 {
        x.round()
    }

    /// A decimal rounded to a number of places, which may be negative.
    #[word("round\\to", pure)]
    #[example(r"math/round\to 12.3456 2", "12.35")]
    fn round_to(x: f64, places: i64) -> f64 {
        let scale = 10f64.powf((places as f64).abs()).min(f64::MAX);
        let rounded = if places < 0 { (x / scale).round() * scale } else { (x * scale).round() / scale };
        if rounded.is_finite() { rounded } else { x }
    }

    /// A number rounded to the nearest whole number, halves to the even one.
    #[word("roundtoeven", pure)]
    #[example("math/roundtoeven 2.5", "2.0")]
    fn roundtoeven(x: f64) -> f64 {
        x.round_ties_even()
    }

    /// The remainder of dividing two numbers, as a decimal with the sign of the first.
    #[word("mod", pure)]
    #[example("math/mod -7.5 2", "-1.5")]
    fn remainder(x: f64, y: f64) -> f64 {
        x % y
    }

    /// The difference of two numbers if it is positive, and otherwise zero.
    #[word("dim", pure)]
    #[example("math/dim 2 9", "0.0")]
    fn dim(x: f64, y: f64) -> f64 {
        if x - y <= 0.0 { 0.0 } else { x - y }
    }

    /// The magnitude of the first number with the sign of the second.
    #[word("copysign", pure)]
    #[example("math/copysign 7 -1", "-7.0")]
    fn copysign(x: f64, y: f64) -> f64 {
        x.copysign(y)
    }

    /// The product of two numbers plus a third, rounded once.
    #[word("fma", pure)]
    #[example("math/fma 1.5 4 -1", "5.0")]
    fn fma(x: f64, y: f64, z: f64) -> f64 {
        x.mul_add(y, z)
    }

    /// Whether two numbers lie within 1e-13 of each other.
    #[word("is-near", pure)]
    #[example("math/is-near 5 5.0", "true")]
    fn is_near(x: f64, y: f64) -> bool {
        Decimal::are_near(x, y)
    }

    /// Whether a number lies within 1e-13 of zero.
    #[word("near-zero", pure)]
    #[example("math/near-zero math/sin math/pi", "true")]
    fn near_zero(x: f64) -> bool {
        Decimal::are_near(x, 0.0)
    }

    /// Whether an integer is a prime.
    #[word("is-prime", pure)]
    #[example("math/is-prime 2147483647", "true")]
    fn is_prime(n: i64) -> bool {
        n > 1 && passes_miller_rabin(n.unsigned_abs().into())
    }

    /// The greatest common divisor of two integers.
    #[word("gcd", pure)]
    #[example("math/gcd 84 36", "12")]
    fn gcd(a: i64, b: i64) -> Outcome<i64> {
        let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
        while b != 0 {
            (a, b) = (b, a % b);
        }
        fits(i64::try_from(a).ok())
    }

    /// The products of the numbers of two blocks, with a row for each of the first.
    #[word("outer-product", pure)]
    #[example("math/outer-product { 2 5 } { 1 3 }", "{ { 2 6 } { 5 15 } }")]
    fn outer_product(rows: Series, columns: Series) -> Outcome<Items> {
        if let Some(other) = rows.read()?.iter().chain(columns.read()?).find(|item| item.as_f64().is_none()) {
            return Err(failure!(
                "`outer-product` takes blocks of numbers, but an item is {}",
                other.type_name()
            ));
        }
        budget::reserve_items(rows.len().saturating_mul(columns.len()))?;
        let mut table = Items::with_capacity(rows.len())?;
        for left in rows.iter() {
            budget::work(1 + columns.len())?;
            let mut row = Items::with_capacity(columns.len())?;
            for right in columns.iter() {
                row.push(multiply(left, right)?)?;
            }
            table.push(row.into())?;
        }
        Ok(table)
    }
);

#[inline]
/// As [`real_or_complex`], and for each element of a vector or a matrix.
fn elementwise(x: &Value, real: fn(f64) -> f64, complex: fn(Complex64) -> Complex64) -> Outcome {
    if let Value::Array(array) = x { Ok(array.map(real)?.into()) } else { real_or_complex(x, real, complex) }
}

fn real_or_complex(x: &Value, real: fn(f64) -> f64, complex: fn(Complex64) -> Complex64) -> Outcome {
    match x {
        Value::Complex(x) => Ok(complex(***x).into()),
        _ => Ok(real(number("x", x)?).into()),
    }
}

fn outside_domain(word: &str, domain: &str, x: f64) -> Signal {
    failure!("`{word}` needs a number {domain}, not {}", Decimal::new(x).shortest())
}

/// With these witnesses the test is exact for every 64-bit number.
fn passes_miller_rabin(n: u128) -> bool {
    const WITNESSES: [u128; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    if let Some(factor) = WITNESSES.into_iter().find(|&prime| n.is_multiple_of(prime)) {
        return n == factor;
    }
    let twos = (n - 1).trailing_zeros();
    let odd = (n - 1) >> twos;
    WITNESSES.into_iter().all(|witness| {
        let power = (0..=odd.ilog2()).rev().fold(1, |power, bit| {
            let square = power * power % n;
            if odd >> bit & 1 == 1 { square * witness % n } else { square }
        });
        let mut squares =
            std::iter::successors(Some(power), |power| Some(power * power % n)).take(twos as usize);
        power == 1 || squares.any(|square| square == n - 1)
    })
}
