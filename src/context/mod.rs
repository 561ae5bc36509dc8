//! Chains of contexts: lookup, linking, the cycle collector and the string context.

pub mod collector;
mod expansion;
mod links;
mod lookup;
#[cfg(test)]
pub mod uncached;

pub use expansion::{ExpansionError, MAX_KEY, expand};
