//! The error and Bessel functions of the `math` context.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, LN_2};

use crate::budget;
use crate::eval::{Outcome, failure, words};

/// A Bessel function takes a step per order, and cannot be stopped on the way.
const MAX_ORDER: f64 = 1e6;

words!(
    const FAMILY: Family = Family::new("Special functions", Module::Math).in_own_context();

    /// The error function.
    #[word("erf", pure)]
    #[example("math/erf 0", "0.0")]
    fn erf(x: f64) -> f64 {
        libm::erf(x)
    }

    /// The complement of the error function.
    #[word("erfc", pure)]
    #[example("math/erfc 0", "1.0")]
    fn erfc(x: f64) -> f64 {
        libm::erfc(x)
    }

    /// The inverse of the error function.
    #[word("erfinv", pure)]
    #[example("math/erfinv 1", "+Inf")]
    fn erfinv(x: f64) -> f64 {
        if x.abs() > 0.5 {
            return erfcinv(1.0 - x.abs()).copysign(x);
        }
        refine(x / FRAC_2_SQRT_PI, |root| x - libm::erf(root))
    }

    /// The inverse of the complement of the error function.
    #[word("erfcinv", pure)]
    #[example("math/erfcinv 1", "0.0")]
    fn erfcinv(x: f64) -> f64 {
        match x {
            0.0 => f64::INFINITY,
            0.5..=1.5 => erfinv(1.0 - x),
            _ if x > 1.5 => -erfcinv(2.0 - x),
            _ => {
                // A first guess from Abramowitz and Stegun, 26.2.22.
                let t = (2.0 * (LN_2 - x.ln())).sqrt();
                let guess = t - (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t));
                refine(guess * FRAC_1_SQRT_2, |root| libm::erfc(root) - x)
            }
        }
    }

    /// The Bessel function of the first kind and order 0.
    #[word("j0", pure)]
    #[example("math/j0 0", "1.0")]
    fn j0(x: f64) -> f64 {
        libm::j0(x)
    }

    /// The Bessel function of the first kind and order 1.
    #[word("j1", pure)]
    #[example("math/j1 0", "0.0")]
    fn j1(x: f64) -> f64 {
        libm::j1(x)
    }

    /// The Bessel function of the first kind and any whole order.
    #[word("jn", pure)]
    #[example("math/jn 3 0", "0.0")]
    fn jn(n: f64, x: f64) -> Outcome<f64> {
        Ok(libm::jn(order(n)?, x))
    }

    /// The Bessel function of the second kind and order 0.
    #[word("y0", pure)]
    #[example("math/y0 0", "-Inf")]
    fn y0(x: f64) -> f64 {
        libm::y0(x)
    }

    /// The Bessel function of the second kind and order 1.
    #[word("y1", pure)]
    #[example("math/y1 0", "-Inf")]
    fn y1(x: f64) -> f64 {
        libm::y1(x)
    }

    /// The Bessel function of the second kind and any whole order.
    #[word("yn", pure)]
    #[example("( math/yn 1 3 ) = math/y1 3", "true")]
    fn yn(n: f64, x: f64) -> Outcome<f64> {
        Ok(libm::yn(order(n)?, x))
    }
);

/// Halley's method for the error function. `shortfall` tells how far its value at a guess is below the goal.
fn refine(guess: f64, shortfall: impl Fn(f64) -> f64) -> f64 {
    (0..4).fold(guess, |root, _| {
        let error = shortfall(root);
        root + error / (FRAC_2_SQRT_PI * (-root * root).exp() - root * error)
    })
}

fn order(n: f64) -> Outcome<i32> {
    if !(-MAX_ORDER..=MAX_ORDER).contains(&n) {
        return Err(failure!("the order of a Bessel function must lie between -{MAX_ORDER} and {MAX_ORDER}"));
    }
    budget::work(n.abs() as usize)?;
    Ok(n as i32)
}
