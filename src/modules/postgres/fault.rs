//! What can go wrong between Secale and a server, in a form that can cross from the I/O thread to the script's.

use std::{fmt, io};

use fallible_iterator::FallibleIterator;
use postgres_protocol::message::backend::ErrorResponseBody;

use crate::eval::Signal;
use crate::value::{Dict, ErrorValue};

/// An error as the server words it.
#[derive(Default)]
pub struct Report {
    message: String,
    sqlstate: String,
    advice: Option<String>,
}

pub enum Fault {
    /// The server has said no, and the connection can still be used.
    Refused(Report),
    /// The statement has not been sent, since it wants another number of parameters.
    Parameters { wanted: usize, given: usize },
    /// The statement has not been sent, since its call was stopped in time.
    Withdrawn,
    /// The server has said why it ends the connection.
    Dismissed(Report),
    /// The connection has broken, or the two sides are out of step.
    Broken(io::Error),
}

impl Report {
    pub fn read(body: &ErrorResponseBody) -> io::Result<Self> {
        let (mut report, mut hint, mut detail) = (Self::default(), None, None);
        let mut fields = body.fields();
        while let Some(field) = fields.next()? {
            let text = String::from_utf8_lossy(field.value_bytes()).into_owned();
            match field.type_() {
                b'M' => report.message = text,
                b'C' => report.sqlstate = text,
                b'H' => hint = Some(text),
                b'D' => detail = Some(text),
                _ => {}
            }
        }
        Ok(Self { advice: hint.or(detail), ..report })
    }

    /// The server answers such a commit as if it had been asked to roll back, with no error. The code is the one that
    /// it gives for any other statement in a failed transaction.
    pub fn commit_after_failure() -> Self {
        let advice =
            "to go on after a statement that may fail, set a savepoint before it and roll back to that";
        Self {
            message: "the transaction was rolled back, not committed, because a statement in it had failed"
                .into(),
            sqlstate: "25P02".into(),
            advice: Some(advice.into()),
        }
    }
}

impl Fault {
    pub fn ends_connection(&self) -> bool {
        matches!(self, Self::Dismissed(_) | Self::Broken(_))
    }

    /// A failure with this message, and with the server's code and advice if the fault has them.
    pub fn worded(&self, message: String) -> Signal {
        let (Self::Refused(report) | Self::Dismissed(report)) = self else { return Signal::failure(message) };
        let mut details = Dict::default();
        details.insert("sqlstate".into(), report.sqlstate.as_str().into());
        let signal = Signal::from(ErrorValue::new(message).with_details(details));
        match &report.advice {
            Some(advice) => signal.with_help(advice),
            None => signal,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(report) | Self::Dismissed(report) => f.write_str(&report.message),
            Self::Parameters { wanted, given } => {
                write!(f, "the SQL has {wanted} parameters, but is given {given} values")
            }
            Self::Withdrawn => f.write_str("the statement was stopped before it was sent"),
            Self::Broken(error) => error.fmt(f),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Broken(error)
    }
}
