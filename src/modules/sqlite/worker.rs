//! A slow statement runs on a thread of its own, so that other tasks go on meanwhile.
//!
//! SQLite cannot be suspended in the middle of a statement, and its callbacks cannot reach the machine. So the worker
//! borrows the connection, and reports after each slice, lock and batch of rows. It goes on only when the task has
//! answered, which keeps the limits in force and the rows in check. To stop it, the task no longer answers.

use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use rusqlite::types::ValueRef;

use super::connection::Link;
use super::pace::{LEASH, LOCK_PAUSE, SLICE, STEPS};
use super::results::Cells;
use super::statements::{Fault, Job, Rows};
use crate::budget;
use crate::eval::waiting::{self, Messages, Sender};
use crate::eval::{Machine, Outcome, Signal, failure};

/// SQLite recurses on deep SQL.
const STACK_SIZE: usize = 4 << 20;
/// The bytes of rows that are sent at a time.
const BATCH_SIZE: usize = 64 << 10;

enum Report {
    Steps(usize),
    Locked,
    /// The cells so far are not those of the last statement.
    NextStatement,
    Cells(Vec<Cell>),
}

/// A cell on its way from the worker. Unlike the library's own type, it can hold text that is not UTF-8.
enum Cell {
    Other(ValueRef<'static>),
    Text(Vec<u8>),
    Blob(Vec<u8>),
}

/// The worker's end of the conversation.
pub struct Leash {
    reports: Sender<Report>,
    answers: Receiver<()>,
    steps: usize,
    /// None under a simulated clock, where each call back ends a slice.
    slice_start: Option<Instant>,
}

impl Leash {
    /// Tells whether to go on.
    fn report(&mut self, report: Report) -> bool {
        let goes_on = self.reports.send(report).is_ok() && self.answers.recv().is_ok();
        self.slice_start = self.slice_start.map(|_| Instant::now());
        goes_on
    }

    pub fn after_steps(&mut self) -> bool {
        self.steps += STEPS;
        if self.slice_start.is_some_and(|start| start.elapsed() < SLICE) {
            return true;
        }
        let steps = std::mem::take(&mut self.steps);
        self.report(Report::Steps(steps))
    }

    pub fn when_locked(&mut self) -> bool {
        self.report(Report::Locked)
    }
}

/// The rows that the worker has yet to send.
#[derive(Default)]
struct Batch {
    cells: Vec<Cell>,
    size: usize,
    has_sent: bool,
}

impl Batch {
    fn send(&mut self) -> bool {
        (self.size, self.has_sent) = (0, true);
        let cells = std::mem::take(&mut self.cells);
        LEASH.with_borrow_mut(|leash| leash.as_mut().is_some_and(|leash| leash.report(Report::Cells(cells))))
    }
}

impl Rows for Batch {
    fn next_statement(&mut self) {
        (self.cells, self.size) = (Vec::new(), 0);
        if std::mem::take(&mut self.has_sent) {
            LEASH.with_borrow_mut(|leash| leash.as_mut().map(|leash| leash.report(Report::NextStatement)));
        }
    }

    fn push(&mut self, cell: ValueRef<'_>, has_written: bool) -> bool {
        self.size += size_of::<Cell>() + cell.as_bytes().map_or(0, <[u8]>::len);
        self.cells.push(match cell {
            ValueRef::Null => Cell::Other(ValueRef::Null),
            ValueRef::Integer(integer) => Cell::Other(ValueRef::Integer(integer)),
            ValueRef::Real(number) => Cell::Other(ValueRef::Real(number)),
            ValueRef::Text(bytes) => Cell::Text(bytes.into()),
            ValueRef::Blob(bytes) => Cell::Blob(bytes.into()),
        });
        self.size < BATCH_SIZE || self.send() || has_written
    }
}

impl Cell {
    fn borrowed(&self) -> ValueRef<'_> {
        match self {
            Self::Other(other) => *other,
            Self::Text(bytes) => ValueRef::Text(bytes),
            Self::Blob(bytes) => ValueRef::Blob(bytes),
        }
    }
}

/// Runs a job on a worker. If the task is stopped meanwhile and the job finishes all the same, its result stands.
/// Also tells whether it has given way.
pub fn run(
    m: &mut Machine,
    link: &mut Link,
    job: &Job<'_>,
    cells: &mut Cells,
) -> Outcome<(Result<Vec<String>, Fault>, bool)> {
    let ((reports, received), (answer, answers)) = (waiting::channel(1), mpsc::channel());
    let leash = Leash { reports, answers, steps: 0, slice_start: (!is_simulated()).then(Instant::now) };
    let work = move || {
        LEASH.set(Some(leash));
        let mut batch = Batch::default();
        let result = job.run(link, &mut batch);
        LEASH.take();
        (result, batch.cells)
    };
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
        let worker = worker.map_err(|error| failure!("cannot start a thread: {error}"))?;
        // A statement that turns out to be quick does not give way.
        let first = received.next_blocking();
        let gives_way = first.is_some();
        let stop = attend(m, first, &received, answer, cells).err();
        while let Some(report) = received.next_blocking() {
            take_rows(&report, cells);
        }
        let (result, last_cells) = worker.join().map_err(Signal::panic)?;
        take_rows(&Report::Cells(last_cells), cells);
        match stop {
            Some(stop) if result.is_ok() => m.put_off(stop).map(|()| (result, gives_way)),
            Some(stop) => Err(stop),
            None => Ok((result, gives_way)),
        }
    })
}

/// Answers the worker's reports until it has ended, or the task is stopped.
fn attend(
    m: &mut Machine,
    mut next: Option<Report>,
    reports: &Messages<Report>,
    answer: mpsc::Sender<()>,
    cells: &mut Cells,
) -> Outcome<()> {
    while let Some(report) = next {
        take_rows(&report, cells);
        cells.refusal()?;
        match report {
            Report::Steps(steps) => budget::work(steps)?,
            Report::Locked => m.wait_for_lock(LOCK_PAUSE)?,
            _ => {}
        }
        let gives_way = m.may_be_paused();
        if gives_way && is_simulated() {
            m.sleep(SLICE)?;
        }
        // The worker may have ended since.
        let _ = answer.send(());
        next = if gives_way && !is_simulated() { m.receive(reports)? } else { reports.next_blocking() };
    }
    Ok(())
}

/// Takes the rows of a report. No time-out may lose one, since their statement may be finished.
fn take_rows(report: &Report, cells: &mut Cells) {
    match report {
        Report::NextStatement => cells.next_statement(),
        Report::Cells(batch) => budget::without_timeout(|| {
            batch.iter().all(|cell| cells.push(cell.borrowed(), false));
        }),
        Report::Steps(_) | Report::Locked => {}
    }
}

/// A simulated clock must not depend on how fast another thread is.
fn is_simulated() -> bool {
    #[cfg(test)]
    return budget::clock::simulated::choose(1).is_some();
    #[cfg(not(test))]
    false
}
