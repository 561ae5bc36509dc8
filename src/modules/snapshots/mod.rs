//! Snapshots: all that a tenant has made, as bytes from which another engine makes it again.
//!
//! The [`writer`] copies what is the tenant's own, and names the rest by its path in the [`outside`]. The [`reader`] makes
//! the values apart from the new tenant, and the [`restoring`] binds them only when nothing can fail any more. Both follow
//! the [`format`] that every release must read, and keep a [`trail`] so that an error can name a word.

mod format;
mod outside;
mod reader;
mod restoring;
mod saving;
mod tenant;
mod trail;
mod writer;

pub use restoring::restore;
pub use saving::save;

/// A tenant's seed, and the state of its stream of random numbers.
pub type RandomState = (u64, u64);
