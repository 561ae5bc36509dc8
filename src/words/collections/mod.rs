//! Blocks, lists, dicts and refs, and the words that run code over them.

mod changing;
mod distinct;
mod joining;
mod making;
mod mapping;
mod order;
mod reading;
mod sequence;
mod sets;
mod slicing;
mod sorting;
mod totals;

pub use distinct::{Distinct, fetch};
pub use order::{Direction, compare, sorted_positions};
pub use reading::position_in;
pub use sequence::{Listing, Sequence, TABLE};
pub use totals::described;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[
    making::FAMILY,
    reading::FAMILY,
    slicing::FAMILY,
    joining::FAMILY,
    sorting::FAMILY,
    sets::FAMILY,
    totals::FAMILY,
    changing::FAMILY,
    mapping::FAMILY,
];
