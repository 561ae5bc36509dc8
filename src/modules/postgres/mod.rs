//! PostgreSQL. A handle is one connection, whose socket the I/O thread drives while the calling task waits.
//!
//! Secale speaks the protocol itself, with `postgres-protocol` for the messages and the passwords. The client libraries
//! hide three things that it needs: the server's text for a value of any type, whether a transaction is open or has
//! failed, and what became of a statement that was asked to stop.
//!
//! | on the script's thread | job |
//! | --- | --- |
//! | `database` | which task may use a connection, and its transactions |
//! | `connection` | all that can be done with a connection |
//! | `call` | waiting for one statement, and what the script is told if that wait is stopped |
//! | `results` | from rows to a table |
//! | `settings`, `tls` | from a URI to what a connection needs |
//!
//! | on the I/O thread | job |
//! | --- | --- |
//! | `driver` | takes the jobs of one connection in order |
//! | `login`, `session`, `cancelling` | the three conversations with a server |
//! | `wire` | from a socket to messages |
//!
//! `request`, `parameters` and `fault` are what passes between the two threads. `statements` reads SQL text for both.

mod call;
mod cancelling;
mod connection;
mod database;
mod driver;
mod fault;
mod login;
mod parameters;
mod request;
mod results;
mod session;
mod settings;
mod statements;
mod tls;
mod wire;

use std::rc::Rc;

use connection::Connection;
use database::Database;
use settings::Settings;

use crate::eval::{Handle, Machine, Named, Outcome, failure, handles, words};
use crate::modules::NETWORK;
use crate::modules::support::sql::{Marks, Sql};
use crate::modules::support::sql_transactions;
use crate::value::{Native, Series, Table, TextBuf, Uri, Value};

const DATABASE: &[&str] = &[Shared::KIND];

/// Its transactions refer to it too, but do not keep it open.
struct Shared(Rc<Database>);

handles! { Shared: "Rye-psql" }

/// A script's SQL, if it is fit to be sent.
fn sql_of(m: &Machine, source: &Value) -> Outcome<Sql> {
    let sql = Sql::of(m, source, Marks::Numbered)?;
    if sql.text.contains('\0') {
        Err(failure!("SQL cannot hold a NUL character"))
    } else if statements::is_empty(&sql.text) {
        Err(failure!("the SQL is empty"))
    } else if statements::copies_with_client(&sql.text) {
        // By the time that the server begins to copy, it may be too late to keep it from committing.
        Err(failure!("`COPY` from or to the client is not supported").with_help("use `insert` or `select`"))
    } else {
        Ok(sql)
    }
}

words!(
    const FAMILY: Family = Family::new("PostgreSQL", Module::Psql);

    /// Connects to a PostgreSQL server. TLS is required unless `sslmode` says otherwise.
    #[word("Open", method_of(&["postgres-uri", "postgresql-uri"]), needs(NETWORK))]
    #[example("connect: does { Open postgres://app@localhost/shop } , type? ?connect", "function")]
    fn open(m: &mut Machine, uri: &Uri) -> Outcome<Native> {
        let settings = Settings::read(m, &uri.body)?;
        Ok(Native::new(Shared(Rc::new(Database::open(m, settings)?)), m.owner()))
    }

    /// Runs SQL, given as a string or a block, and gives the number of rows that it has affected.
    #[word("Exec", method_of(DATABASE), needs(NETWORK), parameters("sql"))]
    #[example(
        "remove: fn { db id } { Exec db { delete from mill where id = ?id } } , type? ?remove",
        "function"
    )]
    fn execute(m: &mut Machine, database: Handle<Shared>, sql: &Value) -> Outcome<i64> {
        let (database, sql) = (database.get(m)?, sql_of(m, sql)?);
        let count = database.0.run(m, &sql, Connection::execute)?;
        Ok(i64::try_from(count).unwrap_or(i64::MAX))
    }

    /// Runs SQL and gives its result as a table. No rows is a failure.
    #[word("Query", method_of(DATABASE), needs(NETWORK), parameters("sql"))]
    #[example(
        r#"mill: fn { db id } { Query db { "select * from mill where id = $1" id } } , type? ?mill"#,
        "function"
    )]
    fn query(m: &mut Machine, database: Handle<Shared>, sql: &Value) -> Outcome<Table> {
        let (database, sql) = (database.get(m)?, sql_of(m, sql)?);
        let table = database.0.run(m, &sql, Connection::query)?;
        if table.is_empty() { Err(failure!("No data.")) } else { Ok(table) }
    }

    /// Runs a block, with the connection injected, as one transaction. It commits unless the block fails or is stopped.
    #[word("Transaction", method_of(DATABASE), needs(NETWORK), code("block"))]
    #[example(
        r#"empty: fn { db } { db .Transaction { .Exec "delete from mill" } } , type? ?empty"#,
        "function"
    )]
    fn transaction(m: &mut Machine, database: Handle<Shared>, block: Series) -> Outcome {
        let session = database.get(m)?.0.clone();
        sql_transactions::transaction(m, &session, |m| m.run_with(&block, database.into()))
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
    fn close(m: &mut Machine, database: Handle<Shared>) -> Outcome<i64> {
        database.get(m)?.0.close(m).map(|()| 1)
    }
);
