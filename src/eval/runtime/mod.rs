//! What surrounds running code: the machine, its bindings, its limits and the ways in which code ends.

mod activation;
mod belongings;
mod bindings;
mod capability;
mod entering;
mod fuel;
mod functions;
mod loans;
mod machine;
mod names;
mod output;
mod owners;
mod pairs;
mod recurring;
mod reloading;
mod rye_modules;
mod services;
mod signal;
mod strings;
pub mod waiting;
mod warnings;

pub use belongings::Belongings;
pub(super) use bindings::constant;
pub use bindings::not_bound;
pub use capability::{Capability, Grants};
pub use entering::Entrance;
pub use machine::Machine;
pub use output::Output;
pub use pairs::{dict_of_pairs, entries, pairs};
pub use services::{Report, Reporter, Services};
pub(crate) use signal::failure;
pub use signal::{Attempt, Mismatch, ORDINALS, Outcome, Signal, Stop, wrong_type};
pub use warnings::{PostponedWarning, WarningPolicy};
#[cfg(feature = "tasks")]
pub(super) use {fuel::ScriptMeter, loans::Loans, machine::EngineState, owners::Rights};

pub use crate::budget::Limits;
