//! The built-in words, a file per family.

pub mod collections;
pub mod core;
pub mod data;
pub mod scalars;
pub mod system;
#[cfg(test)]
mod tests;
mod waiting;

use std::rc::Rc;

use crate::eval::{Declaration, Library, Machine, Module};

/// The words of one file, and where they are bound.
pub struct Family {
    /// The heading in the reference.
    #[allow(dead_code, reason = "only the test that makes the reference reads it")]
    pub title: &'static str,
    /// The built-in context that holds them, if it is not the root.
    pub context: Option<&'static str>,
    pub words: &'static [Declaration],
}

impl Family {
    const fn new(title: &'static str, words: &'static [Declaration]) -> Self {
        Self { title, context: None, words }
    }

    const fn within(self, context: &'static str) -> Self {
        Self { context: Some(context), ..self }
    }
}

pub fn families() -> impl Iterator<Item = &'static Family> {
    [core::FAMILIES, scalars::FAMILIES, collections::FAMILIES, data::FAMILIES, system::FAMILIES]
        .into_iter()
        .flatten()
}

/// A machine whose current context is an empty child of the built-in words.
pub fn new_machine() -> Machine {
    thread_local! {
        static LIBRARY: Rc<Library> = new_library();
    }
    Machine::new(LIBRARY.try_with(Rc::clone).unwrap_or_else(|_| new_library()))
}

fn new_library() -> Rc<Library> {
    let declarations = families().flat_map(|family| family.words.iter().map(|word| (family.context, word)));
    Rc::new(Library::new(declarations, MODULES))
}

/// The built-in contexts that are written in Rye.
pub const MODULES: &[Module] = &[
    Module { name: "collector", source: include_str!("../../stdlib/collector.rye") },
    Module { name: "config", source: include_str!("../../stdlib/config.rye") },
    Module { name: "contexts", source: include_str!("../../stdlib/contexts.rye") },
    Module { name: "counter", source: include_str!("../../stdlib/counter.rye") },
    Module { name: "testing", source: include_str!("../../stdlib/testing.rye") },
];
