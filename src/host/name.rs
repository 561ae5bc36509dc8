//! The name by which a host asks for a value: a word, or a path such as `shapes/area`.

use super::Error;
use crate::library::LIBRARY;
use crate::value::{Context, Value, Word};

#[derive(Clone)]
pub(crate) struct Name {
    /// A host may bind a word that has a slash in it, so the whole is tried first.
    pub whole: Word,
    steps: Vec<Word>,
}

impl Name {
    pub fn new(name: &str) -> Self {
        let is_path = name.contains('/') && !name.split('/').any(str::is_empty) && !name.starts_with("_/");
        let steps = if is_path { name.split('/').map(Word::new).collect() } else { Vec::new() };
        Self { whole: Word::new(name), steps }
    }

    /// What it holds, seen from a context, and the last context that a path has named on the way.
    #[inline]
    pub fn find(&self, context: &Context) -> Result<(Value, Option<Context>), Error> {
        match (context.lookup(&self.whole), &*self.steps) {
            (Some(value), _) => Ok((value, None)),
            (None, [head, steps @ ..]) => follow(lookup(context, head)?, steps),
            (None, []) => Ok((lookup(context, &self.whole)?, None)),
        }
    }
}

fn lookup(context: &Context, word: &Word) -> Result<Value, Error> {
    LIBRARY
        .lookup_loading(context, word)
        .map_err(Error::from_signal)?
        .ok_or_else(|| Error::unbound(word, context))
}

fn follow(mut value: Value, steps: &[Word]) -> Result<(Value, Option<Context>), Error> {
    let mut named = None;
    for step in steps {
        let holder = value.into_plain();
        let found = match &holder {
            Value::Context(context) => Some(lookup(named.insert(context.clone()), step)?),
            Value::Dict(dict) => dict.get(step.name()).cloned(),
            Value::Row(row) => row.get(step.name()).cloned(),
            Value::Native(native) => native.payload().field(step.name()),
            _ => None,
        };
        value = found.ok_or_else(|| {
            Error::runtime(format!("a path has reached {}, which has no `{step}`", holder.type_name()))
        })?;
    }
    Ok((value, named))
}
