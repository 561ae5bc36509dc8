//! The terminal: styles, layout, and showing values.

mod browser;
pub mod display;
mod keys;
pub mod layout;
mod lines;
pub mod styles;

#[cfg(feature = "cli")]
pub use lines::draw_table;
