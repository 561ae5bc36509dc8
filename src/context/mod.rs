//! Chains of contexts: lookup, linking, the cycle collector and the string context.

pub mod collector;
mod expansion;
mod links;
mod lookup;

pub use expansion::{ExpansionError, MAX_KEY, expand};
