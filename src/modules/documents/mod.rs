//! Documents: markdown, HTML, XML, xlsx and legacy encodings. No word fetches anything that a document refers to.

mod encoding;
mod html;
mod markdown;
mod walking;
pub mod xlsx;

use crate::eval::{Family, Mismatch, Param, Signal, failure};
use crate::value::Value;

pub const FAMILIES: &[Family] = &[
    markdown::FAMILY,
    html::FAMILY,
    walking::XML_FAMILY,
    walking::HTML_FAMILY,
    xlsx::FAMILY,
    encoding::FAMILY,
];

/// The deepest that a document's elements may nest.
const MAX_DEPTH: usize = 1000;

fn too_deep(what: &str) -> Signal {
    failure!("the {what} is nested more than {MAX_DEPTH} elements deep")
}

/// An argument that is bytes, or a string that stands for its UTF-8.
struct Raw<'a>(&'a [u8]);

impl<'a> Param<'a> for Raw<'a> {
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch> {
        match <&Value>::from_value(value)? {
            Value::Bytes(bytes) => Ok(Self(bytes)),
            Value::String(text) => Ok(Self(text.as_bytes())),
            other => Err(Mismatch::new("bytes or string", other)),
        }
    }
}
