//! What several modules share.

pub mod handle;
mod interner;
pub mod paths;
pub mod platform;

pub use interner::Interner;
