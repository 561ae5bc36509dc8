//! Complex numbers.

use num_complex::Complex64;

use crate::eval::{params, words};
use crate::value::Value;

params! {
    Complex64, "complex" { Value::Complex(complex) => **complex }
}

words!(
    const FAMILY: Family = Family::new("Complex numbers", Module::Base);

    /// A complex number from its real and imaginary parts.
    #[word("complex", pure)]
    #[example("( complex 0 1 ) * complex 0 1", "complex { -1 0 }")]
    fn complex(real: f64, imaginary: f64) -> Complex64 {
        Complex64::new(real, imaginary)
    }

    /// Whether a value is a complex number.
    #[word("complex?", pure)]
    #[example("complex? 1.5", "false")]
    fn is_complex(value: &Value) -> bool {
        matches!(value, Value::Complex(_))
    }

    /// The real part of a complex number.
    #[word("real", pure)]
    #[example("real complex 3 4", "3.0")]
    fn real(number: Complex64) -> f64 {
        number.re
    }

    /// The imaginary part of a complex number.
    #[word("imag", pure)]
    #[example("imag complex 3 4", "4.0")]
    fn imaginary(number: Complex64) -> f64 {
        number.im
    }

    /// The angle of a complex number, in radians.
    #[word("complex-phase", pure)]
    #[example("complex-phase complex 2 0", "0.0")]
    fn phase(number: Complex64) -> f64 {
        number.arg()
    }

    /// The conjugate of a complex number.
    #[word("complex-conj", pure)]
    #[example("complex-conj complex 3 4", "complex { 3 -4 }")]
    fn conjugate(number: Complex64) -> Complex64 {
        number.conj()
    }
);
