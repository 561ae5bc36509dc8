//! The public API: a thin layer over the machine that hides every internal type.

mod context;
mod convert;
mod engine;
mod error;
mod function;
mod limits;
mod object;
mod running;
#[cfg(feature = "serde")]
mod serde;
mod value;

pub use context::Context;
pub use convert::{FromValue, IntoValue};
pub use engine::Engine;
pub use error::{Error, ErrorKind, Location};
pub use function::{Arguments, Caller, HostFunction};
pub use limits::{InterruptHandle, Limits};
pub use object::{HostType, Object};
pub use running::Script;
pub use value::Value;

#[cfg(feature = "serde")]
pub use self::serde::{from_value, to_value};
#[cfg(feature = "cli")]
pub(crate) use error::suggest_among;
