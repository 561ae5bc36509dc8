//! Hashes, signatures, passwords and tokens. No message quotes a key or a password.

mod hashes;
mod passwords;
mod signatures;

use crate::budget;
use crate::eval::{Family, Mismatch, Outcome, Param, failure, params};
use crate::value::{Text, Value};

pub const FAMILIES: &[Family] =
    &[hashes::FAMILY, signatures::FAMILY, signatures::methods::FAMILY, passwords::FAMILY];

/// The bytes of a string, a secret or bytes.
struct Data<'a>(&'a [u8]);

impl<'a> Param<'a> for Data<'a> {
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch> {
        let bytes: &[u8] = match <&Value>::from_value(value)? {
            Value::String(text) | Value::Secret(text) => text.as_bytes(),
            Value::Bytes(bytes) => bytes,
            other => return Err(Mismatch::new("string, bytes or secret", other)),
        };
        budget::touch(bytes.len());
        Ok(Self(bytes))
    }
}

/// The same for a word's second datum. It is read later, when a copy that this takes can be refused.
struct LaterData(Value);

params! {
    LaterData, "string, bytes or secret" { data @ (Value::String(_) | Value::Secret(_) | Value::Bytes(_)) => Self(data) }
}

impl LaterData {
    fn read(&mut self) -> Outcome<Data<'_>> {
        if let Value::String(text) | Value::Secret(text) = &self.0 {
            text.read()?;
        }
        Data::from_value(&mut self.0).map_err(|mismatch| mismatch.at("data"))
    }
}

fn to_hex(bytes: impl AsRef<[u8]>) -> Outcome<Text> {
    budget::reserve_text(bytes.as_ref().len() * 2)?;
    Ok(hex::encode(bytes).into())
}

/// The failure tells where the fault is, and not what stands there, which may be part of a key.
fn from_hex(text: &str) -> Outcome<Vec<u8>> {
    budget::reserve(text.len() / 2)?;
    if let Some(place) = text.bytes().position(|byte| !byte.is_ascii_hexdigit()) {
        return Err(failure!("the text is not hex: character {} is none of 0-9 and a-f", place + 1));
    }
    hex::decode(text).map_err(|_| failure!("the text is not hex: it has an odd number of digits"))
}

fn fill_randomly(bytes: &mut [u8]) -> Outcome<()> {
    getrandom::fill(bytes).map_err(|error| failure!("the system gives no random bytes: {error}"))
}
