//! Declaring a word, and finding it again.

mod declare;
mod family;
mod handle;
mod inlining;
mod library;
mod param;
mod roles;

pub(crate) use declare::words;
pub use declare::{Args, Body, Declaration, Entry};
pub use family::{Family, Module};
pub(crate) use handle::handles;
pub use handle::{Handle, Named};
pub use inlining::{Edit, Inline, Loop, Operator, Relation};
pub use library::{Families, Library, RyeModule};
pub(crate) use param::params;
pub use param::{Action, Callable, IntoOutcome, Param};
pub use roles::ArgumentRole;
