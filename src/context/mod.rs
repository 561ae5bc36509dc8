//! Chains of contexts: lookup, linking, the cycle collector and the string context.

pub mod collector;
pub mod descriptors;
mod links;
mod lookup;
pub mod strings;
mod survey;
#[cfg(test)]
pub mod uncached;
