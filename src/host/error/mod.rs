//! What a host is told when a script does not give it a value.

mod hints;
mod location;
mod report;

use std::fmt;
use std::sync::Arc;

pub use location::Location;
use miette::{Diagnostic, LabeledSpan, SourceCode};

pub use hints::Suggestion;
use report::Report;
pub use report::suggest_among;

/// Why a call into the engine failed: a message, the place in the source, and the calls that led there.
///
/// It owns all that it shows, so it can outlive the engine and cross threads. `Display` gives one line, and as a
/// [`miette::Diagnostic`] it shows the marked source. If a host function's error caused it, that error is its
/// [`source`](std::error::Error::source).
///
/// ```
/// let mut engine = secale::Engine::new();
/// let script = engine.load("rules.rye", "rate: 5\nrate / 0")?;
/// let error = engine.run::<f64>(&script).unwrap_err();
/// assert_eq!(error.to_string(), "rules.rye:2:6: Can't divide by Zero.");
/// # Ok::<(), secale::Error>(())
/// ```
#[derive(Clone)]
pub struct Error(pub(crate) Arc<Report>);

/// What sort of thing went wrong.
///
/// ```
/// use secale::{Engine, ErrorKind};
///
/// let kind = |code| Engine::new().eval::<i64>(code).unwrap_err().kind();
/// assert_eq!(kind("{ 1"), ErrorKind::Syntax);
/// assert_eq!(kind("fail 404"), ErrorKind::Failure);
/// assert_eq!(kind("nowhere"), ErrorKind::Runtime);
/// assert_eq!(kind("1.5"), ErrorKind::Conversion);
/// assert_eq!(kind("exit 3"), ErrorKind::Exit(3));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text does not load, so none of it ran.
    Syntax,
    /// A failure that the script did not handle: its own, a built-in's or a host function's.
    Failure,
    /// An error in the code that no `try` caught, such as an unbound word.
    Runtime,
    /// A value does not fit the Rust type that was asked for, or the other way round.
    Conversion,
    /// The script hit one of the [`Limits`](crate::Limits). The message names it.
    Limit,
    /// An [`InterruptHandle`](crate::InterruptHandle) stopped the script.
    Interrupted,

    /// The script called `exit` with this status. The host's process goes on.
    Exit(i32),
    /// No error: what [`Engine::on_warning`](crate::Engine::on_warning) is given.
    Warning,
}

impl Error {
    /// An error of the kind [`Conversion`](ErrorKind::Conversion), for a host's own [`FromValue`](crate::FromValue)
    /// or [`IntoValue`](crate::IntoValue).
    ///
    /// ```
    /// assert_eq!(secale::Error::new("no such colour").to_string(), "no such colour");
    /// ```
    pub fn new(message: impl Into<String>) -> Self {
        Report::new(ErrorKind::Conversion, message).finish()
    }

    /// What sort of thing went wrong.
    ///
    /// ```
    /// let error = secale::Engine::new().eval::<()>("1 / 0").unwrap_err();
    /// assert_eq!(error.kind(), secale::ErrorKind::Failure);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Which limit has ended the call, if one has.
    ///
    /// ```
    /// use secale::{Engine, LimitKind, Limits};
    ///
    /// let mut engine = Engine::new();
    /// engine.set_limits(Limits::default().max_ops(1000));
    /// assert_eq!(engine.eval::<()>("forever { }").unwrap_err().limit(), Some(LimitKind::Ops));
    /// assert_eq!(engine.eval::<()>("1 / 0").unwrap_err().limit(), None);
    /// ```
    pub fn limit(&self) -> Option<super::LimitKind> {
        self.0.limit
    }

    /// What went wrong, and then each cause, without the place. Very long text is cut. The wording of built-in
    /// messages may change between releases.
    ///
    /// ```
    /// let error = secale::Engine::new().eval::<()>(r#"fail "disk full" |check "cannot save""#).unwrap_err();
    /// assert_eq!(error.message(), "cannot save: disk full");
    /// ```
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What `status?` would give for it: the script's own code, or 0.
    ///
    /// ```
    /// assert_eq!(secale::Engine::new().eval::<()>(r#"fail { 403 "no" }"#).unwrap_err().status(), 403);
    /// ```
    pub fn status(&self) -> i64 {
        self.0.status
    }

    /// The token at which it arose, if that was loaded from text.
    ///
    /// ```
    /// let error = secale::Engine::new().eval::<()>("1 + nowhere").unwrap_err();
    /// assert_eq!(error.location().map(|location| location.span()), Some(4..11));
    /// ```
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// The calls that led there, innermost first. A call that repeats itself is listed once, and of a long chain
    /// only the two ends are kept.
    ///
    /// ```
    /// let error = secale::Engine::new().eval::<()>("f: does { nowhere }\ng: does { f }\ng").unwrap_err();
    /// assert_eq!(error.calls().map(|call| call.line()).collect::<Vec<_>>(), [2, 3]);
    /// ```
    pub fn calls(&self) -> impl Iterator<Item = &Location> {
        self.0.calls.iter().map(|call| &call.location)
    }

    /// Whether the text did not load only because it ended too soon, so that a prompt should ask for more.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// assert!(engine.load("input", "loop 3 {").unwrap_err().is_incomplete());
    /// assert!(!engine.load("input", "loop 3 }").unwrap_err().is_incomplete());
    /// ```
    pub fn is_incomplete(&self) -> bool {
        self.0.is_incomplete
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.location().map_or(Ok(()), |location| write!(f, "{location}: "))?;
        f.write_str(self.message())
    }
}

/// Made to be read, since it is what `unwrap` and a failed `main` show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())?;
        self.0.help.iter().try_for_each(|help| write!(f, "\n  help: {help}"))?;
        self.0.calls.iter().try_for_each(|call| write!(f, "\n  {call}"))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl Diagnostic for Error {
    fn severity(&self) -> Option<miette::Severity> {
        (self.kind() == ErrorKind::Warning).then_some(miette::Severity::Warning)
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.0.help.as_ref().map(|help| Box::new(help) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.location()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(self.location()?.labels())
    }

    fn related(&self) -> Option<Box<dyn Iterator<Item = &dyn Diagnostic> + '_>> {
        Some(Box::new(self.0.calls.iter().map(|call| call as _)))
    }
}
