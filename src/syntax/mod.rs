//! Text to blocks. The loader knows no keywords and no precedence; it only tells tokens apart and nests brackets.

mod classify;
mod decode;
mod error;
mod escapes;
mod fault;
pub mod grammar;
mod lexer;
mod loader;
#[cfg(feature = "cli")]
mod mending;
#[cfg(test)]
mod tests;
pub mod tree;

pub use decode::decode;
pub use error::LoadError;
#[cfg(feature = "console")]
pub use fault::Fault;
pub use lexer::{Lexeme, tokens};
pub use loader::load;
#[cfg(feature = "cli")]
pub use mending::load_mended;
