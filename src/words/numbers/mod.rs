//! Integers, decimals and complex numbers.

pub mod arithmetic;
pub mod arrays;
mod basics;
mod complex;
pub mod infix;
mod mth;
pub mod numerals;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[arithmetic::FAMILY, basics::FAMILY, complex::FAMILY, mth::FAMILY];
