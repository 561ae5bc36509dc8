//! Secale.

pub mod budget;
pub mod context;
pub mod eval;
pub mod syntax;
pub mod value;
pub mod words;
