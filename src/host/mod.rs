//! The public API: a thin layer over the machine that hides every internal type.

mod caller;
mod context;
mod convert;
mod engine;
mod error;
mod function;
mod importing;
mod keeper;
mod limits;
mod methods;
mod name;
mod object;
mod running;
#[cfg(feature = "serde")]
mod serde;
mod snapshot;
#[cfg(feature = "tasks")]
mod task;
mod value;

pub use caller::Caller;
pub use context::Context;
pub use convert::{FromValue, IntoValue};
pub use engine::Engine;
pub use error::{Error, ErrorKind, Location};
pub use function::{Arguments, HostFunction};
pub use limits::{InterruptHandle, Limits};
pub use object::{HostType, Object};
pub use running::Script;
pub use value::Value;

#[cfg(feature = "serde")]
pub use self::serde::{Serde, from_value, to_value};
#[cfg(feature = "cli")]
pub(crate) use error::{Suggestion, suggest_among};
#[cfg(feature = "tasks")]
pub use task::{AsyncHostFunction, Task};
