//! The `os` context.

pub mod changing;
pub mod environment;
pub mod examining;
mod listing;
