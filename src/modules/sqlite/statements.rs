//! Running the statements of one call. This touches no value and no machine, so that it can run on a worker too.

use std::sync::atomic::Ordering::Relaxed;

use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::ValueRef;
use rusqlite::{Batch, ErrorCode, Statement};

use super::connection::Link;
use crate::budget;
use crate::modules::support::panics;

/// Takes the cells of a result.
pub trait Rows {
    /// Only the last statement's result counts.
    fn next_statement(&mut self);

    /// Tells whether more are wanted. `has_written` tells that the statement has made its changes already.
    fn push(&mut self, cell: ValueRef<'_>, has_written: bool) -> bool;
}

pub enum Fault {
    Sqlite(rusqlite::Error),
    Miscounted,
    Empty,
    NameIsNoText,
    /// The rows were refused, or a limit was reached.
    Stopped,
    /// It has had no effect, and must be run again on a worker.
    Slow,
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sqlite(error)
    }
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub sql: &'a str,
    pub parameters: &'a [ValueRef<'a>],
    pub wants_rows: bool,
    /// Whether a write inside a transaction is [`Fault::Slow`] before it begins. It could not be interrupted later,
    /// since SQLite would roll the whole transaction back.
    pub leaves_writes: bool,
}

impl Job<'_> {
    pub fn may_vacuum(&self) -> bool {
        self.sql.as_bytes().windows(6).any(|part| part.eq_ignore_ascii_case(b"vacuum"))
    }

    /// Runs each statement in turn, with its share of the parameters, and gives the names of the last one's columns. If
    /// one fails, a transaction that this SQL began is rolled back.
    pub fn run(&self, link: &mut Link, rows: &mut impl Rows) -> Result<Vec<String>, Fault> {
        let mut is_own_transaction = link.connection.is_autocommit();
        link.take_denial();
        // The library panics on a name that is not UTF-8, which a file or a cast can give it.
        let result = panics::contained(|| self.run_all(link, rows, &mut is_own_transaction));
        // In the authorizer it catches that panic itself, and denies what we were never asked about.
        let has_denied = link.take_denial();
        let is_denial = |error: &rusqlite::Error| {
            error.sqlite_error_code() == Some(ErrorCode::AuthorizationForStatementDenied)
        };
        let result = match result {
            Some(Err(Fault::Sqlite(error))) if is_denial(&error) && !has_denied => Err(Fault::NameIsNoText),
            result => result.unwrap_or(Err(Fault::NameIsNoText)),
        };
        link.pace().is_failing.store(false, Relaxed);
        if result.is_err() && is_own_transaction && !link.connection.is_autocommit() {
            // If this fails too, the transaction is open and so belongs to the task.
            let _ = link.connection.execute_batch("rollback");
        }
        link.settle_claim();
        result
    }

    fn run_all(
        &self,
        link: &Link,
        rows: &mut impl Rows,
        is_own_transaction: &mut bool,
    ) -> Result<Vec<String>, Fault> {
        let (mut statements, mut parameters) = (Batch::new(&link.connection, self.sql), self.parameters);
        let (may_vacuum, mut columns) = (self.may_vacuum(), None);
        // An earlier statement may have asked and then failed.
        link.take_patience_query();
        link.pace().has_written.store(false, Relaxed);
        link.limit_memory()?;
        while let Some(mut statement) = statements.next()? {
            link.pace().has_written.store(false, Relaxed);
            budget::work(1).map_err(|_| Fault::Stopped)?;
            if let Some(answer) = link.take_patience_query() {
                statement = link.connection.prepare(&answer)?;
            }
            let own = parameters.split_off(..statement.parameter_count()).ok_or(Fault::Miscounted)?;
            for (value, number) in own.iter().zip(1..) {
                statement.raw_bind_parameter(number, *value)?;
            }
            if may_vacuum && vacuums_into_no_text(link, &statement) {
                return Err(Fault::NameIsNoText);
            }
            rows.next_statement();
            self.step_through(link, &mut statement, rows)?;
            // Only now: the first step compiles the statement again if another connection has altered a table.
            columns = Some(if self.wants_rows {
                statement.column_names().map(String::from).collect()
            } else {
                Vec::new()
            });
            *is_own_transaction |= link.connection.is_autocommit();
            // The statement has had its effect, so nothing may call it off from here on.
            link.pace().has_written.store(true, Relaxed);
            link.limit_memory()?;
        }
        columns.ok_or(Fault::Empty)
    }

    fn step_through(
        &self,
        link: &Link,
        statement: &mut Statement<'_>,
        rows: &mut impl Rows,
    ) -> Result<(), Fault> {
        let (pace, is_write) = (link.pace(), !statement.readonly());
        let is_write_in_transaction = is_write && !link.connection.is_autocommit();
        if is_write_in_transaction && self.leaves_writes {
            return Err(Fault::Slow);
        }
        pace.may_restart.store(!is_write_in_transaction, Relaxed);
        let mut found = statement.raw_query();
        loop {
            let row = match found.next() {
                Ok(Some(row)) => row,
                Ok(None) => return Ok(()),
                // A write that is really interrupted takes its transaction along. This one had just finished.
                Err(error)
                    if is_interrupt(&error)
                        && is_write_in_transaction
                        && !link.connection.is_autocommit() =>
                {
                    return Ok(());
                }
                Err(error) => return Err(error.into()),
            };
            // A write makes all its changes before it gives its first row.
            pace.has_written.store(is_write, Relaxed);
            for place in 0..if self.wants_rows { row.as_ref().column_count() } else { 0 } {
                if !rows.push(row.get_ref(place)?, is_write) {
                    pace.is_failing.store(true, Relaxed);
                    return Err(Fault::Stopped);
                }
            }
        }
    }
}

pub fn is_interrupt(error: &rusqlite::Error) -> bool {
    error.sqlite_error_code() == Some(ErrorCode::OperationInterrupted)
}

/// The one way to such a name that can be seen ahead, which matters to a host that aborts on a panic.
fn vacuums_into_no_text(link: &Link, statement: &Statement<'_>) -> bool {
    let target = || {
        let text = statement.expanded_sql()?;
        let lower = text.to_ascii_lowercase();
        let start = lower.find("into").filter(|_| lower.trim_start().starts_with("vacuum"))? + "into".len();
        let query = format!("select cast(({}\n) as text)", text[start..].trim_end().trim_end_matches(';'));
        link.connection
            .query_row(&query, [], |row| {
                Ok(row.get_ref(0)?.as_bytes().is_ok_and(|name| str::from_utf8(name).is_err()))
            })
            .ok()
    };
    target() == Some(true)
}
