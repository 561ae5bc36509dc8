//! Evaluation, failures, contexts and functions.

mod running;

use super::Family;

pub const FAMILIES: &[Family] = &[Family::new("Running blocks", running::WORDS)];
