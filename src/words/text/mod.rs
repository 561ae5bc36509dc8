//! Strings.

pub mod encodings;
pub mod formatting;
mod printf;
pub mod regexp;
mod searching;
mod splitting;
pub mod strings;

pub use regexp::Regexp;

use crate::eval::Family;

pub const FAMILIES: &[Family] =
    &[strings::FAMILY, searching::FAMILY, splitting::FAMILY, encodings::FAMILY, formatting::FAMILY];
