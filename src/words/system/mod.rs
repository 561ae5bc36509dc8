//! All that touches the outside.

mod process;

pub use process::Process;

use super::Family;

pub const FAMILIES: &[Family] = &[];
