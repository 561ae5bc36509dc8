//! Templates, in which `{}` is the only special text.

use super::printf;
use super::strings::{concat3, replace};
use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, words, wrong_type};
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
    fn format(m: &mut Machine, subject: &Value, arguments: &Value) -> Outcome<TextBuf> {
        match (subject, arguments) {
            (Value::Block(values), Value::String(pattern)) => printf::format(pattern, values),
            (value, Value::String(pattern)) => printf::format(pattern, std::slice::from_ref(value)),
            (Value::String(template), Value::Block(values)) => {
                if let Some((problem, help)) = miscount(template, values.len()) {
                    m.warn(problem, help);
                }
                Ok(fill_in_order(template, values)?)
            }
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

/// The problem and its remedy, if a template of `format` has not one `{}` for each of so many values.
pub fn miscount(template: &str, values: usize) -> Option<(String, String)> {
    let slots = template.matches(SLOT).count();
    if slots == values {
        return None;
    }
    let is_verb = |rest: &str| {
        rest.trim_start_matches(|it: char| it.is_ascii_digit() || "+-#.".contains(it))
            .starts_with(|it| "bcdefgoqstvxEGX".contains(it))
    };
    let help = if slots == 0 && template.split('%').skip(1).any(is_verb) {
        let subject = if values == 1 { "x" } else { "[ x y ]" };
        format!("a `%` pattern comes after its value: `format {subject} \"{template:.60}\"`")
    } else if slots > values {
        "give a value for each `{}`; a spare one stays in the text".into()
    } else {
        "write a `{}` for each value; a spare one is left out".into()
    };
    let noun = if values == 1 { "value" } else { "values" };
    Some((format!("the template has {slots} `{{}}`, but `format` is given {values} {noun}"), help))
}

pub fn fill(template: &str, value: &Value) -> Result<TextBuf, Refusal> {
    replace(template, SLOT, value.printed()?.read()?)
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
