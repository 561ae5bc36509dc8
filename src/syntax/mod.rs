//! Text to blocks. The loader knows no keywords and no precedence; it only tells tokens apart and nests brackets.

mod decode;
mod error;
mod escapes;
mod fault;
mod lexer;
mod loader;
mod run;
#[cfg(test)]
mod tests;

pub use decode::decode;
pub use error::LoadError;
#[cfg(feature = "cli")]
pub use fault::Fault;
pub use lexer::{Lexeme, tokens};
pub use loader::load;
