//! Waiting for one statement, and what the script is told if that wait is stopped.
//!
//! A statement that is reported as done is kept, and one that is reported as stopped has had no effect. To stop waiting
//! is not enough for that, since the server would go on and commit. So after a *stop* (a `timeout`, `Cancel`, Ctrl-C, a
//! limit, or a result that is too large) the server is asked to cancel, and its answer decides:
//!
//! | the statement | the script gets |
//! | --- | --- |
//! | was never sent, was cancelled, or has failed | the stop |
//! | has succeeded after all | the result, and the stop afterwards |
//! | has no answer in time, or its connection is lost | a failure that says that the outcome is not known |
//!
//! A stop that ends the run cannot wait, and cannot become a failure, which a script could catch. Its message is
//! extended instead.

use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::sync::mpsc;

use super::connection::Connection;
use super::driver::LOST;
use super::fault::Fault;
use super::request::{Brake, Caller, Ending, REPLIES_AHEAD, Remarks, Reply};
use super::results::Rows;
use crate::budget::{self, Refusal};
use crate::bug::bug;
use crate::eval::{Machine, Outcome, Signal, Stop};
use crate::value::ErrorValue;

/// How long a server may take to answer after a stop.
const PATIENCE: Duration = Duration::from_secs(2);
const UNKNOWN: &str = "it is not known whether the statement has taken effect";

pub struct Answer {
    pub count: u64,
    pub rows: Rows,
}

pub struct Call<'a> {
    connection: &'a Connection,
    replies: mpsc::Receiver<Reply>,
    brake: Arc<Brake>,
    /// None once it is certain that the script will get no table.
    rows: Option<Rows>,
    /// Kept here and not given by `poll`, since a wait can be stopped even after its poll was ready.
    ending: Option<Ending>,
    /// Whether the driver has ended without having taken the request up.
    is_dropped: bool,
}

impl<'a> Call<'a> {
    /// A call, and the other end of it for the I/O thread.
    pub fn new(connection: &'a Connection) -> (Self, Caller) {
        let ((sender, replies), brake) = (mpsc::channel(REPLIES_AHEAD), Arc::<Brake>::default());
        let caller = Caller { replies: sender, brake: brake.clone() };
        (
            Self { connection, replies, brake, rows: Some(Rows::default()), ending: None, is_dropped: false },
            caller,
        )
    }

    pub fn finish(mut self, m: &mut Machine) -> Outcome<Answer> {
        let waited = m.wait_outside(|context| self.poll(context)).flatten();
        let stop = waited.err().map(|stop| self.cancel(m, stop));
        let Some(Ending { result, remarks }) = self.ending.take() else {
            return Err(self.without_answer(m, stop));
        };
        let outcome = match (result, stop) {
            (Ok(count), stop) => self.succeed(m, count, stop),
            (Err(fault), None) => Err(self.failure(&fault)),
            (Err(fault), Some(stop)) if self.leaves_doubt(&fault) => {
                Err(overrule(m, stop, self.failure(&fault)))
            }
            (Err(_), Some(stop)) if remarks.has_committed => Err(overrule(
                m,
                stop,
                Signal::failure("the SQL was stopped after a part of it had been committed"),
            )),
            (Err(_), Some(stop)) => Err(stop),
        };
        // Last, since only the first warning of a call counts.
        warn_of_escapes(m, &remarks);
        outcome
    }

    /// Takes in the replies that have come, and is ready after the last. After an error it can be polled again.
    fn poll(&mut self, context: &mut Context<'_>) -> Poll<Outcome<()>> {
        for _ in 0..=REPLIES_AHEAD {
            if self.ending.is_some() || self.is_dropped {
                return Poll::Ready(Ok(()));
            }
            match (ready!(self.replies.poll_recv(context)), &mut self.rows) {
                (Some(Reply::Columns(columns)), Some(rows)) => *rows = Rows::new(columns),
                (Some(Reply::Rows(piece)), Some(rows)) => {
                    let steps = rows.add(&piece).inspect_err(|_| self.rows = None)?;
                    budget::work(steps)?;
                }
                (Some(Reply::Columns(_) | Reply::Rows(_)), None) => {}
                (Some(Reply::End(ending)), _) => {
                    self.ending = Some(ending);
                    return Poll::Ready(Ok(()));
                }
                (None, _) => self.is_dropped = true,
            }
        }
        // A server that never pauses must not keep the other tasks, or the end of the patience, from their turn.
        context.waker().wake_by_ref();
        Poll::Pending
    }

