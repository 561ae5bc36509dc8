//! Values on their way to the server, apart from the SQL.

use crate::budget;
use crate::eval::{Outcome, failure};
use crate::value::Value;

/// The protocol counts parameters in 16 bits.
const MOST_PARAMETERS: usize = u16::MAX as usize;

pub enum Parameter {
    Null,
    /// The server reads it as the type that its place wants.
    Text(String),
    /// A `bytea`.
    Bytes(Vec<u8>),
}

pub fn of(values: &[Value]) -> Outcome<Vec<Parameter>> {
    let given = values.len();
    if given > MOST_PARAMETERS {
        return Err(failure!("SQL can have at most {MOST_PARAMETERS} parameters, but is given {given}"));
    }
    let sizes = values.iter().map(|value| match value {
        Value::String(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        _ => 0,
    });
    budget::reserve_text(sizes.fold(0, usize::saturating_add))?;
    let parameters = values.iter().map(|value| match value {
        Value::String(text) => Parameter::Text(text.as_str().into()),
        Value::Bytes(bytes) => Parameter::Bytes(bytes.to_vec()),
        Value::Integer(integer) => Parameter::Text(integer.to_string()),
        Value::Decimal(decimal) => Parameter::Text(decimal.shortest()),
        other => other.as_bool().map_or(Parameter::Null, |truth| Parameter::Text(truth.to_string())),
    });
    Ok(parameters.collect())
}

impl Parameter {
    /// What is sent. None is NULL.
    pub fn bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Null => None,
            Self::Text(text) => Some(text.as_bytes()),
            Self::Bytes(bytes) => Some(bytes),
        }
    }

    /// Whether it is a string that the server would not take for its own bytes, if its place were a `bytea`.
    pub fn is_awkward_as_bytea(&self) -> bool {
        matches!(self, Self::Text(text) if memchr::memchr2(b'\\', 0, text.as_bytes()).is_some())
    }

    /// For a place that is a `bytea`. A string in one of the server's escaped forms stays text, so that the server
    /// decodes it, and the result is then true. One that the server would refuse becomes its own bytes.
    pub fn fit_to_bytea(&mut self) -> bool {
        let is_awkward = self.is_awkward_as_bytea();
        match self {
            Self::Text(text) if is_awkward && is_bytea_literal(text.as_bytes()) => return true,
            Self::Text(text) if is_awkward => *self = Self::Bytes(std::mem::take(text).into_bytes()),
            _ => {}
        }
        false
    }
}

/// Whether the server accepts a text as a `bytea`, in its hex form or in its escape form.
fn is_bytea_literal(text: &[u8]) -> bool {
    let (is_hex, mut rest) = text.strip_prefix(br"\x").map_or((false, text), |digits| (true, digits));
    loop {
        rest = match (is_hex, rest) {
            (_, []) => return true,
            (true, [b' ' | b'\t' | b'\n' | b'\r', rest @ ..]) => rest,
            (true, [high, low, rest @ ..]) if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => rest,
            (false, [b'\\', b'\\', rest @ ..]) => rest,
            (false, [b'\\', b'0'..=b'3', b'0'..=b'7', b'0'..=b'7', rest @ ..]) => rest,
            (false, [byte, rest @ ..]) if !matches!(byte, b'\\' | 0) => rest,
            _ => return false,
        };
    }
}
