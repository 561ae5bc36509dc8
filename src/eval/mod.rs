//! The evaluator.

mod capability;
mod declare;
mod machine;
mod output;
mod param;
mod signal;

pub use capability::{Capability, Grants};
pub(crate) use declare::words;
pub use declare::{Args, Body, Declaration, Entry};
pub use machine::{Limits, Machine};
pub use output::Output;
pub(crate) use param::params;
pub use param::{Action, Callable, IntoOutcome, Param, see_through};
pub(crate) use signal::failure;
pub use signal::{Attempt, Mismatch, Outcome, Signal, Stop, wrong_type};
