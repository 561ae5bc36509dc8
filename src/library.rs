//! The whole vocabulary: where the evaluator meets the words, the modules and the standard library.

use crate::eval::{Families, Library, Machine, RyeModule};
use crate::{modules, tools, words};

const FAMILIES: Families =
    &[words::FAMILIES, modules::COMPUTING, modules::REACHING_OUT, &[&[tools::save::FAMILY]]];

/// The built-in contexts that are written in Rye.
pub const RYE_MODULES: &[RyeModule] = &[
    RyeModule { name: "collector", source: include_str!("../stdlib/collector.rye") },
    RyeModule { name: "config", source: include_str!("../stdlib/config.rye") },
    RyeModule { name: "contexts", source: include_str!("../stdlib/contexts.rye") },
    RyeModule { name: "counter", source: include_str!("../stdlib/counter.rye") },
    RyeModule { name: "testing", source: include_str!("../stdlib/testing.rye") },
];

pub static LIBRARY: Library = Library::new(FAMILIES, RYE_MODULES);

pub fn families() -> impl Iterator<Item = &'static crate::eval::Family> {
    LIBRARY.families()
}

/// A machine whose current context is an empty child of the built-in words.
pub fn new_machine() -> Machine<'static> {
    Machine::new(&LIBRARY)
}
