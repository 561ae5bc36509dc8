//! Files: their names, their whole contents, and handles on them.

pub mod names;
pub mod open;
pub mod saving;
pub mod whole;

pub use saving::{Privacy, replace, save};

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[names::FAMILY, whole::FAMILY, open::FAMILY];
