//! Evaluation, failures, contexts and functions.

mod binding;
mod catching;
mod contexts;
mod copying;
mod deferring;
mod entering;
pub mod explaining;
mod failures;
mod functions;
mod handling;
mod limits;
mod listing;
mod running;
mod string_context;
pub mod testing;

use super::Family;

pub const FAMILIES: &[Family] = &[
    Family::new("Running blocks", running::WORDS),
    Family::new("Functions", functions::WORDS),
    Family::new("Binding and changing words", binding::WORDS),
    Family::new("Making contexts", contexts::WORDS),
    Family::new("Copying and linking contexts", copying::WORDS),
    Family::new("Entering contexts", entering::WORDS),
    Family::new("Listing", listing::WORDS),
    Family::new("Explaining words and contexts", explaining::WORDS),
    Family::new("The string context", string_context::WORDS),
    Family::new("Error values", failures::WORDS),
    Family::new("Handling failures", handling::WORDS),
    Family::new("Catching errors", catching::WORDS),
    Family::new("Deferred blocks and forced results", deferring::WORDS),
    Family::new("A script's own limits", limits::WORDS),
    Family::new("Counting tests", testing::WORDS),
];
