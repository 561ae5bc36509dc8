//! Tables, CSV, JSON, regexps and the dialects.

use super::Family;

pub const FAMILIES: &[Family] = &[];
