//! What is built on the engine: the console, the checker, the formatter, the language server, the test
//! runner, templates and `save\current`.
//!
//! All but `save` belong to the binary. That one declares words, so it uses nothing above `modules`.

#[cfg(feature = "cli")]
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
