//! PostgreSQL. A handle is one connection, whose socket the I/O thread drives while the calling task waits.

mod connecting;
mod parameters;
mod results;
mod settings;
mod socket;
mod tls;

use std::error::Error as _;
use std::pin::pin;

use connecting::Connection;
use futures_util::TryStreamExt;
use settings::Settings;
use tokio::sync::Mutex;
use tokio_postgres::{Client, SimpleQueryMessage};

use crate::budget;
use crate::eval::{Handle, Machine, Named, Outcome, Signal, Stop, failure, handles, words};
use crate::modules::NETWORK;
use crate::modules::support::io_thread;
use crate::modules::support::sql::{Marks, Sql};
use crate::value::{Dict, ErrorValue, Native, Table, TextBuf, Uri, Value};

const DATABASE: &[&str] = &[Database::KIND];

/// The connection, or else why there is none. Tasks take turns at the lock.
struct Database(Mutex<Result<Connection, &'static str>>);

handles! { Database: "Rye-psql" }

/// What can go wrong in a call.
enum Fault {
    Library(tokio_postgres::Error),
    Own(Signal),
}

impl From<tokio_postgres::Error> for Fault {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Library(error)
    }
}

impl From<Signal> for Fault {
    fn from(signal: Signal) -> Self {
        Self::Own(signal)
    }
}

impl From<budget::Refusal> for Fault {
    fn from(refusal: budget::Refusal) -> Self {
        Self::Own(refusal.into())
    }
}

/// The server's own message with its code, or else `context` and the cause.
fn refused(context: &str, error: &tokio_postgres::Error) -> Signal {
    let Some(report) = error.as_db_error() else {
        let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        return failure!("{context}: {cause}");
    };
    let mut details = Dict::default();
    details.insert("sqlstate".into(), report.code().code().into());
    let signal = Signal::from(ErrorValue::new(report.message()).with_details(details));
    match report.hint().or(report.detail()) {
        Some(advice) => signal.with_help(advice),
        None => signal,
    }
}

/// Whether there is nothing but white space, semicolons and comments.
fn is_empty(mut sql: &str) -> bool {
    loop {
        sql = sql.trim_start_matches(|c: char| c == ';' || c.is_whitespace());
        sql = match sql.split_at_checked(2) {
            Some(("--", rest)) => rest.split_once('\n').map_or("", |(_, rest)| rest),
            Some(("/*", rest)) if let Some((_, rest)) = rest.split_once("*/") => rest,
            _ => return sql.is_empty(),
        };
    }
}

/// Waits for the connection's turn, and then for `call`.
fn run<T>(
    m: &mut Machine,
    database: &Handle<Database>,
    source: &Value,
    call: impl AsyncFnOnce(&Client, &Sql) -> Result<T, Fault>,
) -> Outcome<T> {
    let (database, sql) = (database.get(m)?, Sql::of(m, source, Marks::Numbered)?);
    if sql.text.contains('\0') {
        return Err(failure!("SQL cannot hold a NUL character"));
    } else if is_empty(&sql.text) {
        return Err(failure!("the SQL is empty"));
    }
    m.flush()?;
    let mut state = io_thread::wait(m, database.0.lock())?;
    let connection = state.as_ref().map_err(|why| Signal::failure(*why))?;
    match io_thread::wait(m, call(&connection.client, &sql)).unwrap_or_else(|stop| Err(stop.into())) {
        Ok(result) => Ok(result),
        Err(Fault::Own(signal)) => {
            if !matches!(signal.stop(), Stop::Failure(_)) {
                let stopped = Err("the connection was closed when a call on it was stopped");
                std::mem::replace(&mut *state, stopped).into_iter().for_each(Connection::abandon);
            }
            Err(signal)
        }
        Err(Fault::Library(error)) => {
            // After anything but the server's own refusal, the two sides may be out of step.
            if error.as_db_error().is_none() {
                let lost = Err("the connection to the database is lost");
                std::mem::replace(&mut *state, lost).into_iter().for_each(Connection::abandon);
            }
            Err(refused("the connection to the database is lost", &error))
        }
    }
}

async fn count_rows(client: &Client, sql: &Sql) -> Result<u64, Fault> {
    if !sql.parameters.is_empty() {
        let statement = parameters::prepare(client, sql).await?;
        return Ok(client.execute_raw(&statement, parameters::of(sql)).await?);
    }
    let (mut messages, mut last) = (pin!(client.simple_query_raw(&sql.text).await?), 0);
    while let Some(message) = messages.try_next().await? {
        budget::work(1)?;
        if let SimpleQueryMessage::CommandComplete(count) = message {
            last = count;
        }
    }
    Ok(last)
}

words!(
    const FAMILY: Family = Family::new("PostgreSQL", Module::Psql);

    /// Connects to a PostgreSQL server. TLS is required unless `sslmode` says otherwise.
    #[word("Open", method_of(&["postgres-uri", "postgresql-uri"]), needs(NETWORK))]
    #[example("connect: does { Open postgres://app@localhost/shop } , type? ?connect", "function")]
    fn open(m: &mut Machine, uri: &Uri) -> Outcome<Native> {
        let settings = Settings::read(m, &uri.body)?;
        Ok(Native::new(Database(Ok(Connection::open(m, settings)?).into()), m.owner()))
    }

    /// Runs SQL, given as a string or a block, and gives the number of rows that it has affected.
    #[word("Exec", method_of(DATABASE), needs(NETWORK), parameters("sql"))]
    #[example(
        "remove: fn { db id } { Exec db { delete from mill where id = ?id } } , type? ?remove",
        "function"
    )]
    fn execute(m: &mut Machine, database: Handle<Database>, sql: &Value) -> Outcome<i64> {
        run(m, &database, sql, count_rows).map(|count| i64::try_from(count).unwrap_or(i64::MAX))
    }

    /// Runs SQL and gives its result as a table. No rows is a failure.
    #[word("Query", method_of(DATABASE), needs(NETWORK), parameters("sql"))]
    #[example(
        r#"mill: fn { db id } { Query db { "select * from mill where id = $1" id } } , type? ?mill"#,
        "function"
    )]
    fn query(m: &mut Machine, database: Handle<Database>, sql: &Value) -> Outcome<Table> {
        let table = run(m, &database, sql, results::table)?;
        if table.is_empty() { Err(failure!("No data.")) } else { Ok(table) }
    }

    /// Gives the text and the numbered parameters of SQL, without running it.
    #[word("Show-SQL", method_of(DATABASE), needs(NETWORK), parameters("sql"))]
    #[example("show: fn { db id } { print Show-SQL db { select ?id } } , type? ?show", "function")]
    fn show_sql(m: &mut Machine, _database: Value, sql: &Value) -> Outcome<TextBuf> {
        Sql::of(m, sql, Marks::Numbered)?.shown()
    }

    /// Closes a connection. The server rolls an open transaction back.
    #[word("Close", method_of(DATABASE), needs(NETWORK))]
    #[example("finish: fn { db } { Close db } , type? ?finish", "function")]
    fn close(m: &mut Machine, database: Handle<Database>) -> Outcome<i64> {
        let database = database.get(m)?;
        let state =
            std::mem::replace(&mut *io_thread::wait(m, database.0.lock())?, Err("the database is closed"));
        state.map_or(Ok(()), |connection| connection.close(m)).map(|()| 1)
    }
);
