//! What several modules share.

mod interner;
mod options;
#[cfg(any(feature = "documents", feature = "sqlite", feature = "storage"))]
pub mod panics;
pub mod paths;
pub mod platform;
#[cfg(feature = "http")]
pub mod tls;

pub use interner::Interner;
pub use options::Options;
