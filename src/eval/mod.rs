//! The evaluator: a lazy `compiler`, the `vm` that runs its code, the `runtime` with the [`Machine`] that
//! built-ins talk to, the `tasks` that take turns with it, their `transactions`, and the way to declare a `builtin`.

mod builtin;
mod compiler;
mod runtime;
#[cfg_attr(not(feature = "tasks"), path = "tasks/absent.rs")]
pub mod tasks;
pub mod transactions;
mod vm;

pub use builtin::*;
pub use runtime::*;
pub use transactions::{Held, Place};
pub use vm::Code;
