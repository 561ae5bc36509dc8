//! Base64 and query strings.

use base64::Engine;
use base64::engine::{GeneralPurpose, GeneralPurposeConfig};

use crate::budget::{self, Charge, Refusal};
use crate::eval::{Machine, Outcome, Signal, failure, words, wrong_type};
use crate::value::{Form, Series, Text, TextBuf, Value};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_allow_trailing_bits(true),
);

/// Adds text so that HTML shows it as it is, between tags or in a quoted attribute.
pub fn push_html(out: &mut TextBuf, mut text: &str) -> Result<(), Refusal> {
    while let Some(at) = text.bytes().position(|byte| b"&<>\"'\r".contains(&byte)) {
        budget::work(1)?;
        out.push_str(&text[..at])?;
        match text.as_bytes()[at] {
            b'&' => out.push_str("&amp;"),
            b'<' => out.push_str("&lt;"),
            b'>' => out.push_str("&gt;"),
            other => write!(out, "&#{other};"),
        }?;
        text = &text[at + 1..];
    }
    out.push_str(text)
}

words!(
    const FAMILY: Family = Family::new("Encodings", Module::Base);

    /// A string or bytes in base64.
    #[word("encode-to\\base64", pure)]
    #[example(r#"encode-to\base64 "rye""#, r#""cnll""#)]
    fn encode_base64(data: &Value) -> Outcome<String> {
        let bytes = match data {
            Value::String(text) => text.as_bytes(),
            Value::Bytes(bytes) => bytes,
            other => return Err(wrong_type("data", "string or bytes", other)),
        };
        budget::reserve_text(bytes.len().div_ceil(3) * 4)?;
        Ok(BASE64.encode(bytes))
    }

    /// The string that a text in base64 stands for.
    #[word("decode\\base64", pure)]
    #[example(r#"decode\base64 "cnll""#, r#""rye""#)]
    fn decode_base64(text: &str) -> Outcome<String> {
        let _scratch = Charge::reserved(2 * text.len())?;
        let bytes =
            BASE64.decode(text.replace(['\r', '\n'], "")).map_err(|error| failure!("not base64: {error}"))?;
        String::from_utf8(bytes).map_err(|_| Signal::failure("the decoded bytes are not UTF-8 text"))
    }

    /// A query string of a block's keys and values, sorted by key.
    #[word("url-encode", pure)]
    #[example(r#"url-encode { q: "a & b" page: 2 }"#, r#""page=2&q=a+%26+b""#)]
    fn url_encode(m: &mut Machine, pairs: Series) -> Outcome<TextBuf> {
        let _scratch = Charge::reserved(size_of_val::<[Value]>(&pairs))?;
        let mut pairs = pairs.chunks(2).map(|pair| parameter(m, pair)).collect::<Outcome<Vec<_>>>()?;
        // Nothing can stop the sort, so the text that it may read is paid for first.
        budget::reserve_text(pairs.iter().map(|(key, _)| key.len()).sum())?;
        pairs.sort_by(|(left, _), (right, _)| left.as_str().cmp(right));
        let mut query = TextBuf::default();
        for (key, value) in &pairs {
            query.push_str(if query.is_empty() { "" } else { "&" })?;
            escape(&mut query, key)?;
            query.push('=')?;
            escape(&mut query, value)?;
        }
        Ok(query)
    }
);

fn parameter(m: &Machine, pair: &[Value]) -> Outcome<(Text, Text)> {
    budget::work(1)?;
    let [key, value] = pair else { return Err(Signal::failure("the last key has no value")) };
    let key = match key {
        Value::String(key) => key,
        _ if let Some(word) = key.as_token(Form::Set) => word.text(),
        _ => return Err(failure!("a key must be a set-word or a string, not {}", key.type_name())),
    };
    let value = match value {
        Value::Word(word) => m.lookup(word).ok_or_else(|| failure!("the word `{word}` is not bound"))?,
        _ => value.clone(),
    };
    let value = match value.into_plain() {
        Value::Decimal(decimal) => decimal.shortest().into(),
        value @ (Value::String(_) | Value::Integer(_)) => value.printed()?,
        other => {
            return Err(failure!(
                "the value of `{key:.40}` must be a string or a number, not {}",
                other.type_name()
            ));
        }
    };
    Ok((key.clone(), value))
}

fn escape(query: &mut TextBuf, text: &str) -> Result<(), Refusal> {
    text.bytes().try_for_each(|byte| {
        budget::work(1)?;
        match byte {
            b' ' => query.push('+'),
            _ if byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte) => query.push(byte.into()),
            _ => write!(query, "%{byte:02X}"),
        }
    })
}
