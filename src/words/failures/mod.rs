//! Failures and errors.

mod catching;
mod handling;
mod values;

pub use catching::run_leniently;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[values::FAMILY, handling::FAMILY, catching::FAMILY];
