//! `Import` from the host's own sources.

use std::rc::Rc;

use super::function::builtin;
use crate::eval::{Capability, Machine, Outcome, Signal, failure};
use crate::syntax;
use crate::value::{Value, Word};

/// Sources that import one another go no deeper than this.
const MAX_NESTED: usize = 200;

/// The imports that are running.
#[derive(Default)]
struct Nesting(usize);

/// Whether `Import` asks importers.
#[derive(Default)]
struct IsDefined(bool);

/// Makes `Import` ask the importer of the running sandbox or the engine first, if there is one.
pub(super) fn define(m: &mut Machine) {
    if std::mem::replace(&mut m.state::<IsDefined>().0, true) {
        return;
    }
    let kind = Word::new("file-uri");
    for name in ["Import", r"Import\live"].map(Word::new) {
        let from_disk = m.library.method(&kind, &name).unwrap_or_default();
        let method = builtin(name.name(), 1, move |m, args| {
            let file = args.take().value.into_plain();
            let (Value::Uri(uri), Some(importer)) = (&file, m.importer()) else {
                return m.call(&from_disk, [file]);
            };
            match importer(&uri.body) {
                Some(source) => run(m, &uri.body, &source),
                None if m.may_use(Capability::Files) => m.call(&from_disk, [file]),
                None => Err(failure!("cannot import {}: the host has no source of that name", uri.body)),
            }
        });
        m.define_method(kind.clone(), name, Value::Builtin(Rc::new(method)));
    }
}

fn run(m: &mut Machine, name: &str, source: &str) -> Outcome {
    if m.task_state::<Nesting>().0 == MAX_NESTED {
        let problem = Signal::error(format!("the depth of imports is over its limit of {MAX_NESTED}"));
        return Err(problem.with_help(format!("does {name} import itself, perhaps through other sources?")));
    }
    let code = syntax::load(name, &syntax::decode(name, source.as_bytes())?)?;
    m.task_state::<Nesting>().0 += 1;
    let result = m.run(&code);
    m.task_state::<Nesting>().0 -= 1;
    result
}
