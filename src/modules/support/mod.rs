//! What several modules share.

#[cfg_attr(not(feature = "documents"), allow(dead_code, reason = "only optional modules use such libraries"))]
pub mod guard;
pub mod handle;
mod interner;
mod options;
#[cfg(feature = "sqlite")]
pub mod panics;
pub mod paths;
pub mod platform;
#[cfg(feature = "http")]
pub mod tls;

pub use interner::Interner;
pub use options::Options;
