//! The fields of a query or a form, and uploaded files.

use std::borrow::Cow;
use std::convert::Infallible;

use bytes::Bytes;
use futures_util::{FutureExt, stream};
use hyper::{Method, header};
use percent_encoding::percent_decode;

use super::wire::Request;
use crate::budget::{self, Charge};
use crate::eval::{Outcome, Signal, failure};

/// A field or a file of a multipart body.
pub struct Part {
    pub name: String,
    pub file_name: Option<String>,
    pub content: Bytes,
    _charge: Charge,
}

/// How a request's body holds fields.
pub enum Encoding<'a> {
    Url,
    /// With the whole of the type, which names the boundary.
    Multipart(&'a str),
}

impl<'a> Encoding<'a> {
    pub fn of(request: &'a Request) -> Option<Self> {
        let content_type = request.headers().get(header::CONTENT_TYPE)?.to_str().ok()?;
        let is = |name: &str| {
            content_type.split(';').next().is_some_and(|it| it.trim().eq_ignore_ascii_case(name))
        };
        if !matches!(*request.method(), Method::POST | Method::PUT | Method::PATCH) {
            None
        } else if is("application/x-www-form-urlencoded") {
            Some(Self::Url)
        } else {
            is("multipart/form-data").then_some(Self::Multipart(content_type))
        }
    }
}

fn decode(text: &[u8]) -> Cow<'_, [u8]> {
    if !text.contains(&b'+') {
        return percent_decode(text).into();
    }
    let spaced: Vec<_> = text.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_decode(&spaced).collect()
}

/// A name and its value, decoded.
pub type Field<'a> = (Cow<'a, [u8]>, Cow<'a, [u8]>);

/// The pairs of `a=1&b=2`. A broken escape anywhere is a failure that names `origin`.
pub fn url_encoded<'a>(text: &'a [u8], origin: &str) -> Outcome<impl Iterator<Item = Field<'a>> + use<'a>> {
    budget::work(text.len() / 16)?;
    let is_escape =
        |at: usize| text.get(at + 1..at + 3).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    if !memchr::memchr_iter(b'%', text).all(is_escape) {
        return Err(failure!("the {origin} is malformed: a `%` is not followed by two hex digits"));
    }
    Ok(text.split(|&byte| byte == b'&').filter(|pair| !pair.is_empty()).map(|pair| {
        let (name, value) =
            memchr::memchr(b'=', pair).map_or((pair, &[][..]), |at| (&pair[..at], &pair[at + 1..]));
        (decode(name), decode(value))
    }))
}

pub fn parts(content_type: &str, body: &Bytes) -> Outcome<Vec<Part>> {
    fn malformed(fault: multer::Error) -> Signal {
        failure!("the multipart body is malformed: {fault}")
    }
    let boundary = multer::parse_boundary(content_type).map_err(malformed)?;
    let mut multipart = multer::Multipart::new(stream::iter([Ok::<_, Infallible>(body.clone())]), boundary);
    let reading = async {
        let mut parts = Vec::new();
        while let Some(field) = multipart.next_field().await.map_err(malformed)? {
            let name = field.name().unwrap_or_default().to_owned();
            // A browser sends an empty name for a file that was not chosen.
            let file_name = field.file_name().filter(|name| !name.is_empty()).map(str::to_owned);
            let content = field.bytes().await.map_err(malformed)?;
            budget::work(1)?;
            let _charge = Charge::reserved(size_of::<Part>() + name.len() + content.len())?;
            parts.extend((!name.is_empty()).then_some(Part { name, file_name, content, _charge }));
        }
        Ok(parts)
    };
    // The whole body is there, so only one that ends too soon leaves the parser waiting.
    reading.now_or_never().unwrap_or_else(|| Err(malformed(multer::Error::IncompleteStream)))
}
