//! Tables, CSV, JSON, regexps and the dialects.

mod converting;
pub(super) mod csv;
mod interner;
mod json;
mod matching;
mod numeric;
mod regexp;
mod table;
mod validation;

pub(super) use interner::Interner;
pub(super) use numeric::{six_places_or_more, whole_as_integer};
pub(super) use regexp::Regexp;

use super::Family;

pub const FAMILIES: &[Family] = &[
    Family::new("Making and reading tables", table::making::WORDS),
    Family::new("Filtering tables", table::filtering::WORDS),
    Family::new("Rows and columns", table::shaping::WORDS),
    Family::new("Column types", table::autotype::WORDS),
    Family::new("Joining and grouping tables", table::combining::WORDS),
    Family::new("Changing tables in place", table::changing::WORDS),
    Family::new("CSV text", csv::WORDS),
    Family::new("JSON", json::WORDS),
    Family::new("Regular expressions", regexp::WORDS),
    Family::new("Validation", validation::WORDS),
    Family::new("Matching", matching::WORDS),
    Family::new("Kinds and conversion", converting::WORDS),
];
