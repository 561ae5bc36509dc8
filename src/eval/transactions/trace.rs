//! The guarded words that an outsider has read.
//!
//! A statement's text cannot tell where a parameter or an injected value has come from, as in `c/set c/n + 1`. So while a
//! task is an outsider to some transaction on a context, it runs plain code that leaves a [`Trace`] of its reads. A
//! statement that replaces such a word, with anything but a literal, counts as having read it.

use super::reads::Places;
use super::{Place, Reading, Statement, search};
use crate::eval::Machine;

/// The guarded words that a task has read since its last wait.
#[derive(Default)]
pub struct Trace(Places);

impl Machine<'_> {
    /// Plain code calls this before it looks up the first of the tokens. The others may be `-> 'key`.
    pub(in crate::eval) fn trace_read(&mut self, lookup: &Statement) {
        if self.fuel.is_tracing {
            let known = std::mem::take(&mut self.trace.0);
            self.trace.0 = search::add_lookup(known, self.context(), &lookup.tokens);
        }
    }

    /// Whether the write that comes next replaces a word with a value that may have been made from it. No reads are traced
    /// for the lock on a word, which is too common for that, so there any value may have been.
    pub(super) fn may_have_read(&mut self, target: Place<'_>) -> bool {
        let Some(Reading::Statement(statement)) = &self.reading else { return false };
        statement.replaces
            && !statement.writes_literal()
            && (self.fuel.is_tracing && self.trace.0.has(target) || self.lock_that_bars(target).is_some())
    }

    #[inline]
    pub(in crate::eval) fn forget_trace(&mut self) {
        if !self.trace.0.is_empty() {
            self.trace = Trace::default();
        }
    }
}
