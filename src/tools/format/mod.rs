//! The formatter. It changes only the spaces and tabs between tokens, so the result loads as the same block.
//!
//! It lays out the text that the loader sees, and then gives each line its own end back, and the file its encoding.

mod layout;

use std::io::Write;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE};
pub use layout::lay_out;

use crate::budget::MAX_TEXT;
use crate::host::Error;
use crate::modules::files::saving::{self, Privacy};
use crate::syntax;

/// The formatted bytes of a source file, or the reason why it does not load. `name` is what diagnostics call it.
pub fn format(name: &str, bytes: &[u8]) -> Result<Vec<u8>, Error> {
    let text = syntax::decode(name, bytes).map_err(Error::from_load_error)?;
    syntax::load(name, &text).map_err(Error::from_load_error)?;
    let too_long = || Error::new(format!("{name} is nested so deeply that it would be too long to load"));
    let laid_out = lay_out(&text).ok_or_else(too_long)?;

    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let (original, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let mut formatted = bytes[..mark].to_vec();
    for (line, was) in laid_out.split_inclusive('\n').zip(original.split_inclusive('\n')) {
        match line.strip_suffix('\n') {
            Some(line) if was.ends_with("\r\n") => {
                encode(line, encoding, &mut formatted);
                encode("\r\n", encoding, &mut formatted);
            }
            _ => encode(line, encoding, &mut formatted),
        }
    }
    if formatted.len() > MAX_TEXT { Err(too_long()) } else { Ok(formatted) }
}

fn encode(text: &str, encoding: &'static Encoding, bytes: &mut Vec<u8>) {
    if encoding == UTF_8 {
        bytes.extend(text.as_bytes());
    } else {
        let unit = if encoding == UTF_16BE { u16::to_be_bytes } else { u16::to_le_bytes };
        bytes.extend(text.encode_utf16().flat_map(unit));
    }
}

/// Replaces a file atomically, as `Write` does.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<(), Error> {
    saving::replace(path, Privacy::Usual as u32, |file| file.write_all(contents))
        .map_err(|error| Error::new(format!("cannot write {}: {error}", path.display())))
}
