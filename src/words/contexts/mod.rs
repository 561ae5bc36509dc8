//! Contexts, their words, and the string context.

mod binding;
mod copying;
mod entering;
pub mod explaining;
mod listing;
mod making;
mod persistence;
mod strings;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[
    binding::FAMILY,
    making::FAMILY,
    copying::FAMILY,
    entering::FAMILY,
    persistence::FAMILY,
    listing::FAMILY,
    explaining::FAMILY,
    strings::FAMILY,
];
