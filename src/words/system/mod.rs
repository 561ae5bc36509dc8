//! All that touches the outside.

use super::Family;

pub const FAMILIES: &[Family] = &[];
