//! Small values that hold no others.

use std::ops::Deref;
use std::rc::Rc;

use super::Text;
use crate::budget::Charge;

/// An IEEE double, kept as bits so that it shares a register with the other payloads of a value.
#[derive(Clone, Copy)]
pub struct Decimal(u64);

impl Decimal {
    #[inline(always)]
    pub fn new(number: f64) -> Self {
        Self(number.to_bits())
    }

    #[inline(always)]
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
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
