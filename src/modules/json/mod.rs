//! JSON.

mod faults;
mod pretty;
mod read;
mod write;

use crate::budget::Refusal;
use crate::eval::{Machine, Outcome, words};
use crate::value::{TextBuf, Value};
use crate::words::collections::{Sequence, TABLE};

words!(
    const FAMILY: Family = Family::new("JSON", Module::Json);

    /// Reads one JSON value. Objects become dicts, arrays lists, and `null` void.
    #[word("parse-json", pure)]
    #[example(r#"parse-json `{"a": [1, 2.5, null]}`"#, "dict { a list { 1 2.5 _ } }")]
    fn parse_json(m: &mut Machine, text: &str) -> Outcome {
        read::one(m, text)
    }

    /// Reads a list of JSON values that are separated by white space.
    #[word("parse-json\\lines", pure)]
    #[example(r#"parse-json\lines "1\n[2]\n""#, "list { 1 list { 2 } }")]
    fn parse_json_lines(m: &mut Machine, text: &str) -> Outcome {
        Ok(Value::List(read::many(m, text)?.into()))
    }

    /// Writes a value as JSON, on one line.
    #[word("to-json", pure)]
    #[example("to-json { 1 2.5 _ }", r#""[1, 2.5, null] ""#)]
    fn to_json(value: &Value) -> Result<TextBuf, Refusal> {
        let mut out = TextBuf::default();
        write::document(value, &mut out)?;
        Ok(out)
    }

    /// Writes a value as JSON, indented by two spaces.
    #[word("to-json\\pretty", pure)]
    #[example(r"to-json\pretty { 1 { } }", r#""[\n  1,\n  []\n]""#)]
    fn to_pretty_json(value: &Value) -> Result<TextBuf, Refusal> {
        pretty::indented(&to_json(value)?)
    }

    /// Writes each row or item as a line of JSON.
    #[word("to-json\\lines", pure)]
    #[example(r"to-json\lines { 1 2 }", r#""1\n2\n""#)]
    fn to_json_lines(rows: Sequence<TABLE>) -> Result<TextBuf, Refusal> {
        let mut out = TextBuf::default();
        rows.iter().try_for_each(|row| write::document(&row, &mut out).and_then(|()| out.push('\n')))?;
        Ok(out)
    }
);
