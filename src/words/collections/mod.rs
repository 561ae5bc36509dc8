//! Blocks, lists, dicts and refs, and the words that run code over them.

mod changing;
mod conditionals;
mod distinct;
mod joining;
mod loops;
mod making;
mod mapping;
mod order;
mod reading;
mod sequence;
mod sets;
mod slicing;
mod sorting;
mod totals;

pub(super) use changing::contents_of;
pub(super) use distinct::{Distinct, fetch};
pub(super) use order::{Direction, compare, sorted_positions};
pub(super) use reading::position_in;
pub(super) use sequence::{Listing, Sequence, TABLE};

use super::Family;

pub const FAMILIES: &[Family] = &[
    Family::new("Lists, dicts, refs and cursors", making::WORDS),
    Family::new("Reading collections", reading::WORDS),
    Family::new("Slicing", slicing::WORDS),
    Family::new("Joining", joining::WORDS),
    Family::new("Sorting and shuffling", sorting::WORDS),
    Family::new("Sets", sets::WORDS),
    Family::new("Totals", totals::WORDS),
    Family::new("Changing collections in place", changing::WORDS),
    Family::new("Conditionals and combinators", conditionals::WORDS),
    Family::new("Loops", loops::WORDS),
    Family::new("Mapping, filtering and folding", mapping::WORDS),
];
