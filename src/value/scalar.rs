//! Small values that hold no others.

use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

use super::Text;
use crate::budget::Charge;

/// An IEEE double, kept as bits so that it shares a register with the other payloads of a value.
#[derive(Clone, Copy)]
pub struct Decimal(u64);

impl Decimal {
    /// Two decimals are equal if they are no further apart than this.
    pub const TOLERANCE: f64 = 1e-13;

    #[inline(always)]
    pub fn new(number: f64) -> Self {
        Self(number.to_bits())
    }

    #[inline(always)]
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }

    /// Whether two floats are equal as decimals.
    #[inline]
    pub fn are_near(left: f64, right: f64) -> bool {
        left == right || (left - right).abs() <= Self::TOLERANCE
    }

    /// The fewest digits that read back as the same number, with no exponent: `2.5`, `2`.
    pub fn shortest(self) -> String {
        self.special_name().map_or_else(|| self.get().to_string(), String::from)
    }

    /// How a decimal that has no digits is written.
    pub fn special_name(self) -> Option<&'static str> {
        match self.get() {
            f64::INFINITY => Some("+Inf"),
            f64::NEG_INFINITY => Some("-Inf"),
            number => number.is_nan().then_some("NaN"),
        }
    }
}

/// The printed form, with six places.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.special_name() {
            Some(name) => f.write_str(name),
            None => write!(f, "{:.6}", self.get()),
        }
    }
}

/// `scheme://body`. A file is a URI with the scheme `file`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Uri {
    pub scheme: Text,
    pub body: Text,
}

impl Uri {
    pub fn file(path: impl Into<Text>) -> Self {
        Self { scheme: "file".into(), body: path.into() }
    }

    pub fn is_file(&self) -> bool {
        self.scheme.as_str() == "file"
    }
}

/// A shared, immutable sequence of bytes.
#[derive(Clone)]
pub struct Bytes(Rc<(Vec<u8>, Charge)>);

impl Bytes {
    pub(super) fn charge(&self) -> &Charge {
        &self.0.1
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        let charge = Charge::new(bytes.capacity() + 2 * size_of::<(Vec<u8>, Charge)>());
        Self(Rc::new((bytes, charge)))
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0.0
    }
}
