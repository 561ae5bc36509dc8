//! A connection as the script's thread sees it: a way to give jobs to its driver on the I/O thread.
//!
//! It knows nothing of tasks. Its jobs are done in the order in which they are given, whoever gives them.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::task::AbortHandle;
use tokio::time::timeout;

use super::call::{Answer, Call};
use super::cancelling::Canceller;
use super::driver::{Driver, Job, State};
use super::fault::Fault;
use super::request::Request;
use super::session::Session;
use super::settings::Settings;
use super::{login, parameters};
use crate::budget;
use crate::eval::{Machine, Outcome, Signal};
use crate::modules::support::io_thread;
use crate::modules::support::paths::cannot;
use crate::modules::support::sql::Sql;
use crate::value::{Table, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Status {
    /// No transaction is open.
    #[default]
    Idle,
    InTransaction,
    /// In a transaction in which a statement has failed. The server takes nothing but a rollback.
    Failed,
    /// Closed or lost, for good. The server rolls back what was open.
    Gone,
}

/// Dropping it says goodbye to the server, after the SQL that is queued.
pub struct Connection {
    jobs: mpsc::UnboundedSender<Job>,
    state: State,
    driver: AbortHandle,
}

/// Why there is no connection.
enum Setback {
    Unreachable(std::io::Error),
    NoLogin(Fault),
}

impl Connection {
    pub fn open(m: &mut Machine, settings: Settings) -> Outcome<Self> {
        m.flush()?;
        let address = format!("{}:{}", settings.host, settings.port);
        let patience = settings.patience.unwrap_or(Duration::MAX);
        let mut attempt = io_thread::runtime()?.spawn(async move {
            let too_slow = |_| Setback::Unreachable(std::io::Error::other("timed out"));
            timeout(patience, Self::connect(settings)).await.map_err(too_slow)?
        });
        let ended = io_thread::wait(m, &mut attempt).inspect_err(|_| attempt.abort())?;
        ended.unwrap_or_else(|panic| Err(Setback::Unreachable(panic.into()))).map_err(|setback| match setback
        {
            Setback::Unreachable(error) => cannot("connect to", &address)(error),
            Setback::NoLogin(Fault::Broken(error)) => {
                Signal::failure(format!("cannot connect to `{address}`: {error}"))
            }
            Setback::NoLogin(refusal) => refusal.worded(refusal.to_string()),
        })
    }

    /// Runs on the I/O thread.
    async fn connect(settings: Settings) -> Result<Self, Setback> {
        let (socket, address) = login::dial(&settings, None).await.map_err(Setback::Unreachable)?;
        let logging_in = async {
            let mut wire = login::negotiate(socket, &settings).await?;
            login::authenticate(&mut wire, &settings).await?;
            Session::begin(wire).await
        };
        let session = logging_in.await.map_err(Setback::NoLogin)?;
        let canceller = Canceller::new(settings, address, session.key);
        let ((jobs, queue), state) = (mpsc::unbounded_channel(), State::default());
        let driver = tokio::spawn(Driver { session, canceller, state: state.clone() }.run(queue));
        Ok(Self { jobs, state, driver: driver.abort_handle() })
    }

    /// How things stood after the last call, however that ended. SQL given to [`Self::queue`] shows once it has run, and
    /// a loss as soon as it is noticed.
    pub fn status(&self) -> Status {
        self.state.status()
    }

    /// Gives the number of rows that the last statement has affected.
    pub fn execute(&self, m: &mut Machine, sql: &Sql) -> Outcome<u64> {
        self.call(m, &sql.text, &sql.parameters, false).map(|answer| answer.count)
    }

    pub fn query(&self, m: &mut Machine, sql: &Sql) -> Outcome<Table> {
        self.call(m, &sql.text, &sql.parameters, true).map(|answer| answer.rows.into_table())
    }

    /// Runs Secale's own SQL, such as `begin`, which waits, stops and fails as a script's does.
    pub fn execute_text(&self, m: &mut Machine, text: &str) -> Outcome<()> {
        self.call(m, text, &[], false).map(drop)
    }

    /// Has Secale's own SQL, such as `rollback`, run after what has been given so far and before all that is given
    /// later. It does not wait. If the SQL fails, the connection is closed.
    pub fn queue(&self, text: impl Into<String>) {
        self.state.note_queued();
        // On a connection that is gone there is nothing left to do.
        let _ = self.jobs.send(Job::Unattended(text.into()));
    }

    /// Whether some of that SQL has yet to run.
    pub fn has_queued(&self) -> bool {
        self.state.has_queued()
    }

    /// Returns once the goodbye has left.
    pub fn close(&self, m: &mut Machine) -> Outcome<()> {
        let (listener, has_left) = oneshot::channel();
        let was_open = self.status() != Status::Gone && self.jobs.send(Job::Close(listener)).is_ok();
        self.state.end("the database is closed");
        if was_open { io_thread::wait(m, has_left).map(drop) } else { Ok(()) }
    }

    /// Cuts the connection in the middle of whatever it is doing.
    pub(super) fn abandon(&self) {
        self.state.end("the connection was closed when a call on it was stopped");
        self.driver.abort();
    }

    /// The message for a call that finds the connection gone.
    pub(super) fn complaint(&self) -> String {
        self.state.complaint()
    }

    fn call(&self, m: &mut Machine, text: &str, values: &[Value], wants_rows: bool) -> Outcome<Answer> {
        if self.status() == Status::Gone {
            return Err(Signal::failure(self.complaint()));
        }
        let request = Request { text: text.into(), parameters: parameters::of(values)?, wants_rows };
        m.flush()?;
        // A statement whose time is up already is not begun.
        budget::poll()?;
        let (call, caller) = Call::new(self);
        // If the driver has just ended, the job is dropped, and the call then finds the connection gone.
        let _ = self.jobs.send(Job::Call(request, caller));
        call.finish(m)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::budget::{Allowance, Budget, Limits};

    /// Runs a test with a connection to the server of `tests/with-postgres`, under a deadline.
    fn with_connection(test: impl FnOnce(&mut Machine, &Connection)) {
        let (Ok(folder), Ok(port)) =
            (std::env::var("SECALE_TEST_POSTGRES"), std::env::var("SECALE_TEST_POSTGRES_PORT"))
        else {
            // Past the harness, which would swallow `eprintln!`.
            return std::io::stderr()
                .write_all(b"skipped a test: run it through tests/with-postgres\n")
                .unwrap();
        };
        let engine = crate::Engine::new();
        let m = &mut *engine.machine();
        let limits = Limits { time: Some(Duration::from_secs(120)), ..Limits::default() };
        Budget { allowance: Some(Allowance::new(limits, None)), ..Budget::default() }.during(|| {
            let settings = Settings::read(m, &format!("miller@:{port}?host={folder}")).ok().unwrap();
            let connection = Connection::open(m, settings).ok().unwrap();
            test(m, &connection);
        });
    }

    #[test]
    fn the_status_follows_each_call() {
        with_connection(|m, connection| {
            for (sql, succeeds, status) in [
                ("select 1 / 0", false, Status::Idle),
                ("begin; savepoint s", true, Status::InTransaction),
                ("select 1 / 0", false, Status::Failed),
                ("rollback to s", true, Status::InTransaction),
                ("select 1 / 0", false, Status::Failed),
                ("commit and chain", false, Status::InTransaction),
                ("commit", true, Status::Idle),
                ("select pg_terminate_backend(pg_backend_pid())", false, Status::Gone),
            ] {
                let has_succeeded = connection.execute_text(m, sql).is_ok();
                assert_eq!((has_succeeded, connection.status()), (succeeds, status), "{sql}");
            }
        });
    }

    #[test]
    fn queued_sql_runs_in_order_and_without_a_later_call() {
        with_connection(|m, connection| {
            connection
                .execute_text(m, "create temp table t (n int); commit; begin; insert into t values (1)")
                .ok()
                .unwrap();
            connection.queue("select pg_sleep(0.1); rollback");
            connection.queue("insert into t values (2), (3)");
            assert_eq!(connection.call(m, "select * from t", &[], false).ok().unwrap().count, 2);
            connection.queue("begin");
            while connection.status() != Status::InTransaction {
                m.sleep(Duration::from_millis(1)).ok().unwrap();
            }
        });
    }

    #[test]
    fn queued_sql_that_fails_closes_the_connection() {
        with_connection(|m, connection| {
            connection.queue("select 1 / 0");
            let failure = connection.execute_text(m, "select 1").unwrap_err();
            let message = failure.error_value().unwrap().message.as_str();
            assert_eq!(message, "the connection to the database is lost: division by zero");
            assert_eq!(connection.status(), Status::Gone);
        });
    }
}
