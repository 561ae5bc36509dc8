//! SQLite databases.

mod connection;
mod dialect;

use std::cell::RefCell;

use dialect::Sql;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::ValueRef;
use rusqlite::{Batch, Connection, ErrorCode, Statement};

use crate::budget::{self, Charge, Refusal};
use crate::eval::{Machine, Outcome, Signal, failure, words};
use crate::modules::FILES;
use crate::modules::support::Interner;
use crate::modules::support::handle::{Handle, handles};
use crate::value::{Bytes, Columns, Items, Native, Table, TextBuf, Uri, Value};
use crate::words::numbers::numerals::whole_as_integer;

const DATABASE: &[&str] = &["Rye-sqlite"];
/// What a connection takes before it holds any data, roughly.
const CONNECTION_SIZE: usize = 128 << 10;
/// The size of a result is not known ahead, so its strings get the cache of an input this long.
const TYPICAL_RESULT: usize = 2048;

/// A connection, until it is closed.
struct Database(RefCell<Option<(Connection, Charge)>>);

handles! { Database: "Rye-sqlite" }

/// SQLite stops with an error of its own when a limit is reached, and the limit is what the script must see.
fn refused(error: rusqlite::Error) -> Signal {
    if let Err(refusal) = budget::poll() {
        return refusal.into();
    }
    let signal = match &error {
        rusqlite::Error::SqlInputError { msg, .. } => failure!("SQL error: {msg}"),
        other => failure!("SQL error: {other}"),
    };
    if error.sqlite_error_code() == Some(ErrorCode::AuthorizationForStatementDenied) {
        return signal
            .with_help("where files are confined, SQL can name only an absolute path inside the folder");
    }
    signal
}

/// Runs each statement of the SQL in turn, with its share of the parameters, and gives the last result.
fn for_each_statement<T>(
    m: &Machine,
    database: &Handle<Database>,
    source: &Value,
    mut run: impl FnMut(&mut Statement<'_>) -> Outcome<T>,
) -> Outcome<T> {
    let sql = Sql::of(m, source)?;
    let database = database.get(m)?.0.borrow();
    let (connection, _) = database.as_ref().ok_or_else(|| failure!("the database is closed"))?;
    if sql.text.contains('\0') {
        return Err(failure!("SQL cannot hold a NUL character; pass such text as a parameter"));
    }
    let miscounted =
        || failure!("the SQL does not have a `?` for each of its {} values", sql.parameters.len());
    let is_single = !sql.text.trim_end().trim_end_matches(';').contains(';');
    budget::with_stack(|| {
        let (mut statements, mut parameters, mut last) =
            (Batch::new(connection, &sql.text), &*sql.parameters, None);
        while let Some(mut statement) = statements.next().map_err(refused)? {
            budget::work(1)?;
            let own = parameters.split_off(..statement.parameter_count());
            let own = own.filter(|_| !is_single || parameters.is_empty()).ok_or_else(miscounted)?;
            for (value, number) in own.iter().zip(1..) {
                statement.raw_bind_parameter(number, parameter(value)).map_err(refused)?;
            }
            last = Some(run(&mut statement)?);
        }
        if parameters.is_empty() {
            last.ok_or_else(|| failure!("the SQL is empty"))
        } else {
            Err(miscounted())
        }
    })
}

fn parameter(value: &Value) -> ValueRef<'_> {
    match value {
        Value::String(text) => ValueRef::Text(text.as_bytes()),
        Value::Bytes(bytes) => ValueRef::Blob(bytes),
        Value::Integer(integer) => ValueRef::Integer(*integer),
        Value::Decimal(decimal) => ValueRef::Real(decimal.get()),
        other => other.as_bool().map_or(ValueRef::Null, |truth| ValueRef::Integer(truth.into())),
    }
}

fn result_table(statement: &mut Statement<'_>) -> Outcome<Table> {
    let is_temporal = |declared: &str| {
        ["date", "datetime", "timestamp"].iter().any(|name| declared.eq_ignore_ascii_case(name))
    };
    let holds_times: Vec<_> =
        statement.columns().map(|column| column.decl_type().is_some_and(is_temporal)).collect();
    let names: Columns = statement.columns().map(|column| column.name().into()).collect();
    let (mut rows, mut cells, mut strings) =
        (statement.raw_query(), Items::default(), Interner::for_input(TYPICAL_RESULT));
    while let Some(row) = rows.next().map_err(refused)? {
        budget::work(names.len())?;
        for (place, &holds_times) in holds_times.iter().enumerate() {
            cells.push(cell(row.get_ref(place).map_err(refused)?, holds_times, &mut strings)?)?;
        }
    }
    Ok(Table::new(names, cells.into()))
}

