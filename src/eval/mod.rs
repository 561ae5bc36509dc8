//! The evaluator: a lazy `compiler`, the `vm` that runs its code, the `runtime` with the [`Machine`] that
//! built-ins talk to, and the way to declare a `builtin`.

mod builtin;
mod compiler;
mod runtime;
mod vm;

pub use builtin::*;
pub use runtime::*;
