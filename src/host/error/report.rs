//! Turns the machine's signals into errors, and a host's errors into signals.

use std::fmt;
use std::sync::Arc;

use miette::{Diagnostic, LabeledSpan, Severity, SourceCode};

use super::hints::{self, Suggestion};
use super::{Error, ErrorKind, Location};
use crate::budget::Refusal;
use crate::eval::{Mismatch, Signal, Stop, failure};
use crate::host::LimitKind;
use crate::syntax::LoadError;
use crate::value::{CallSite, Context, ErrorValue, Value, Word};

/// How many calls are kept at each end of a long chain.
const CALLS_AT_EACH_END: usize = 5;
/// How many causes, and how many details, a message lists.
const LISTED: usize = 10;
/// The most bytes of any one text from a script that a message quotes.
const QUOTED: usize = 4000;
/// No longer word gets a suggestion.
const LONGEST_TYPO: usize = 64;

type Source = Arc<dyn std::error::Error + Send + Sync>;

#[derive(Clone)]
pub struct Report {
    pub kind: ErrorKind,
    pub limit: Option<LimitKind>,
    pub message: String,
    pub status: i64,
    pub help: Option<String>,
    pub location: Option<Location>,
    pub calls: Vec<Call>,
    pub source: Option<Source>,
    pub is_incomplete: bool,
    /// The types of a failed conversion, so that a host function can refuse an argument as a built-in does.
    mismatch: Option<Mismatch>,
    /// The way to the part of a value that did not convert, and how much of the message tells it.
    path: (String, usize),
}

/// A call, or a run of the same one.
#[derive(Clone, Debug)]
pub struct Call {
    pub location: Location,
    repeats: usize,
    starts_task: bool,
    /// How many calls were left out before this one.
    pub skipped: usize,
}

impl Report {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            limit: None,
            message: message.into(),
            status: 0,
            help: None,
            location: None,
            calls: Vec::new(),
            source: None,
            is_incomplete: false,
            mismatch: None,
            path: (String::new(), 0),
        }
    }

    pub fn finish(self) -> Error {
        Error(Arc::new(self))
    }

    fn of(kind: ErrorKind, error: &ErrorValue) -> Self {
        let trail = error.trail.borrow();
        let position = trail.position.as_ref().or(trail.escalated_at.as_ref());
        let suggestion = || {
            let (word, context) = trail.unbound.as_ref()?;
            suggest(word, &Context::upgrade(context)?)
        };
        Self {
            status: error.status,
            help: hints::for_message(&error.message).or_else(|| trail.help.clone()).or_else(suggestion),
            location: position.map(Location::of),
            calls: fold(&trail.calls),
            source: error.chain().find_map(|error| error.trail.borrow().source.clone()),
            ..Self::new(kind, describe(error, kind))
        }
    }
}

impl Error {
    pub(crate) fn from_signal(signal: Signal) -> Self {
        Self::describing(&signal)
    }

    #[cold]
    pub(crate) fn describing(signal: &Signal) -> Self {
        let kind = match signal.stop() {
            Stop::Exit(status) => {
                return Report::new(
                    ErrorKind::Exit(*status),
                    format!("the script exited with status {status}"),
                )
                .finish();
            }
            Stop::Halt(refusal, _) => kind_of(*refusal),
            Stop::Failure(_) | Stop::Escalated(_) => ErrorKind::Failure,
            _ => ErrorKind::Runtime,
        };
        match signal.error_value() {
            Some(error) => {
                let limit =
                    if let Stop::Halt(refusal, _) = signal.stop() { LimitKind::of(*refusal) } else { None };
                Report { limit, ..Report::of(kind, error) }.finish()
            }
            None => Self::runtime("the code returned before its end"),
        }
    }

    pub(crate) fn from_warning(warning: &ErrorValue) -> Self {
        Report::of(ErrorKind::Warning, warning).finish()
    }

    pub(crate) fn from_load_error(error: LoadError) -> Self {
        let report = Report::new(error.refusal.map_or(ErrorKind::Syntax, kind_of), error.to_string());
        let location = error.position.as_ref().map(Location::of);
        let limit = error.refusal.and_then(LimitKind::of);
        Report { limit, location, help: error.help, is_incomplete: error.is_incomplete, ..report }.finish()
    }

    /// The error that a host function returned.
    #[cold]
    pub(crate) fn from_host(error: Box<dyn std::error::Error + Send + Sync>) -> Self {
        match error.downcast::<Self>() {
            Ok(own) => *own,
            Err(foreign) => {
                let report = Report::new(ErrorKind::Failure, foreign.to_string());
                Report { source: Some(foreign.into()), ..report }.finish()
            }
        }
    }

    #[cold]
    pub(crate) fn runtime(message: impl Into<String>) -> Self {
        Report::new(ErrorKind::Runtime, message).finish()
    }

    #[cold]
    pub(crate) fn unbound(word: &Word, context: &Context) -> Self {
        let report = Report::new(ErrorKind::Runtime, format!("the word `{}` is not bound", word.spelling()));
        Report { help: suggest(word, context), ..report }.finish()
    }

    #[cold]
    pub(crate) fn mismatch(wanted: &'static str, given: &Value) -> Self {
        let report =
            Report::new(ErrorKind::Conversion, format!("expected {wanted}, found {}", given.type_name()));
        Report { mismatch: Some(Mismatch::new(wanted, given)), ..report }.finish()
    }

