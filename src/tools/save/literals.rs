//! Values that the loader alone can make again.

use crate::budget::{self, Refusal};
use crate::syntax;
use crate::value::{TextBuf, Value};

/// Writes the text that loads as the value. If there is none, it writes nothing and gives false.
pub fn write(value: &Value, out: &mut TextBuf) -> Result<bool, Refusal> {
    let start = out.len();
    let is_literal = write_parts(value, out)?;
    if !is_literal {
        out.truncate(start);
    }
    Ok(is_literal)
}

fn write_parts(value: &Value, out: &mut TextBuf) -> Result<bool, Refusal> {
    budget::work(1)?;
    match value {
        Value::Block(block) => write_all(block.bracket().opener_and_closer(), block.iter().cloned(), out),
        Value::List(list) => write_all(("l{", "}"), list.iter().cloned(), out),
        Value::Dict(dict) => write_all(
            ("d{", "}"),
            dict.iter().flat_map(|(key, item)| [key.clone().into(), item.clone()]),
            out,
        ),
        Value::Decimal(decimal) if !decimal.get().is_finite() => Ok(false),
        Value::Void | Value::Comma | Value::Integer(_) | Value::Decimal(_) | Value::String(_) => {
            value.write_molded(out).map(|()| true)
        }
        // One that was made from a string may have any spelling.
        Value::Word(_)
        | Value::Token(_)
        | Value::Path(_)
        | Value::Flag(_)
        | Value::Uri(_)
        | Value::Email(_) => {
            let text = value.molded()?;
            out.push_str(&text)?;
            match syntax::load("", &format!(" {text} ")).as_deref() {
                Ok([loaded]) => Ok(loaded.type_name() == value.type_name() && loaded.molded()? == text),
                Err(error) => error.refusal.map_or(Ok(false), Err),
                Ok(_) => Ok(false),
            }
        }
        _ => Ok(false),
    }
}

fn write_all(
    (opener, closer): (&str, &str),
    items: impl Iterator<Item = Value>,
    out: &mut TextBuf,
) -> Result<bool, Refusal> {
    out.push_str(opener)?;
    for item in items {
        out.push(' ')?;
        if !budget::descend(|| write_parts(&item, out))? {
            return Ok(false);
        }
    }
    write!(out, " {closer}").map(|()| true)
}
