//! Conversions between types, and tests of type.

use crate::budget::{self, Refusal};
use crate::eval::{Outcome, failure, words, wrong_type};
use crate::value::{Bytes, Items, Text, TextBuf, Uri, Value, Word};
use crate::words::numbers::arithmetic::truncate;

words!(
    const FAMILY: Family = Family::new("Conversions and types", Module::Base);

    /// The integer that a string spells, or a number truncated toward zero.
    #[word("integer", pure)]
    #[example(r#"integer "-86""#, "-86")]
    fn integer(value: &Value) -> Outcome<i64> {
        match value {
            Value::String(text) => {
                budget::touch(text.len());
                text.parse().map_err(|error| failure!("`{text:.40}` is not an integer: {error}"))
            }
            Value::Decimal(decimal) => truncate(decimal.get()),
            Value::Integer(integer) => Ok(*integer),
            other => Err(wrong_type("value", "string or number", other)),
        }
    }

    /// The decimal that a string spells, or a number as a decimal.
    #[word("decimal", pure)]
    #[example(r#"decimal "25e-2""#, "0.25")]
    fn decimal(value: &Value) -> Outcome<f64> {
        let Value::String(text) = value else {
            return value.as_f64().ok_or_else(|| wrong_type("value", "string or number", value));
        };
        budget::touch(text.len());
        match text.parse::<f64>() {
            Ok(decimal) if decimal.is_infinite() && !text.contains(['i', 'I']) => {
                Err(failure!("`{text:.40}` is too large for a decimal"))
            }
            parsed => parsed.map_err(|_| failure!("`{text:.40}` is not a decimal")),
        }
    }

    /// The printed form of a value, or the text in bytes that are UTF-8.
    #[word("string", pure)]
    #[example("string 1.5", r#""1.500000""#)]
    fn string(value: &Value) -> Result<Text, Refusal> {
        match value {
            Value::Bytes(bytes) if let Ok(text) = str::from_utf8(bytes) => Ok(TextBuf::copy_of(text)?.into()),
            other => other.printed(),
        }
    }

    /// The bytes of a string in UTF-8. Bytes stay as they are.
    #[word("bytes", pure)]
    #[example(r#"bytes "rž""#, "bytes { 114 197 190 }")]
    fn bytes(text: &Value) -> Outcome {
        match text {
            Value::String(text) => {
                budget::reserve_text(text.len())?;
                Ok(Bytes::from(text.as_bytes().to_vec()).into())
            }
            Value::Bytes(_) => Ok(text.clone()),
            other => Err(wrong_type("text", "string or bytes", other)),
        }
    }

    /// A value as text that loads again.
    #[word("mold" | "dump", pure)]
    #[example("mold { a: 1.5 }", r#""{ a: 1.5 }""#)]
    fn mold(value: &Value) -> Result<Text, Refusal> {
        value.molded()
    }

    /// As `mold`, but without the outer brackets of a block.
    #[word("mold\\nowrap", pure)]
    #[example(r"mold\nowrap { 1 + 2 }", r#""1 + 2""#)]
    fn mold_unwrapped(value: &Value) -> Result<Text, Refusal> {
        value.molded_unwrapped()
    }

    /// A value as text that shows its type.
    #[word("inspect", pure)]
    #[example("inspect 7", r#""[Integer: 7]""#)]
    fn inspect(value: &Value) -> Result<Text, Refusal> {
        value.inspected()
    }

    /// The plain word named by a string or by any form of word.
    #[word("word", pure)]
    #[example(r#"word "total""#, "total")]
    fn word(name: &Value) -> Outcome<Word> {
        match name {
            Value::String(text) => {
                budget::touch(text.len());
                budget::reserve_text(text.len())?;
                Ok(Word::new(text))
            }
            other => other.as_any_word().cloned().ok_or_else(|| wrong_type("name", "string or word", other)),
        }
    }

    /// The character with a code point, as a string.
    #[word("char", pure)]
    #[example("char 955", r#""λ""#)]
    fn character(code: i64) -> Outcome<char> {
        u32::try_from(code)
            .ok()
            .and_then(char::from_u32)
            .ok_or_else(|| failure!("no character has the code {code}"))
    }

    /// The code point of a string's single character.
    #[word("ascii", pure)]
    #[example(r#"ascii "z""#, "122")]
    fn code_point(text: Text) -> Outcome<i64> {
        match text.parse::<char>() {
            Ok(character) => Ok(u32::from(character).into()),
            Err(_) => Err(failure!("`ascii` needs a string of one character, not {}", text.char_count())),
        }
    }

    /// The URI that a string spells. Without `://` it is a file.
    #[word("uri", pure)]
    #[example(r#"uri "https://example.org""#, "https://example.org")]
    fn uri(text: &str) -> Result<Uri, Refusal> {
        let (scheme, body) = text.split_once("://").unwrap_or(("file", text));
        Ok(Uri { scheme: TextBuf::copy_of(scheme)?.into(), body: TextBuf::copy_of(body)?.into() })
    }

    /// The file URI with exactly this path.
    #[word("file", pure)]
    #[example(r#"file "notes.txt""#, "%notes.txt")]
    fn file(path: &Value) -> Outcome<Uri> {
        match path {
            Value::String(_) | Value::Integer(_) => Ok(Uri::file(path.printed()?)),
            other => Err(wrong_type("path", "string or integer", other)),
        }
    }

    /// A block of the values of a list or a table row.
    #[word("block", pure)]
    #[example("block l{ 1 2 }", "{ 1 2 }")]
    fn block(values: &Value) -> Outcome<Items> {
        match values {
            Value::List(list) => Ok(Items::collect(list.iter().cloned())?),
            Value::Row(row) => Ok(Items::collect(row.cells.iter().cloned())?),
            Value::Array(vector) if vector.is_vector() => Ok(vector.to_items()?),
            other => Err(wrong_type("values", "list, tablerowtype or vector", other)),
        }
    }

    /// The name of a value's type, as a word.
    #[word("type?", pure)]
    #[example("type? 1.5", "decimal")]
    fn type_of(value: &Value) -> Word {
        Word::new(value.type_name())
    }

    /// The types of the items of a block, of a table row, or of a table's first row.
    #[word("types?", pure)]
    #[example("types? { 1 a: }", "{ integer setword }")]
    fn types_of(values: &Value) -> Outcome<Items> {
        let values = match values {
            Value::Block(block) => block,
            Value::Row(row) => &*row.cells,
            Value::Table(table) => table.rows().next().unwrap_or_default(),
            other => return Err(wrong_type("values", "block, table or tablerowtype", other)),
        };
        Ok(Items::collect(values.iter().map(|value| type_of(value).into()))?)
    }

    /// Whether a value is a string.
    #[word("is-string", pure)]
    #[example(r#"is-string "5""#, "true")]
    fn is_string(value: &Value) -> bool {
        matches!(value, Value::String(_))
    }

    /// Whether a value is an integer.
    #[word("is-integer", pure)]
    #[example("is-integer 5.0", "false")]
    fn is_integer(value: &Value) -> bool {
        matches!(value, Value::Integer(_))
    }

    /// Whether a value is a decimal.
    #[word("is-decimal", pure)]
    #[example("is-decimal 5.0", "true")]
    fn is_decimal(value: &Value) -> bool {
        matches!(value, Value::Decimal(_))
    }

    /// Whether a value is an integer or a decimal.
    #[word("is-number", pure)]
    #[example(r#"is-number "5""#, "false")]
    fn is_number(value: &Value) -> bool {
        value.as_f64().is_some()
    }
);
