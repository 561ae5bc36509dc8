//! The `math` context.

mod calc;
mod elementary;
mod special;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[elementary::FAMILY, special::FAMILY, calc::FAMILY];
