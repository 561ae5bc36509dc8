//! The whole vocabulary: where the evaluator meets the words, the modules and the standard library.

use std::rc::Rc;

use crate::eval::{Family, Library, Machine, RyeModule};
use crate::{modules, tools, words};

const FAMILIES: &[&[&[Family]]] =
    &[words::FAMILIES, modules::COMPUTING, modules::REACHING_OUT, &[&[tools::save::FAMILY]]];

/// The built-in contexts that are written in Rye.
pub const RYE_MODULES: &[RyeModule] = &[
    RyeModule { name: "collector", source: include_str!("../stdlib/collector.rye") },
    RyeModule { name: "config", source: include_str!("../stdlib/config.rye") },
    RyeModule { name: "contexts", source: include_str!("../stdlib/contexts.rye") },
    RyeModule { name: "counter", source: include_str!("../stdlib/counter.rye") },
    RyeModule { name: "testing", source: include_str!("../stdlib/testing.rye") },
];

pub fn families() -> impl Iterator<Item = &'static Family> {
    FAMILIES.iter().copied().flatten().copied().flatten()
}

/// A machine whose current context is an empty child of the built-in words.
pub fn new_machine() -> Machine {
    thread_local! {
    static LIBRARY: Rc<Library> = new_library();
    }
    Machine::new(LIBRARY.try_with(Rc::clone).unwrap_or_else(|_| new_library()))
}

fn new_library() -> Rc<Library> {
    Rc::new(Library::new(families().collect(), RYE_MODULES))
}
