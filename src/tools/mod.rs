//! What is built on the engine: the console, the checker, the test runner, templates and `save\current`.
//!
//! All but `save` belong to the binary. That one declares words, so it uses nothing above `modules`.

#[cfg(feature = "cli")]
mod check;
#[cfg(feature = "cli")]
mod console;
#[cfg(feature = "cli")]
mod format;
#[cfg(feature = "cli")]
mod render;
pub mod save;
#[cfg(feature = "cli")]
mod template;
#[cfg(feature = "cli")]
mod test;
#[cfg(feature = "cli")]
pub mod tooling;
