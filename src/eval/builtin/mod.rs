//! Declaring a word, and finding it again.

mod declare;
mod family;
mod inlining;
mod library;
mod param;
mod roles;

pub(crate) use declare::words;
pub use declare::{Args, Body, Declaration, Entry};
pub use family::{Family, Module};
pub use inlining::{Edit, Inline, Loop, Operator, Relation};
pub use library::{Library, RyeModule};
pub(crate) use param::params;
pub use param::{Action, Callable, IntoOutcome, Param};
#[cfg(feature = "cli")]
pub use roles::ArgumentRole;
