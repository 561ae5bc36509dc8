//! The public API: a thin layer over the machine that hides every internal type.

#[cfg(feature = "tasks")]
mod async_function;
mod caller;
mod context;
mod convert;
mod engine;
mod error;
mod fields;
mod function;
mod importing;
mod keeper;
mod lending;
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
mod tenant;
mod typed;
mod value;

pub use caller::Caller;
pub use context::Context;
pub use convert::{FromValue, IntoValue};
pub use engine::Engine;
pub use error::{Error, ErrorKind, Location};
pub use fields::Fields;
pub use function::{Arguments, HostFunction};
pub use limits::{InterruptHandle, LimitKind, Limits};
pub use object::{HostType, Object};
pub use running::Script;
pub(crate) use running::errand_in;
pub use tenant::{TenantBuilder, Usage};
pub use typed::Function;
pub use value::Value;

#[cfg(feature = "serde")]
pub use self::serde::{Serde, from_value, to_value};
#[cfg(feature = "tasks")]
pub use async_function::{AsyncCaller, AsyncHostFunction, AsyncHostFunctionWith};
pub(crate) use error::{Suggestion, suggest_among};
#[cfg(feature = "tasks")]
pub use task::Task;
