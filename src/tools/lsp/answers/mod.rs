//! The answers to an editor's requests, in the protocol's JSON.

pub mod colours;
pub mod completion;
pub mod diagnostics;
pub mod help;
pub mod navigation;
pub mod renaming;
pub mod structure;
