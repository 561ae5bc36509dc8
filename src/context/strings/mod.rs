//! The string context.

mod expansion;

pub use expansion::{ExpansionError, MAX_KEY, expand};
