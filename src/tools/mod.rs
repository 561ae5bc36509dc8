//! What is built on the engine: the console, the checker, the formatter, the language server, the test
//! runner, templates and `save\current`.
//!
//! Hosts have the checker and the console too. `save` declares words, so it uses nothing above `modules`.

mod check;
#[cfg(feature = "console")]
mod console;
#[cfg(feature = "cli")]
mod format;
#[cfg(feature = "cli")]
mod lsp;
#[cfg(feature = "console")]
mod render;
pub mod save;
#[cfg(feature = "cli")]
mod template;
#[cfg(feature = "cli")]
mod test;
#[cfg(feature = "console")]
pub mod tooling;

#[cfg(feature = "console")]
pub use console::Console;
