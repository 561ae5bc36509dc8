//! Templates, in which `{}` is the only special text.

use super::printf;
use super::strings::{concat3, replace};
use crate::budget::{self, Refusal};
use crate::eval::{Outcome, words, wrong_type};
use crate::value::{TextBuf, Uri, Value};

const SLOT: &str = "{}";

words!(
    const FAMILY: Family = Family::new("Templates", Module::Base);

    /// A string or URI with a value in place of every `{}`.
    #[word("embed", pure)]
    #[example(r#"embed "Ana" "Dear {},""#, r#""Dear Ana,""#)]
    fn embed(value: &Value, template: &Value) -> Outcome {
        match template {
            Value::String(template) => Ok(fill(template, value)?.into()),
            Value::Uri(uri) => {
                Ok(Uri { scheme: uri.scheme.clone(), body: fill(&uri.body, value)?.into() }.into())
            }
            other => Err(wrong_type("template", "string or uri", other)),
        }
    }

    /// Fills each `{}` of a template from a block; or, given a value and then a pattern, formats by `%` verbs.
    #[word("format", pure)]
    #[example(r#"format "{} is {}" [ "pi" format 3.14159 "%.2f" ]"#, r#""pi is 3.14""#)]
    fn format(subject: &Value, arguments: &Value) -> Outcome<TextBuf> {
        match (subject, arguments) {
            (Value::Block(values), Value::String(pattern)) => printf::format(pattern, values),
            (value, Value::String(pattern)) => printf::format(pattern, std::slice::from_ref(value)),
            (Value::String(template), Value::Block(values)) => Ok(fill_in_order(template, values)?),
            (other, Value::Block(_)) => Err(wrong_type("subject", "string", other)),
            (_, other) => Err(wrong_type("arguments", "block or string", other)),
        }
    }

    /// The escape character followed by a string.
    #[word("esc", pure)]
    #[example(r#"esc "[1m""#, r#""\e[1m""#)]
    fn escape(text: &str) -> Result<TextBuf, Refusal> {
        concat3("\x1b", text, "")
    }

    /// The escape character followed by a template with a value in place of every `{}`.
    #[word("esc-val", pure)]
    #[example(r#"esc-val 5 "[{}A""#, r#""\e[5A""#)]
    fn escape_filled(value: &Value, template: &str) -> Result<TextBuf, Refusal> {
        escape(&fill(template, value)?)
    }
);

pub fn fill(template: &str, value: &Value) -> Result<TextBuf, Refusal> {
    replace(template, SLOT, &value.printed()?)
}

fn fill_in_order(mut template: &str, values: &[Value]) -> Result<TextBuf, Refusal> {
    let mut filled = TextBuf::with_capacity(template.len())?;
    for value in values {
        let Some((before, after)) = template.split_once(SLOT) else { break };
        budget::work(1)?;
        filled.push_str(before)?;
        value.write_printed(&mut filled)?;
        template = after;
    }
    filled.push_str(template)?;
    Ok(filled)
}
