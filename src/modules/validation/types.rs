//! The rules that check a value's type, and convert it if they can.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::budget::Charged;
use crate::value::{Form, Value};
use crate::words::numbers::numerals::Numeral;

/// Gives the converted value, if it passes.
pub type Conversion = fn(&Value) -> Option<Value>;

pub fn conversion(name: &str) -> Option<Conversion> {
    Some(match name {
        "integer" => integer,
        "decimal" => decimal,
        "string" => string,
        "email" => email,
        "date" => date,
        "boolean" => boolean,
        "block" => |value| matches!(value, Value::Block(_)).then(|| value.clone()),
        "word" => word,
        "uri" => uri,
        _ => return None,
    })
}

pub fn integer(value: &Value) -> Option<Value> {
    match value {
        Value::Integer(_) => Some(value.clone()),
        Value::String(text) => text.parse().ok().map(Value::Integer),
        _ => None,
    }
}

pub fn decimal(value: &Value) -> Option<Value> {
    let number = match value {
        Value::String(text) => {
            Numeral::of(text).and(text.parse().ok()).filter(|number: &f64| number.is_finite())
        }
        other => other.as_f64(),
    };
    number.map(Value::from)
}

pub fn string(value: &Value) -> Option<Value> {
    match value {
        Value::String(_) => Some(value.clone()),
        Value::Integer(integer) => Some(integer.to_string().into()),
        _ => None,
    }
}

fn email(value: &Value) -> Option<Value> {
    let (Value::String(text) | Value::Email(text)) = value else { return None };
    let named = text.strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
    let address = named.map_or(text.as_str(), |(_, address)| address);
    let is_atom = |atom: &str| {
        !atom.is_empty()
            && !atom.contains(|c: char| c.is_whitespace() || c.is_control() || "()<>[]:;@\\,\"".contains(c))
    };
    let (local, domain) = address.split_once('@')?;
    local.split('.').chain(domain.split('.')).all(is_atom).then(|| address.into())
}

fn date(value: &Value) -> Option<Value> {
    let text = match value {
        Value::String(text) => text,
        Value::Date(_) => return Some(value.clone()),
        _ => return None,
    };
    let shape = text.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
    let layouts = [("0000-00-00", "%Y-%m-%d"), ("00.00.0000", "%d.%m.%Y")];
    let (_, format) = layouts.into_iter().find(|(digits, _)| shape.clone().eq(digits.bytes()))?;
    let midnight = Date::strptime(format, text.as_str()).ok()?.to_zoned_datetime(TimeZone::UTC).ok()?;
    Some(Value::Date(Charged::shared(midnight)))
}

pub fn boolean(value: &Value) -> Option<Value> {
    let is_one_of = |text: &str, names: [&str; 3]| names.iter().any(|name| text.eq_ignore_ascii_case(name));
    match value {
        Value::Integer(integer) => Some(*integer != 0),
        Value::String(text) if is_one_of(text, ["true", "yes", "1"]) => Some(true),
        Value::String(text) if is_one_of(text, ["false", "no", "0"]) => Some(false),
        other => other.as_bool(),
    }
    .map(Value::from)
}

fn word(value: &Value) -> Option<Value> {
    let is_word = match value {
        Value::Token(token) => {
            matches!(token.form, Form::Lit | Form::Set | Form::Get | Form::Op | Form::Dot | Form::Pipe)
        }
        other => matches!(other, Value::Word(_)),
    };
    is_word.then(|| value.clone())
}

fn uri(value: &Value) -> Option<Value> {
    let is_uri = match value {
        Value::String(text) => text.contains("://") || text.starts_with('%'),
        other => matches!(other, Value::Uri(_)),
    };
    is_uri.then(|| value.clone())
}
