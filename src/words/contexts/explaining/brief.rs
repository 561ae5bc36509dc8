//! Short accounts of values, which cost little however large the value is.

use unicode_width::UnicodeWidthChar;

use crate::budget::{self, Refusal};
use crate::value::{Dict, Items, Series, Value};

/// No item's inspected form is shorter than this.
const SHORTEST_ITEM: usize = 3;

/// The text on one line of at most `width` columns. It ends in `…` if it was cut.
pub fn clip(text: &str, width: usize) -> String {
    let (mut kept, mut used, mut fitting) = (String::new(), 0, 0);
    for character in text.chars().map(|character| if character.is_control() { ' ' } else { character }) {
        used += character.width().unwrap_or(0);
        if used > width || kept.len() > width.saturating_mul(16) {
            kept.truncate(fitting);
            return if width == 0 { String::new() } else { kept + "…" };
        }
        kept.push(character);
        if used < width {
            fitting = kept.len();
        }
    }
    kept
}

/// The inspected form on one line of at most `width` columns.
pub fn summary(value: &Value, width: usize) -> Result<String, Refusal> {
    Ok(clip(&inspected_start(value, width + 1)?, width))
}

/// The first `len` characters of the inspected form.
pub fn inspected_start(value: &Value, len: usize) -> Result<String, Refusal> {
    match abridged(value, &mut { len })?.inspected() {
        Err(Refusal::TooDeep | Refusal::TextTooLong) => Ok(format!("[{} …]", value.type_name())),
        text => Ok(text?.chars().take(len).collect()),
    }
}

/// The value without those parts that come after its first `left` characters.
fn abridged(value: &Value, left: &mut usize) -> Result<Value, Refusal> {
    *left = left.saturating_sub(SHORTEST_ITEM);
    let mut start_of = |series: &Series| {
        let mut items = Items::default();
        while let Some(item) = series.get(items.len()).filter(|_| *left > 0) {
            items.push(budget::descend(|| abridged(item, left))?)?;
        }
        Ok::<_, Refusal>(Series::from(items).with_cursor(series.cursor()))
    };
    Ok(match value.clone().into_plain() {
        Value::Block(series) => Value::Block(start_of(&series)?),
        Value::List(series) => Value::List(start_of(&series)?),
        Value::String(text) => {
            let start: String = text.chars().take(*left).collect();
            *left -= start.chars().count();
            start.into()
        }
        Value::Dict(dict) => {
            let (mut start, mut entries) = (Dict::default(), dict.iter());
            while let Some((key, item)) = entries.next().filter(|_| *left > 0) {
                start.insert(key.clone(), budget::descend(|| abridged(item, left))?);
            }
            start.into()
        }
        other => other,
    })
}

/// The names of the arguments that a callable takes.
pub fn argument_names(callable: &Value) -> Vec<String> {
    match callable {
        Value::Builtin(builtin) => {
            builtin.parameters.iter().map(|name| name.trim_matches('_').replace('_', "-")).collect()
        }
        Value::Function(function) => (function.spec.iter().take(function.arity))
            .map(|item| item.as_any_word().map_or_else(|| "_".into(), ToString::to_string))
            .collect(),
        Value::Partial(partial) => {
            (argument_names(&partial.callee).into_iter().zip(partial.arguments.iter()))
                .filter_map(|(name, argument)| matches!(argument, Value::Void).then_some(name))
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The docstring of a callable.
pub fn documentation(callable: &Value) -> &str {
    match callable {
        Value::Builtin(builtin) => builtin.doc,
        Value::Function(function) => function.doc(),
        Value::Partial(partial) => documentation(&partial.callee),
        _ => "",
    }
}
