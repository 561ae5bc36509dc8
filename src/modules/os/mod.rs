//! The `os` context.

mod changing;
mod environment;
mod examining;
mod finding;
mod listing;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[environment::FAMILY, examining::FAMILY, changing::FAMILY, finding::FAMILY];
