//! What several modules share.

#[cfg(any(feature = "sqlite", feature = "storage"))]
pub mod backup;
pub mod file;
mod interner;
#[cfg(any(feature = "postgres", feature = "server"))]
pub mod io_thread;
pub mod locks;
mod options;
#[cfg(any(feature = "cli", feature = "documents", feature = "sqlite", feature = "storage"))]
pub mod panics;
pub mod paths;
pub mod platform;
#[cfg(any(feature = "postgres", feature = "sqlite"))]
pub mod sql;
#[cfg(any(feature = "postgres", feature = "sqlite"))]
pub mod sql_transactions;
#[cfg(any(feature = "http", feature = "postgres"))]
pub mod tls;

pub use interner::Interner;
pub use options::Options;
