//! Source files as editors save them.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::LoadError;
use crate::budget::{self, MAX_TEXT};
use crate::value::Source;

const SAVE_AS_UTF_8: &str = "save the file as UTF-8";

/// The text of a source file: UTF-8, or UTF-16 with a byte-order mark. CRLF becomes LF.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String, LoadError> {
    if bytes.len() > MAX_TEXT {
        return Err(LoadError::new(format!("{name} is longer than a source may be, {} MiB", MAX_TEXT >> 20)));
    }
    budget::reserve_text(bytes.len())?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let bytes = &bytes[mark..];
    match encoding.decode_without_bom_handling_and_without_replacement(bytes) {
        Some(text) if !text.contains('\0') => Ok(text.replace("\r\n", "\n")),
        None if encoding != UTF_8 => {
            Err(LoadError::new(format!("{name} is marked as UTF-16, but is damaged")).help(SAVE_AS_UTF_8))
        }
        None if !is_binary(bytes) => Err(legacy_encoding(name, bytes)),
        _ => Err(LoadError::new(format!("{name} is a binary file, not Rye source text")).help(format!(
            "if it is text in UTF-32, or in UTF-16 without a byte-order mark, {SAVE_AS_UTF_8}"
        ))),
    }
}

fn is_binary(bytes: &[u8]) -> bool {
    bytes.iter().any(|byte| matches!(byte, 0..=7 | 14..=25))
}

/// Points at the first byte that is not UTF-8, and shows it as Windows-1252 would.
fn legacy_encoding(name: &str, bytes: &[u8]) -> LoadError {
    let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let rest = &bytes[valid.len()..];
    let line = rest.split(|byte| matches!(byte, b'\r' | b'\n')).next().unwrap_or_default();
    let (line, _) = WINDOWS_1252.decode_without_bom_handling(line);
    let character = line.chars().next().unwrap_or_default();
    LoadError::new(format!(
        "The file is not UTF-8: the byte 0x{:02X} looks like `{character}` in Windows-1252",
        rest.first().copied().unwrap_or_default()
    ))
    .help(SAVE_AS_UTF_8)
    .at(&Source::new(name, &format!("{valid}{line}")), valid.len()..valid.len() + character.len_utf8())
}
