//! What applies to values of any type.

mod comparison;
mod conversions;
mod wrappers;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[comparison::FAMILY, conversions::FAMILY, wrappers::FAMILY];