    /// Asks the server to cancel, and waits for the answer. Gives the stop, or a worse one that has come meanwhile.
    fn cancel(&mut self, m: &mut Machine, stop: Signal) -> Signal {
        self.brake.pull();
        if !can_be_put_off(&stop) || self.brake.is_withdrawn() {
            self.rows = None;
        }
        let mut worse = None;
        m.wait_in_spite_of(&stop, PATIENCE, |context| {
            loop {
                match ready!(budget::without_timeout(|| self.poll(context))) {
                    Ok(()) => return Poll::Ready(()),
                    // Only the reading of rows can fail, so this happens once.
                    Err(signal) => (worse, self.rows) = (Some(signal), None),
                }
            }
        });
        match worse {
            Some(worse) => m.put_off(stop).err().unwrap_or(worse),
            None => stop,
        }
    }

    fn succeed(self, m: &mut Machine, count: u64, stop: Option<Signal>) -> Outcome<Answer> {
        match stop {
            Some(stop) if can_be_put_off(&stop) => m.put_off(stop)?,
            Some(stop) => {
                return Err(overrule(m, stop, Signal::failure("the statement had already been completed")));
            }
            None => {}
        }
        let rows = self.rows.ok_or_else(|| bug!("the rows were given up without a stop"))?;
        Ok(Answer { count, rows })
    }

    /// For a request whose driver has ended, or whose server is still silent when the patience has run out.
    fn without_answer(&self, m: &mut Machine, stop: Option<Signal>) -> Signal {
        if !self.is_dropped {
            self.connection.abandon();
        }
        let message = match (self.brake.is_sent(), self.is_dropped) {
            (false, _) => return stop.unwrap_or_else(|| Signal::failure(self.connection.complaint())),
            (true, true) => format!("{}; {UNKNOWN}", self.connection.complaint()),
            (true, false) => {
                format!(
                    "the server has not answered a request to cancel, so the connection is closed; {UNKNOWN}"
                )
            }
        };
        match stop {
            Some(stop) => overrule(m, stop, Signal::failure(message)),
            None => Signal::failure(message),
        }
    }

    fn leaves_doubt(&self, fault: &Fault) -> bool {
        fault.ends_connection() && self.brake.is_sent()
    }

    fn failure(&self, fault: &Fault) -> Signal {
        let message = match fault {
            Fault::Broken(error) => format!("{LOST}: {error}"),
            other => other.to_string(),
        };
        fault.worded(if self.leaves_doubt(fault) { format!("{message}; {UNKNOWN}") } else { message })
    }
}

/// Whether a word may still give its result after this stop.
fn can_be_put_off(stop: &Signal) -> bool {
    matches!(stop.stop(), Stop::Halt(Refusal::Timeout | Refusal::Cancelled | Refusal::ShutDown, _))
}

/// What a call ends with when its stop alone would wrongly say that nothing has happened. `truth` is a failure.
fn overrule(m: &mut Machine, stop: Signal, truth: Signal) -> Signal {
    let news = truth.error_value().map(|error| error.message.to_string()).unwrap_or_default();
    // What a task ends with is shown to nobody if the task is cancelled, or if something else ends the run.
    let is_cancelled = matches!(stop.stop(), Stop::Halt(Refusal::Cancelled, _));
    if is_cancelled || (stop.ends_run() && m.has_tasks()) {
        m.warn(
            format!("a call on a database was stopped, but {news}"),
            "look at the data before you run it again",
        );
    }
    if can_be_put_off(&stop) {
        return m.put_off(stop).err().unwrap_or(truth);
    }
    let extended = |error: &ErrorValue| Rc::new(ErrorValue::new(format!("{}, but {news}", error.message)));
    match stop.into_stop() {
        Stop::Halt(refusal, error) => Stop::Halt(refusal, extended(&error)),
        Stop::Failure(error) => Stop::Failure(extended(&error)),
        Stop::Error(error) => Stop::Error(extended(&error)),
        other => other,
    }
    .into()
}

fn warn_of_escapes(m: &mut Machine, remarks: &Remarks) {
    if let Some(number) = remarks.escaped_parameter {
        m.warn(
            format!(
                "the server reads the string for `${number}` as an escaped `bytea`, and not as its own bytes"
            ),
            "to send a string's own bytes, pass `bytes text`; to have it decoded, use `decode` in the SQL",
        );
    }
}
