//! Error values.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::trace::{Mark, Traced, Tracer};
use super::{Dict, Position, Text, Word};
use crate::budget::{self, Charge, Footprint};

/// The data of a failure or an error. Whether it is live is the evaluator's business.
#[derive(Default)]
pub struct ErrorValue {
    pub status: i64,
    pub message: Text,
    pub kind: Option<Word>,
    pub cause: Option<Rc<ErrorValue>>,
    pub details: Option<Dict>,
    /// What a diagnostic adds. No script can see it.
    pub trail: RefCell<Trail>,
    mark: Mark,
    _footprint: Footprint<Self>,
}

/// Where an error arose and the way it took from there.
#[derive(Default)]
pub struct Trail {
    pub position: Option<Position>,
    /// Where a failure became an error because nothing handled it.
    pub escalated_at: Option<Position>,
    /// The calls that it left, innermost first.
    pub calls: Vec<CallSite>,
    pub help: Option<String>,
    /// An unbound word, with the context in which to look for a likelier one when the error is reported.
    pub unbound: Option<(Word, std::rc::Weak<super::ContextData>)>,
    /// A host function's own error.
    pub source: Option<Arc<dyn std::error::Error + Send + Sync>>,
    pub charge: Charge,
}

#[derive(Clone)]
pub struct CallSite {
    pub position: Position,
    /// How many calls in a row were made from here.
    pub repeats: usize,
    /// Whether it is no call, but the start of the task in which the calls before it were made.
    pub starts_task: bool,
}

impl ErrorValue {
    pub fn new(message: impl Into<Text>) -> Self {
        let (status, kind, cause, details, trail, mark, _footprint) = Default::default();
        Self { status, message: message.into(), kind, cause, details, trail, mark, _footprint }
    }

    pub fn with_status(mut self, status: i64) -> Self {
        self.status = status;
        self
    }

    pub fn with_cause(mut self, cause: Rc<Self>) -> Self {
        self.cause = Some(cause);
        self
    }

    pub fn with_details(mut self, details: Dict) -> Self {
        self.details = Some(details);
        self
    }

    /// This error and its causes, outermost first.
    pub fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |error| error.cause.as_deref())
    }
}

impl Trail {
    /// Whether the last place that it passed lies in another source, as when it leaves `load` or `Import`.
    pub fn comes_from_outside(&self, source: &Rc<super::Source>) -> bool {
        let last = self.calls.last().map(|call| &call.position).or(self.position.as_ref());
        last.is_some_and(|last| !Rc::ptr_eq(&last.source, source))
    }

    #[cfg(feature = "tasks")]
    pub fn add_task_start(&mut self, position: Position) {
        self.charge.add(size_of::<CallSite>());
        self.calls.push(CallSite { position, repeats: 1, starts_task: true });
    }

    pub fn add_call(&mut self, position: Position) {
        match self.calls.last_mut() {
            Some(last)
                if last.position.span == position.span
                    && Rc::ptr_eq(&last.position.source, &position.source) =>
            {
                last.repeats += 1;
            }
            _ => {
                self.charge.add(size_of::<CallSite>());
                self.calls.push(CallSite { position, repeats: 1, starts_task: false });
            }
        }
    }
}

impl Traced for ErrorValue {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.cause.as_ref().inspect(|cause| tracer.edge(cause));
        self.details.as_ref().inspect(|details| details.trace_into(tracer));
    }
}

impl Drop for ErrorValue {
    fn drop(&mut self) {
        budget::release(self.cause.take());
    }
}
