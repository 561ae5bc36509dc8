//! What is wrong with a text that does not load.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use crate::budget::Refusal;
use crate::value::{ErrorValue, Position, Source, Span};

/// Why a text did not load. Its `Display` form adds the line to the message.
pub struct LoadError {
    pub message: String,
    pub help: Option<String>,
    /// `None` if the fault lies in the text as a whole.
    pub position: Option<Position>,
    /// Whether more text could mend it, because a bracket or a backtick string is still open.
    pub is_incomplete: bool,
    /// The limit that stopped the loader, if the text itself may be sound.
    pub refusal: Option<Refusal>,
}

impl LoadError {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, position: None, is_incomplete: false, refusal: None }
    }

    pub(super) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub(super) fn at(self, source: &Rc<Source>, range: Range<usize>) -> Self {
        Self { position: Some(position(source, range)), ..self }
    }
}

pub(super) fn span(range: Range<usize>) -> Span {
    Span { start: range.start as u32, end: range.end as u32 }
}

pub(super) fn position(source: &Rc<Source>, range: Range<usize>) -> Position {
    Position { source: source.clone(), span: span(range) }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.position {
            Some(position) => write!(f, "{} (line {})", self.message, position.line_and_column().0),
            None => f.write_str(&self.message),
        }
    }
}

impl From<Refusal> for LoadError {
    fn from(refusal: Refusal) -> Self {
        Self { refusal: Some(refusal), ..Self::new(refusal.to_string()) }
    }
}

impl From<LoadError> for ErrorValue {
    fn from(error: LoadError) -> Self {
        let mut value = Self::new(error.to_string());
        let trail = value.trail.get_mut();
        (trail.position, trail.help) = (error.position, error.help);
        value
    }
}
