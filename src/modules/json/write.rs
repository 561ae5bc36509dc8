//! Writing JSON, spaced exactly as Rye spaces it.

use crate::budget::{self, Refusal};
use crate::value::{Columns, ErrorValue, TextBuf, Value};

type Written = Result<(), Refusal>;

pub fn document(item: &Value, out: &mut TextBuf) -> Written {
    item.weight().map_err(|why| if why == Refusal::TooManyItems { Refusal::TextTooLong } else { why })?;
    value(item, out)
}

fn value(item: &Value, out: &mut TextBuf) -> Written {
    match item {
        Value::Void => out.push_str("null"),
        Value::Decimal(decimal) if !decimal.get().is_finite() => out.push_str("null"),
        Value::Integer(_) | Value::Decimal(_) | Value::True | Value::False => item.write_molded(out),
        Value::String(text) => string(text, out),
        Value::Block(items) | Value::List(items) => enclosed(("[", "] "), items.iter(), out, value),
        Value::Dict(dict) => object(("{", "} "), dict.iter().map(|(key, item)| (key.as_str(), item)), out),
        Value::Row(cells) => row(&cells.columns, &cells.cells, out),
        Value::Table(table) => {
            enclosed(("[", "]"), table.rows(), out, |cells, out| row(&table.columns, cells, out))
        }
        Value::Context(context) => {
            object(("{", "} "), context.entries().iter().map(|(word, item)| (word.name(), item)), out)
        }
        Value::Array(array) => value(&array.to_block()?, out),
        Value::Ref(cell) => value(&cell.get(), out),
        Value::Error(error) => budget::descend(|| error_value(error, out)),
        other => string(&other.printed()?, out),
    }
}

fn enclosed<T>(
    (opener, closer): (&str, &str),
    items: impl Iterator<Item = T>,
    out: &mut TextBuf,
    write: impl Fn(T, &mut TextBuf) -> Written,
) -> Written {
    budget::descend(|| {
        out.push_str(opener)?;
        for (index, item) in items.enumerate() {
            budget::work(1)?;
            out.push_str(if index > 0 { ", " } else { "" })?;
            write(item, out)?;
        }
        out.push_str(closer)
    })
}

fn object<'a>(
    braces: (&str, &str),
    entries: impl Iterator<Item = (&'a str, &'a Value)>,
    out: &mut TextBuf,
) -> Written {
    enclosed(braces, entries, out, |(key, item), out| {
        string(key, out)?;
        out.push_str(": ")?;
        value(item, out)
    })
}

fn row(columns: &Columns, cells: &[Value], out: &mut TextBuf) -> Written {
    object(("{", "} "), columns.iter().map(|name| name.as_str()).zip(cells), out)
}

fn error_value(error: &ErrorValue, out: &mut TextBuf) -> Written {
    out.push_str("{ ")?;
    if error.status != 0 {
        write!(out, "\"status\": {}, ", error.status)?;
    }
    out.push_str("\"message\": ")?;
    string(&error.message, out)?;
    if let Some(cause) = &error.cause {
        out.push_str(", \"parent\": ")?;
        budget::descend(|| error_value(cause, out))?;
    }
    out.push_str(", \"data\": ")?;
    match error.details.as_ref().filter(|details| !details.is_empty()) {
        Some(details) => object(("{ ", " }"), details.iter().map(|(key, item)| (key.as_str(), item)), out)?,
        None => out.push_str("{ }")?,
    }
    out.push_str(" }")
}

fn string(mut text: &str, out: &mut TextBuf) -> Written {
    out.push('"')?;
    while let Some(at) = text.bytes().position(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        budget::work(1)?;
        out.push_str(&text[..at])?;
        match text.as_bytes()[at] {
            b'"' => out.push_str("\\\""),
            b'\\' => out.push_str("\\\\"),
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            control => write!(out, "\\u{control:04x}"),
        }?;
        text = &text[at + 1..];
    }
    out.push_str(text)?;
    out.push('"')
}
