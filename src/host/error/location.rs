//! A place in a source, with as much of its line as a diagnostic shows.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};

use crate::value::Position;

/// How many bytes of a long line are kept on each side of the start of the token.
const MARGIN: usize = 100;

/// A token in a source. It shows as `file:line:column`.
///
/// ```
/// let error = secale::Engine::new().load("menu.rye", "čaj: 1\n\"žito\" 2x").unwrap_err();
/// assert_eq!(error.location().unwrap().to_string(), "menu.rye:2:8");
/// ```
#[derive(Clone, Debug)]
pub struct Location {
    file: Arc<str>,
    line: usize,
    column: usize,
    span: Range<usize>,
    /// The line around the token.
    pub(crate) excerpt: String,
    excerpt_start: usize,
}

impl Location {
    /// The name under which the source was loaded.
    ///
    /// ```
    /// let error = secale::Engine::new().load("rules.rye", "1+2").unwrap_err();
    /// assert_eq!(error.location().unwrap().file(), "rules.rye");
    /// ```
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, from 1.
    ///
    /// ```
    /// let error = secale::Engine::new().load("rules.rye", "1\r\n1+2").unwrap_err();
    /// assert_eq!(error.location().unwrap().line(), 2);
    /// ```
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column, from 1, in characters.
    ///
    /// ```
    /// let error = secale::Engine::new().load("rules.rye", "čaj 1+2").unwrap_err();
    /// assert_eq!(error.location().unwrap().column(), 5);
    /// ```
    pub fn column(&self) -> usize {
        self.column
    }

    /// The bytes of the token in the source, read as UTF-8 with no byte-order mark and with LF for CRLF.
    ///
    /// ```
    /// let error = secale::Engine::new().load("rules.rye", "čaj 1+2").unwrap_err();
    /// assert_eq!(error.location().unwrap().span(), 5..8);
    /// ```
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    pub(crate) fn of(position: &Position) -> Self {
        let text = &*position.source.text;
        let start = text.floor_char_boundary(position.span.start as usize);
        let before = &text[text.floor_char_boundary(start.saturating_sub(MARGIN))..start];
        let after = &text[start..text.floor_char_boundary(start + MARGIN)];
        let before = before.rsplit(['\r', '\n']).next().unwrap_or_default();
        let after = after.split(['\r', '\n']).next().unwrap_or_default();
        // A script must not steer the terminal of whoever reads the report.
        let excerpt = [before, after].concat().replace(|c: char| c.is_ascii_control() && c != '\t', "?");
        let (line, column) = position.line_and_column();
        let (file, span) = (position.source.name.clone(), start..position.span.end as usize);
        Self { file, line, column, span, excerpt, excerpt_start: start - before.len() }
    }

    /// The bytes of the token, counted from the start of the excerpt.
    #[cfg(feature = "console")]
    pub(crate) fn span_in_excerpt(&self) -> Range<usize> {
        self.span.start - self.excerpt_start..self.span.end.saturating_sub(self.excerpt_start)
    }

    /// Marks the part of the token that the excerpt has.
    pub(crate) fn labels(&self) -> Box<dyn Iterator<Item = LabeledSpan>> {
        let end = self.span.end.min(self.excerpt_start + self.excerpt.len());
        Box::new(std::iter::once(LabeledSpan::new_primary_with_span(None, self.span.start..end)))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Gives the excerpt whatever is asked for. Reading the whole source, miette would count columns in bytes, and show
/// a line of any length.
impl SourceCode for Location {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (name, span) = (self.file.to_string(), (self.excerpt_start, self.excerpt.len()).into());
        Ok(Box::new(MietteSpanContents::new_named(
            name,
            self.excerpt.as_bytes(),
            span,
            self.line - 1,
            self.column - 1,
            1,
        )))
    }
}
