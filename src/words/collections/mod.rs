//! Blocks, lists, dicts and refs, and the words that run code over them.

use super::Family;

pub const FAMILIES: &[Family] = &[];
