//! Making functions.

use std::rc::Rc;

use crate::budget;
use crate::eval::compiler::version::Cache;
use crate::eval::{Outcome, failure};
use crate::value::{Function, Home, Layout, Series, Value, Word};

/// The parameters of a spec: all but its docstring.
fn parameters(spec: &Series) -> &[Value] {
    match spec.split_last() {
        Some((Value::String(_), parameters)) => parameters,
        _ => spec,
    }
}

fn new_layout(parameters: &[Value]) -> Outcome<Rc<Layout>> {
    let layout = Layout::new(true);
    let mut last_of: crate::value::Map<&Word, usize> = Default::default();
    last_of.extend(parameters.iter().enumerate().filter_map(|(index, it)| Some((it.as_any_word()?, index))));
    for (index, parameter) in parameters.iter().enumerate() {
        budget::work(1)?;
        layout.add(&match parameter {
            Value::Word(word) if last_of.get(word) == Some(&index) => word.clone(),
            Value::Word(_) | Value::Void => Word::hidden(),
            other => {
                let problem =
                    failure!("a function's spec holds words, but this one holds {}", other.type_name());
                return Err(
                    problem.with_help("write one plain word per argument, and perhaps a docstring last")
                );
            }
        });
    }
    Ok(layout)
}

/// Whether a layout made for as many parameters begins with these.
fn begins_with(layout: &Layout, parameters: &[Value]) -> bool {
    budget::touch(size_of_val(parameters));
    layout.words().iter().zip(parameters).all(|(word, parameter)| match parameter {
        Value::Word(parameter) => word == parameter,
        other => word.is_hidden() && matches!(other, Value::Void),
    })
}

impl Function {
    /// Functions made again and again from the same code share a layout, and so their compiled body.
    pub fn from_spec(spec: Series, body: Series, home: Home) -> Outcome<Self> {
        let (parameters, cache) = (parameters(&spec), body.code_cache::<Cache>());
        let arity = parameters.len();
        if let Home::Inside(home) = &home {
            // That context no longer tells which function is running in it.
            home.layout().function.take();
        }
        let known = cache.and_then(|cache| cache.signature.borrow().clone());
        let layout = match known {
            Some((known_arity, layout)) if known_arity == arity && begins_with(&layout, parameters) => layout,
            _ => {
                let layout = new_layout(parameters)?;
                layout.function.replace(Some((arity, body.downgrade())));
                cache.map(|cache| cache.signature.replace(Some((arity, layout.clone()))));
                layout
            }
        };
        Ok(Self::new(spec, body, arity, layout, home))
    }

    /// A function of one argument, which is only injected.
    pub fn of_injection(body: Series) -> Self {
        let layout = Layout::new(true);
        layout.add(&Word::hidden());
        Self::new(vec![Value::Void].into(), body, 1, layout, Home::Caller)
    }
}