    /// Tells that the conversion that failed was that of an item.
    pub(crate) fn at_index(self, index: usize) -> Self {
        self.inside(&format!("[{index}]"))
    }

    /// Tells that the conversion that failed was that of an entry.
    pub(crate) fn at_key(self, key: &str) -> Self {
        self.inside(&format!(".{}", shorten(key)))
    }

    fn inside(self, step: &str) -> Self {
        let mut report = Arc::unwrap_or_clone(self.0);
        let path = format!("{step}{}", report.path.0);
        let prefix = format!("`{}`: ", path.strip_prefix('.').unwrap_or(&path));
        report.message.replace_range(..report.path.1, &prefix);
        Report { path: (path, prefix.len()), mismatch: None, ..report }.finish()
    }

    /// The failure of a host function.
    #[cold]
    pub(crate) fn into_signal(self) -> Signal {
        self.into_error_value().into()
    }

    pub(crate) fn into_error_value(self) -> ErrorValue {
        let mut failure = ErrorValue::new(self.message()).with_status(self.status());
        let trail = failure.trail.get_mut();
        trail.help = self.0.help.clone();
        trail.source = self.0.source.clone();
        failure
    }

    /// The failure of a host function whose argument did not convert.
    #[cold]
    pub(crate) fn into_argument_failure(self, parameter: &'static str) -> Signal {
        match self.0.mismatch {
            Some(mismatch) => mismatch.at(parameter),
            // A limit stays exceeded, so a poll gives it again as what it is.
            None if let Err(refusal) = crate::budget::poll() => refusal.into(),
            None => failure!("the {parameter} argument does not fit: {}", self.message()),
        }
    }
}

fn kind_of(refusal: Refusal) -> ErrorKind {
    if matches!(refusal, Refusal::Interrupted | Refusal::ShutDown) {
        ErrorKind::Interrupted
    } else {
        ErrorKind::Limit
    }
}

fn shorten(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(QUOTED)];
    format!("{kept}{}", if kept.len() < text.len() { "…" } else { "" })
}

/// The messages of an error and its causes, with their statuses, kinds and details.
fn describe(error: &ErrorValue, kind: ErrorKind) -> String {
    let one = |error: &ErrorValue| {
        let status =
            (error.status != 0 && kind == ErrorKind::Failure).then(|| format!("status {}", error.status));
        let kind = error.kind.as_ref().map(|kind| format!("kind {}", shorten(kind.name())));
        let details =
            error.details.iter().flat_map(|details| details.iter()).take(LISTED).map(|(key, value)| {
                format!(
                    "{}: {}",
                    shorten(key),
                    shorten(&value.printed().unwrap_or_else(|_| value.type_name().into()))
                )
            });
        let notes: Vec<_> = status.into_iter().chain(kind).chain(details).collect();
        let message = if error.message.is_empty() { "failure".into() } else { shorten(&error.message) };
        if notes.is_empty() { message } else { format!("{message} ({})", notes.join(", ")) }
    };
    let more = error.chain().nth(LISTED).map(|_| "…".to_owned());
    error.chain().take(LISTED).map(one).chain(more).collect::<Vec<_>>().join(": ")
}

fn fold(sites: &[CallSite]) -> Vec<Call> {
    let (inner, rest) = sites.split_at(sites.len().min(CALLS_AT_EACH_END));
    let (middle, outer) = rest.split_at(rest.len().saturating_sub(CALLS_AT_EACH_END));
    let call = |site: &CallSite| Call {
        location: Location::of(&site.position),
        repeats: site.repeats,
        starts_task: site.starts_task,
        skipped: 0,
    };
    let mut calls: Vec<_> = inner.iter().chain(outer).map(call).collect();
    if let Some(first_outer) = calls.get_mut(inner.len()) {
        first_outer.skipped = middle.iter().map(|site| site.repeats).sum();
    }
    calls
}

/// Names the visible word that is spelled most nearly like an unbound one.
fn suggest(word: &Word, context: &Context) -> Option<String> {
    suggest_among(word, context.visible().into_iter().map(|(known, _)| known))
        .map(|suggestion| suggestion.help)
}

pub fn suggest_among(word: &Word, known: impl Iterator<Item = Word>) -> Option<Suggestion> {
    hints::for_word(word.name()).or_else(|| nearest_in_spelling(word, known))
}

fn nearest_in_spelling(word: &Word, known: impl Iterator<Item = Word>) -> Option<Suggestion> {
    let typo = (word.name().len() <= LONGEST_TYPO).then(|| word.spelling().to_lowercase())?;
    let len = typo.chars().count();
    let allowed = len.div_ceil(3).min(3).min(len.saturating_sub(1));
    let (_, nearest) = known
        .filter(|known| known != word && known.name().len().abs_diff(word.name().len()) <= 2 * allowed)
        .map(|known| (strsim::osa_distance(&typo, &known.spelling().to_lowercase()), known))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, known)| {
            (*distance, !typo.chars().take(1).eq(known.spelling().chars().take(1)))
        })?;
    Some(Suggestion::replacing(nearest.spelling(), format!("did you mean `{}`?", nearest.spelling())))
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {}",
            if self.starts_task { "in a task started at" } else { "called from" },
            self.location
        )?;
        if self.repeats > 1 { write!(f, " ({} times)", self.repeats) } else { Ok(()) }
    }
}

impl std::error::Error for Call {}

impl Diagnostic for Call {
    fn severity(&self) -> Option<Severity> {
        Some(Severity::Advice)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.location)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(self.location.labels())
    }
}
