//! Booleans, numbers, strings, time and printing.

use super::Family;

pub const FAMILIES: &[Family] = &[];
