//! Cutting text into records and fields.
//!
//! Quoting follows RFC 4180, loosened as spreadsheets loosen it: a quote inside a bare field is text, and spaces may
//! stand around a quoted field. No crate reads `a, "x, y"` as two fields.

use crate::budget;
use crate::eval::{Outcome, Signal, failure};

#[derive(Clone, Copy)]
pub struct Field<'t> {
    /// Without the quotes around it, but with the doubled ones inside.
    pub text: &'t str,
    pub is_quoted: bool,
}

impl Field<'_> {
    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    /// Whether nothing but spaces was written, not even quotes.
    pub fn is_absent(&self) -> bool {
        !self.is_quoted && self.text.bytes().all(|byte| byte == b' ')
    }
}

#[derive(Clone, Default)]
pub struct Record<'t> {
    pub fields: Vec<Field<'t>>,
    /// The byte at which it starts.
    pub start: usize,
}

impl Record<'_> {
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// Whether it is a line of nothing but separators and spaces.
    pub fn is_absent(&self) -> bool {
        self.fields.iter().all(Field::is_absent)
    }

    pub fn ends_with_separator(&self) -> bool {
        self.len() > 1 && self.fields.last().is_some_and(Field::is_absent)
    }
}

pub struct Records<'t> {
    text: &'t str,
    at: usize,
    separator: char,
    /// The first byte of the separator.
    lead: u8,
}

impl<'t> Records<'t> {
    pub fn new(text: &'t str, start: usize, separator: char) -> Self {
        Self { text, at: start, separator, lead: separator.encode_utf8(&mut [0; 4]).as_bytes()[0] }
    }

    /// Reads the next record that is no empty line, and tells whether there was one.
    pub fn read(&mut self, record: &mut Record<'t>) -> Outcome<bool> {
        while self.at < self.text.len() {
            record.fields.clear();
            record.start = self.at;
            loop {
                budget::work(1)?;
                if record.len() == record.fields.capacity() {
                    budget::reserve(2 * size_of_val(&*record.fields))?;
                }
                record.fields.push(self.field().map_err(|cause| at_line(self.text, record.start, cause))?);
                if !self.text[self.at..].starts_with(self.separator) {
                    break;
                }
                self.at += self.separator.len_utf8();
            }
            self.at = after_line(self.text, self.at);
            if record.len() > 1 || !record.is_absent() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    fn field(&mut self) -> Result<Field<'t>, &'static str> {
        let rest = &self.text[self.at..];
        let indent = self.spaces_at(self.at);
        if rest.as_bytes().get(indent) == Some(&b'"') {
            match self.quoted(self.at + indent + 1) {
                Err(_) if indent > 0 => {}
                quoted => return quoted,
            }
        }
        let is_end = |&(at, byte): &(usize, u8)| {
            matches!(byte, b'\r' | b'\n') || byte == self.lead && rest[at..].starts_with(self.separator)
        };
        let len = rest.bytes().enumerate().find(is_end).map_or(rest.len(), |(at, _)| at);
        self.at += len;
        Ok(Field { text: &rest[..len], is_quoted: false })
    }

    fn quoted(&mut self, start: usize) -> Result<Field<'t>, &'static str> {
        let (bytes, mut end) = (self.text.as_bytes(), start);
        loop {
            end += memchr::memchr(b'"', &bytes[end..]).ok_or("a quote is never closed")?;
            if bytes.get(end + 1) != Some(&b'"') {
                break;
            }
            end += 2;
        }
        let after = end + 1 + self.spaces_at(end + 1);
        if self.text[after..].starts_with(|next| !['\r', '\n', self.separator].contains(&next)) {
            return Err("there is text after a closing quote");
        }
        self.at = after;
        Ok(Field { text: &self.text[start..end], is_quoted: true })
    }

    fn spaces_at(&self, at: usize) -> usize {
        self.text.as_bytes()[at..].iter().take_while(|&&byte| byte == b' ' && byte != self.lead).count()
    }
}

/// The start of the line after the one that holds `at`.
pub fn after_line(text: &str, at: usize) -> usize {
    match memchr::memchr2(b'\r', b'\n', &text.as_bytes()[at..]) {
        Some(len) if text[at + len..].starts_with("\r\n") => at + len + 2,
        Some(len) => at + len + 1,
        None => text.len(),
    }
}

/// The line, from 1, that starts at a byte.
pub fn line_at(text: &str, start: usize) -> usize {
    std::iter::successors(Some(0), |&at| (at < start).then(|| after_line(text, at))).count()
}

#[cold]
pub fn at_line(text: &str, start: usize, cause: &str) -> Signal {
    failure!("line {}: {cause}", line_at(text, start))
}
