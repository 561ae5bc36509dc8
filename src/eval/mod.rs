//! The evaluator: a lazy `compiler`, the `vm` that runs its code, and the [`Machine`] that built-ins talk to.

mod activation;
mod bindings;
mod capability;
mod compiler;
mod declare;
mod functions;
mod library;
mod machine;
mod meter;
mod names;
mod output;
mod pairs;
mod param;
mod realm;
mod signal;
mod vm;

pub use bindings::not_bound;
pub use capability::{Capability, Grants};
pub(crate) use declare::words;
pub use declare::{Args, Body, Declaration, Entry};
pub use library::{Library, Module};
pub use machine::Machine;
pub use meter::Limits;
pub use output::Output;
pub use pairs::{dict_of_pairs, entries, pairs};
pub(crate) use param::params;
pub use param::{Action, Callable, IntoOutcome, Param};
pub(crate) use signal::failure;
pub use signal::{Attempt, Mismatch, Outcome, Signal, Stop, wrong_type};
