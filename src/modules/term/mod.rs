//! The terminal: styles, layout, and showing values.

mod browser;
mod display;
mod keys;
mod layout;
mod lines;
mod styles;

#[cfg(feature = "console")]
pub use lines::draw_table;

use crate::eval::Family;

pub const FAMILIES: &[Family] =
    &[display::FAMILY, styles::printed::FAMILY, styles::named::FAMILY, layout::FAMILY, styles::given::FAMILY];
