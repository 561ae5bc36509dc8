//! A description of all that can change in place, for finding out whether anything has.

use std::collections::HashSet;

use crate::eval::Machine;
use crate::value::{Home, Value};

/// One line for each fact about the engine's methods and keys, and about what `values` lead to.
pub fn snapshot(m: &Machine, values: &[Value]) -> Vec<String> {
    let methods = m.methods().into_iter().map(|(kind, name, it)| format!("{kind}:{name} {}", identity(&it)));
    let keys = m.keys().into_iter().map(|key| format!("#{key} {}", m.key(&key).unwrap()));
    let mut facts: Vec<_> = methods.chain(keys).collect();
    let (mut unvisited, mut seen) = (values.to_vec(), HashSet::new());
    while let Some(value) = unvisited.pop() {
        if value.address().is_none_or(|address| seen.insert(address)) {
            for (label, part) in parts(&value) {
                facts.push(format!("{} has {label}: {}", identity(&value), identity(&part)));
                unvisited.push(part);
            }
        }
    }
    facts
}

fn identity(value: &Value) -> String {
    match value.address() {
        Some(address) => format!("{} {address:x}", value.type_name()),
        None => value.inspected().unwrap().to_string(),
    }
}

fn parts(value: &Value) -> Vec<(String, Value)> {
    let labelled = |label: &str, part: Option<Value>| part.map(|part| (label.to_owned(), part));
    match value {
        Value::Block(items) | Value::List(items) => {
            items.iter().enumerate().map(|(index, item)| (index.to_string(), item.clone())).collect()
        }
        Value::Dict(dict) => dict.iter().map(|(key, item)| (key.to_string(), item.clone())).collect(),
        Value::Ref(cell) => {
            // An edit in place keeps the address.
            let shown = cell.get().molded().ok().map(Value::from);
            [labelled("contents", Some(cell.get())), labelled("text", shown)].into_iter().flatten().collect()
        }
        Value::Lazy(lazy) => labelled("result", lazy.result()).into_iter().collect(),
        Value::Kind(kind) => {
            labelled("rules", kind.converter(&kind.name).map(Into::into)).into_iter().collect()
        }
        Value::Function(function) => match &function.home {
            Home::Below(home) | Home::Inside(home) => vec![("home".into(), home.clone().into())],
            Home::Caller => Vec::new(),
        },
        Value::Context(context) => {
            let words = context.bindings().into_iter();
            let words = words.map(|(word, slot)| (format!("{word} {:?}", slot.state.get()), slot.get()));
            let others = [
                labelled("parent", context.parent().map(Into::into)),
                labelled("doc", context.doc().map(Into::into)),
                labelled("kind", context.kind().map(Value::Kind)),
                labelled("observers", Some(context.details().map_or(0, |it| it.observers.len()).into())),
            ];
            words.chain(others.into_iter().flatten()).collect()
        }
        _ => Vec::new(),
    }
}
