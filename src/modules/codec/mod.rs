//! Values as bytes, for stores and for snapshots.
//!
//! [`Encode`] and [`Decode`] know the [`format`] of every value that can be written by itself. A store and a snapshot each
//! add their own way of referring to what is shared.

mod built_ins;
mod decode;
mod encode;
pub mod format;

pub use built_ins::BuiltInName;
pub use decode::{Decode, Flaw, Read, require, sound};
pub use encode::{Encode, Obstacle, Output, Written, unstorable};
