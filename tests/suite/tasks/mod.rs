//! Tasks, for scripts and for hosts. `tests/cases/tasks.cases` has the rules of the language.

mod hosts;
#[cfg(feature = "cli")]
mod scripts;
#[cfg(feature = "sqlite")]
mod transactions;
