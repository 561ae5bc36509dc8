//! From bytes to text. A byte-order mark names the encoding and is dropped; else the script or the server may.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use crate::budget;
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::modules::support::Options;
use crate::value::{Text, Value};

#[derive(Clone, Copy, Default)]
pub struct Decoding {
    pub encoding: Option<&'static Encoding>,
    /// What a server says. Many say Latin-1 and send UTF-8, so it counts only for bytes that are not UTF-8.
    pub declared: Option<&'static Encoding>,
    /// Whether a bad byte becomes U+FFFD.
    pub is_lossy: bool,
}

/// The encoding that the option `encoding` names.
pub fn chosen_encoding(options: &Options) -> Outcome<Option<&'static Encoding>> {
    let named = |label: Text| {
        let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        known(&label).or_else(|| known(&label.replace(['-', '_'], ""))).ok_or_else(|| {
            failure!("there is no encoding \"{label:.40}\"")
                .with_help("the names are those of the web: \"windows-1252\", \"iso-8859-2\", \"utf-16le\", \"shift_jis\"")
        })
    };
    options.get("encoding")?.map(named).transpose()
}

impl Decoding {
    pub fn of_options(m: &mut Machine, options: &Value) -> Outcome<Self> {
        let options = Options::of(m, options, &["encoding", "lossy"])?;
        let is_lossy = options.get("lossy")?.unwrap_or(false);
        Ok(Self { encoding: chosen_encoding(&options)?, declared: None, is_lossy })
    }

    pub fn of_charset(label: &str) -> Self {
        match Encoding::for_label_no_replacement(label.as_bytes()) {
            Some(encoding) if !encoding.is_ascii_compatible() => {
                Self { encoding: Some(encoding), ..Self::default() }
            }
            declared => Self { declared, ..Self::default() },
        }
    }

    /// This one, with what it leaves open taken from another.
    pub fn or(self, other: Self) -> Self {
        Self { encoding: self.encoding.or(other.encoding), declared: other.declared, ..self }
    }

    /// Obeys a byte-order mark at the start of a text, and gives its length.
    pub fn take_mark(&mut self, bytes: &[u8]) -> usize {
        let Some((encoding, len)) = Encoding::for_bom(bytes) else { return 0 };
        self.encoding = Some(encoding);
        len
    }

    /// `origin` and `first_line` say where the bytes are from, for the failure.
    pub fn decode<'b>(self, bytes: &'b [u8], origin: &str, first_line: usize) -> Outcome<Cow<'b, str>> {
        if self.encoding.is_none_or(|encoding| encoding == UTF_8)
            && let Ok(text) = str::from_utf8(bytes)
        {
            return Ok(text.into());
        }
        let encoding = self.encoding.or(self.declared).unwrap_or(UTF_8);
        budget::reserve(bytes.len().saturating_mul(3))?;
        let (text, has_errors) = encoding.decode_without_bom_handling(bytes);
        budget::reserve_text(text.len())?;
        if has_errors && !self.is_lossy {
            return Err(undecodable(origin, first_line - 1 + line_of_first_fault(bytes, encoding), encoding));
        }
        Ok(text)
    }
}

/// The line, from 1, of the first bytes that are not valid in an encoding.
pub fn line_of_first_fault(bytes: &[u8], encoding: &'static Encoding) -> usize {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut valid = String::with_capacity(room.unwrap_or_default());
    let _ = decoder.decode_to_string_without_replacement(bytes, &mut valid, true);
    valid.matches(if valid.contains('\n') { '\n' } else { '\r' }).count() + 1
}

#[cold]
fn undecodable(origin: &str, line: usize, encoding: &'static Encoding) -> Signal {
    failure!("cannot read `{origin:.300}` as text: line {line} is not {}", encoding.name()).with_help(
        "name the encoding with `Read\\with source { encoding: \"windows-1252\" }`, or replace the bad bytes with \
         `{ lossy: true }`; `for\\lines\\with` takes the same options",
    )
}