fn cell(stored: ValueRef<'_>, holds_times: bool, strings: &mut Interner) -> Result<Value, Refusal> {
    Ok(match stored {
        ValueRef::Null => Value::Void,
        ValueRef::Integer(integer) => integer.into(),
        ValueRef::Real(number) => whole_as_integer(number),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => match std::str::from_utf8(bytes) {
            Ok(text) if holds_times && let Some(instant) = instant(text) => instant.to_string().into(),
            Ok(text) => strings.text(text)?.into(),
            Err(_) => budget::reserve_text(bytes.len()).map(|()| Bytes::from(bytes.to_vec()))?.into(),
        },
    })
}

/// A time without an offset is in UTC, as SQLite's own are.
fn instant(text: &str) -> Option<Timestamp> {
    let text = Some(text).filter(|text| text.get(4..5) == Some("-"))?;
    text.parse().ok().or_else(|| TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok())
}

words!(
    const FAMILY: Family = Family::new("SQLite", Module::Sqlite);

    /// Opens or creates a database. `sqlite://:memory:` makes no file.
    #[word("Open", method_of(&["sqlite-uri"]), needs(FILES))]
    #[example("kind? Open sqlite://:memory:", "Rye-sqlite")]
    fn open(m: &mut Machine, uri: &Uri) -> Outcome<Native> {
        let open = (connection::open(m, &uri.body)?, Charge::new(CONNECTION_SIZE));
        Ok(Native::new(Database(Some(open).into()), m.owner()))
    }

    /// Runs SQL, given as a string or a block, and gives the database.
    #[word("Exec", method_of(DATABASE), needs(FILES), parameters("sql"))]
    #[example(
        "Open sqlite://:memory: |Exec { create table t ( n int ) } |Query { select * from t }",
        r#"table { "n" } [ ]"#
    )]
    fn execute(m: &mut Machine, database: Handle<Database>, sql: &Value) -> Outcome<Handle<Database>> {
        for_each_statement(m, &database, sql, |statement| {
            statement.raw_query().map(|_| Ok(())).count().map_err(refused)
        })?;
        Ok(database)
    }

    /// Runs SQL and gives its result as a table. In a block, `?word` is bound as a parameter.
    #[word("Query", method_of(DATABASE), needs(FILES), parameters("sql"))]
    #[example(
        "n: 20 , Open sqlite://:memory: |Query { select ?n + 1 as next }",
        r#"table { "next" } [ 21 ]"#
    )]
    fn query(m: &mut Machine, database: Handle<Database>, sql: &Value) -> Outcome<Table> {
        for_each_statement(m, &database, sql, result_table)
    }

    /// Gives the text and the parameters of SQL, without running it.
    #[word("Show-SQL", method_of(DATABASE), needs(FILES), parameters("sql"))]
    #[example(
        "n: 2 , Open sqlite://:memory: |Show-SQL { select ?n }",
        r#""select ? \n-- Parameters: ? = 2""#
    )]
    fn show_sql(m: &mut Machine, _database: Value, sql: &Value) -> Outcome<TextBuf> {
        let Sql { mut text, parameters } = Sql::of(m, sql)?;
        for (index, parameter) in parameters.iter().enumerate() {
            text.push_str(if index == 0 { "\n-- Parameters: ? = " } else { ", ? = " })?;
            match parameter {
                Value::Decimal(decimal) => text.push_str(&decimal.shortest())?,
                other => other.write_printed(&mut text)?,
            }
        }
        Ok(text)
    }

    /// Closes a database.
    #[word("Close", method_of(DATABASE), needs(FILES))]
    #[example("Open sqlite://:memory: |Close", "1")]
    fn close(m: &mut Machine, database: Handle<Database>) -> Outcome<i64> {
        if let Some((connection, _)) = database.get(m)?.0.take() {
            budget::with_stack(|| connection.close().map_err(|(_, error)| refused(error)))?;
        }
        Ok(1)
    }
);
