//! The escapes of string literals.

use crate::budget::{self, Refusal};
use crate::value::{Text, TextBuf};

/// The string that the text between two quotes stands for.
pub fn unescape(mut rest: &str) -> Result<Text, Refusal> {
    let mut text = TextBuf::with_capacity(rest.len())?;
    while let Some(at) = memchr::memchr(b'\\', rest.as_bytes()) {
        budget::work(1)?;
        text.push_str(&rest[..at])?;
        let (character, len) = escape(&rest.as_bytes()[at..]);
        text.push(character)?;
        rest = &rest[at + len..];
    }
    text.push_str(rest)?;
    Ok(text.into())
}

/// The character that the escape at the start of `input` gives, and the length of that escape.
fn escape(input: &[u8]) -> (char, usize) {
    match input.get(1) {
        Some(b'n') => ('\n', 2),
        Some(b'r') => ('\r', 2),
        Some(b't') => ('\t', 2),
        Some(b'e') => ('\x1b', 2),
        Some(b'"') => ('"', 2),
        Some(b'\\') => ('\\', 2),
        _ => hex_character(input).unwrap_or(('\\', 1)),
    }
}

/// Reads `\xHH` escapes in a row as one UTF-8 sequence, or else the first of them as a code point.
fn hex_character(input: &[u8]) -> Option<(char, usize)> {
    const WIDTH: usize = r"\xHH".len();
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |escape: &[u8]| match *escape {
        [b'\\', b'x', high, low] => Some((digit(high)? * 16 + digit(low)?) as u8),
        _ => None,
    };
    let bytes: Vec<u8> = input.chunks(WIDTH).take(4).map_while(byte).collect();
    Some(match bytes.utf8_chunks().next()?.valid().chars().next() {
        Some(character) => (character, character.len_utf8() * WIDTH),
        None => (char::from(*bytes.first()?), WIDTH),
    })
}
