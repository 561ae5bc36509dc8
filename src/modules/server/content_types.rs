//! The type of a body that does not name its own.

use std::path::Path;

pub const HTML: &str = "text/html; charset=utf-8";
const XML: &str = "text/xml; charset=utf-8";
const TEXT: &str = "text/plain; charset=utf-8";
const HTML_TAGS: [&str; 17] = [
    "!doctype html",
    "html",
    "head",
    "body",
    "title",
    "script",
    "style",
    "iframe",
    "h1",
    "div",
    "font",
    "table",
    "a",
    "b",
    "br",
    "p",
    "!--",
];
/// How much of a body decides its type.
pub const SAMPLE: usize = 64 << 10;

fn after<'a>(bytes: &'a [u8], start: &str) -> Option<&'a [u8]> {
    let (found, rest) = bytes.split_at_checked(start.len())?;
    found.eq_ignore_ascii_case(start.as_bytes()).then_some(rest)
}

pub fn of_start(body: &[u8]) -> &'static str {
    let sample = &body[..body.len().min(SAMPLE)];
    if let Some(tag) = after(sample.trim_ascii_start(), "<") {
        if HTML_TAGS.iter().any(|name| matches!(after(tag, name), Some([b' ' | b'>', ..]))) {
            return HTML;
        } else if after(tag, "?xml").is_some() {
            return XML;
        }
    }
    match str::from_utf8(sample) {
        // The end of a sample may cut a character.
        Err(fault) if fault.error_len().is_some() || sample.len() < SAMPLE => "application/octet-stream",
        _ => TEXT,
    }
}

pub fn of_extension(file: &Path) -> Option<&'static str> {
    Some(match file.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "html" | "htm" => HTML,
        "css" => "text/css; charset=utf-8",
        "js" | "mjs" => "text/javascript; charset=utf-8",
        "txt" => TEXT,
        "csv" => "text/csv; charset=utf-8",
        "xml" => XML,
        "json" => "application/json",
        "pdf" => "application/pdf",
        "wasm" => "application/wasm",
        "zip" => "application/zip",
        "png" => "image/png",
        "gif" => "image/gif",
        "webp" => "image/webp",
        "avif" => "image/avif",
        "jpeg" | "jpg" => "image/jpeg",
        "svg" => "image/svg+xml",
        _ => return None,
    })
}
