//! A text, its code, and the editor's way to count in it: by line and UTF-16 unit.

use std::path::PathBuf;
use std::rc::Rc;

use serde_json::{Value as Json, json};

use crate::host::Error;
use crate::syntax;
use crate::value::{Series, Span};

/// Every line of it ends in LF, which changes no position.
pub struct Text {
    pub contents: String,
    line_starts: Vec<u32>,
    /// The end of each character beyond ASCII, and by how much the bytes outnumber the units up to there.
    wide: Vec<(u32, u32)>,
}

impl Text {
    pub fn new(contents: &str) -> Self {
        let contents = contents.replace("\r\n", "\n").replace('\r', "\n");
        let breaks = memchr::memchr_iter(b'\n', contents.as_bytes()).map(|at| at as u32 + 1);
        let wide = contents.char_indices().filter(|(_, it)| !it.is_ascii()).scan(0, |surplus, (at, it)| {
            *surplus += (it.len_utf8() - it.len_utf16()) as u32;
            Some(((at + it.len_utf8()) as u32, *surplus))
        });
        Self { line_starts: std::iter::once(0).chain(breaks).collect(), wide: wide.collect(), contents }
    }

    pub fn at(&self, span: Span) -> &str {
        self.contents.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    fn units_before(&self, offset: u32) -> u32 {
        let earlier = &self.wide[..self.wide.partition_point(|&(end, _)| end <= offset)];
        offset - earlier.last().map_or(0, |&(_, surplus)| surplus)
    }

    pub fn line_and_column(&self, offset: u32) -> (u32, u32) {
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        (line as u32, self.units_before(offset) - self.units_before(self.line_starts[line]))
    }

    /// Without its line break.
    pub fn line(&self, number: usize) -> Span {
        let len = self.contents.len() as u32;
        let start = self.line_starts.get(number).copied().unwrap_or(len);
        Span { start, end: self.line_starts.get(number.saturating_add(1)).map_or(len, |next| next - 1) }
    }

    pub fn position(&self, offset: u32) -> Json {
        let (line, character) = self.line_and_column(offset);
        json!({ "line": line, "character": character })
    }

    pub fn range(&self, span: Span) -> Json {
        object([("start", self.position(span.start)), ("end", self.position(span.end))])
    }

    pub fn edit(&self, span: Span, new_text: &str) -> Json {
        object([("range", self.range(span)), ("newText", new_text.into())])
    }

    /// A position past the end of its line, or of the text, stands for that end.
    pub fn offset(&self, position: &Json) -> Option<u32> {
        let line = self.line(usize::try_from(position["line"].as_u64()?).ok()?);
        let mut left = position["character"].as_u64()?;
        let reached = self.at(line).char_indices().find(|(_, character)| {
            left.checked_sub(character.len_utf16() as u64).map(|rest| left = rest).is_none()
        });
        Some(reached.map_or(line.end, |(at, _)| line.start + at as u32))
    }

    pub fn span(&self, range: &Json) -> Option<Span> {
        let (start, end) = (self.offset(&range["start"])?, self.offset(&range["end"])?);
        Some(Span { start: start.min(end), end: start.max(end) })
    }

    /// Applies one of the `contentChanges` of `didChange`.
    pub fn changed(&self, change: &Json) -> Option<Self> {
        let new = change["text"].as_str()?;
        if change["range"].is_null() {
            return Some(Self::new(new));
        }
        let Span { start, end } = self.span(&change["range"])?;
        Some(Self::new(&[&self.contents[..start as usize], new, &self.contents[end as usize..]].concat()))
    }
}

/// Unlike `json!`, it does not copy its values.
pub fn object<const N: usize>(entries: [(&str, Json); N]) -> Json {
    entries.into_iter().collect()
}

/// A cursor at either end of a span touches it.
pub fn touches(span: Span, offset: u32) -> bool {
    (span.start..=span.end).contains(&offset)
}

pub fn overlaps(one: Span, other: Span) -> bool {
    one.start <= other.end && other.start <= one.end
}

pub struct File {
    pub uri: String,
    pub path: PathBuf,
    pub text: Rc<Text>,
    /// What the lexer is given: the text, with as many blanks in place of a byte-order mark.
    pub source: String,
    /// Mended, if there is an error.
    pub code: Series,
    pub error: Option<Error>,
}

impl File {
    pub fn new(uri: String, path: PathBuf, text: Rc<Text>) -> Self {
        let name = path.display().to_string();
        let source = text
            .contents
            .strip_prefix('\u{feff}')
            .map_or_else(|| text.contents.clone(), |rest| format!("   {rest}"));
        let (code, error) = match syntax::load(&name, &source) {
            Ok(code) => (code, None),
            Err(error) => (syntax::load_mended(&name, &source), Some(Error::from_load_error(error))),
        };
        Self { uri, path, text, source, code, error }
    }

    pub fn location(&self, span: Span) -> Json {
        object([("uri", self.uri.as_str().into()), ("range", self.text.range(span))])
    }
}
