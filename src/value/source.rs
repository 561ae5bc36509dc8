//! Where code came from.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use crate::budget::Charge;

/// A loaded text. Its parts are `Arc`s because an error takes them along to other threads.
pub struct Source {
    pub name: Arc<str>,
    pub text: Arc<str>,
    /// Where the tokens begin that a warning has been given for.
    warned: RefCell<BTreeSet<u32>>,
    _charge: Charge,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Rc<Self> {
        Rc::new(Self {
            name: name.into(),
            text: text.into(),
            warned: RefCell::default(),
            _charge: Charge::new(name.len() + text.len()),
        })
    }
}

/// A range of bytes in a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

#[derive(Clone)]
pub struct Position {
    pub source: Rc<Source>,
    pub span: Span,
}

impl Position {
    /// Records a warning here, and tells whether it is the first.
    pub fn note_warning(&self) -> bool {
        self.source.warned.borrow_mut().insert(self.span.start)
    }

    /// The line and the column of the start, both from 1. Columns count characters.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = self.source.text.get(..self.span.start as usize).unwrap_or_default();
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }
}

/// The place of each item of a loaded block.
pub struct Origin {
    pub source: Rc<Source>,
    pub spans: Box<[Span]>,
}
