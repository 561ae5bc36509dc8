//! Saying why a text is not JSON, in the terms of the one who wrote it.

use crate::eval::{Signal, failure};

/// The strings, marks and bare runs of a text, each with its offset. It need not be valid.
pub fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let rest = text[end..].trim_start();
        let is_mark = |character| "{}[],:".contains(character);
        let mut is_escaped = false;
        let len = match rest.chars().next()? {
            '"' => {
                let closes = |byte| {
                    let is_end = byte == b'\n' || byte == b'"' && !is_escaped;
                    is_escaped = byte == b'\\' && !is_escaped;
                    is_end
                };
                rest[1..].bytes().position(closes).map_or(rest.len(), |at| at + 2)
            }
            first if is_mark(first) => 1,
            _ => rest.find(|it: char| is_mark(it) || it == '"' || it.is_whitespace()).unwrap_or(rest.len()),
        };
        let start = text.len() - rest.len();
        end = start + len;
        Some((start, &rest[..len]))
    })
}

fn line_at(text: &str, offset: usize) -> usize {
    memchr::memchr_iter(b'\n', &text.as_bytes()[..offset]).count() + 1
}

/// The first integer with digits that no number here can hold, and its line.
pub fn oversized_integer(text: &str) -> Option<(&str, usize)> {
    let is_integer = |token: &str| token.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    let (at, token) = tokens(text).find(|(_, token)| is_integer(token) && token.parse::<i64>().is_err())?;
    Some((token, line_at(text, at)))
}

#[cold]
pub fn explain(text: &str, error: &serde_json::Error) -> Signal {
    let line_start: usize =
        text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let offset = line_start + error.column();
    let mut seen = tokens(text).take_while(|(at, _)| *at < offset);
    let [before, (at, token)] = seen.by_ref().fold([(0, ""); 2], |[_, last], next| [last, next]);
    let (at, cause, help) = match token {
        _ if token.contains("//") && !token.starts_with('"') || token.starts_with(['/', '#']) => {
            (at, "there is a comment", "JSON has no comments; remove it")
        }
        "]" | "}" if before.1 == "," => {
            (before.0, "there is a trailing comma", "remove the comma after the last item")
        }
        _ if token.starts_with('\'') => (at, "a string is in single quotes", "JSON takes only double quotes"),
        _ if token.starts_with(['“', '”', '„']) => {
            (at, "a string is in curly quotes", "use the straight quote \"")
        }
        "NaN" | "Infinity" | "-Infinity" | "None" | "True" | "False" | "undefined" => {
            return failure!("invalid JSON at line {}: `{token}` is no value", line_at(text, at))
                .with_help("the only bare words of JSON are `true`, `false` and `null`");
        }
        _ if error.is_eof() && !token.is_empty() => {
            (at, "the text is cut off", "a string or a bracket is still open")
        }
        "{" | "[" if matches!(before.1, "}" | "]") && error.to_string().starts_with("trailing") => {
            (at, "a second value follows the first", "`parse-json\\lines` reads a value on each line")
        }
        _ => return failure!("invalid JSON: {error}"),
    };
    failure!("invalid JSON at line {}: {cause}", line_at(text, at)).with_help(help)
}

/// The same for a value among several, which starts at `start`. A line that is cut off fails only in a later one.
#[cold]
pub fn explain_line(text: &str, start: usize, error: &serde_json::Error) -> Signal {
    let rest = text[start..].trim_start();
    let parsed = |line: &str| serde_json::from_str::<serde::de::IgnoredAny>(line);
    let mut lines = rest.lines().filter(|line| !line.trim().is_empty());
    let is_open = lines.next().is_some_and(|line| parsed(line).is_err_and(|error| error.is_eof()));
    let starts_a_record = |line: &str| line.starts_with(['{', '[']) && parsed(line).is_ok();
    if is_open && lines.next().is_none_or(starts_a_record) {
        return failure!(
            "invalid JSON at line {}: the line is cut off",
            line_at(text, text.len() - rest.len())
        )
        .with_help("a string or a bracket is still open at its end");
    }
    explain(text, error)
}
