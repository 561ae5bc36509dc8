//! The `os` context.

mod changing;
mod environment;
mod examining;
mod listing;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[environment::FAMILY, examining::FAMILY, changing::FAMILY];
