//! SQLite databases.

mod connection;
mod maths;
mod placeholders;

use std::cell::{RefCell, RefMut};

use connection::Link;
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::ValueRef;
use rusqlite::{Batch, ErrorCode, Statement};

use crate::budget::{self, Refusal};
use crate::eval::{Handle, handles};
use crate::eval::{Machine, Outcome, Signal, failure, words};
use crate::modules::FILES;
use crate::modules::support::sql::{Marks, Sql};
use crate::modules::support::{Interner, panics};
use crate::value::{Bytes, Items, Native, Table, Text, TextBuf, Uri, Value};
use crate::words::numbers::numerals::whole_as_integer;

const DATABASE: &[&str] = &["Rye-sqlite"];
/// The size of a result is not known ahead, so its strings get the cache of an input this long.
const TYPICAL_RESULT: usize = 2048;
const END_IT: &str = "end it with `db .Exec \"commit\"`, or with \"rollback\"";

/// A connection, until it is closed.
struct Database(RefCell<Option<Link>>);

handles! { Database: "Rye-sqlite" }

impl Database {
    fn link(&self) -> Outcome<RefMut<'_, Option<Link>>> {
        self.0.try_borrow_mut().map_err(|_| failure!("the database is still running another statement"))
    }
}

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

/// Runs each statement of the SQL in turn, with its share of the parameters, and gives the last result. If one fails,
/// a transaction that this SQL began is rolled back.
fn for_each_statement<T>(
    m: &mut Machine,
    database: &Handle<Database>,
    source: &Value,
    run: impl FnMut(&mut Statement<'_>) -> Outcome<T>,
) -> Outcome<T> {
    let sql = Sql::of(m, source, Marks::Plain)?;
    let mut database = database.get(m)?.link()?;
    let link = database.as_mut().ok_or_else(|| failure!("the database is closed"))?;
    if sql.text.contains('\0') {
        return Err(failure!("SQL cannot hold a NUL character; pass such text as a parameter"));
    } else if placeholders::count(&sql.text) != sql.parameters.len() {
        return Err(miscounted(&sql));
    }
    let mut is_own_transaction = link.connection.is_autocommit();
    let result = budget::with_stack(|| {
        // The library panics on a name that is not UTF-8, which a file or a cast can give it.
        let result = panics::contained(|| run_statements(link, &sql, &mut is_own_transaction, run))
            .unwrap_or_else(|| Err(name_is_no_text()));
        if result.is_err() && is_own_transaction && !link.connection.is_autocommit() {
            let _ = link.connection.execute_batch("rollback");
        }
        result
    });
    if link.connection.is_autocommit() {
        link.unfinished.take().into_iter().for_each(|warning| warning.withdraw());
    } else if link.unfinished.is_none() {
        let problem = "the transaction that begins here is never committed, so its changes are lost";
        link.unfinished = Some(m.postpone_warning(problem, END_IT));
    }
    result
}

fn run_statements<T>(
    link: &Link,
    sql: &Sql,
    is_own_transaction: &mut bool,
    mut run: impl FnMut(&mut Statement<'_>) -> Outcome<T>,
) -> Outcome<T> {
    let (mut statements, mut parameters, mut last) =
        (Batch::new(&link.connection, &sql.text), &*sql.parameters, None);
    let may_vacuum = sql.text.as_bytes().windows(6).any(|part| part.eq_ignore_ascii_case(b"vacuum"));
    // An earlier statement may have asked and then failed.
    link.take_patience_query();
    link.account_for_memory().map_err(refused)?;
    while let Some(mut statement) = statements.next().map_err(refused)? {
        budget::work(1)?;
        if let Some(answer) = link.take_patience_query() {
            statement = link.connection.prepare(&answer).map_err(refused)?;
        }
        let own = parameters.split_off(..statement.parameter_count()).ok_or_else(|| miscounted(sql))?;
        for (value, number) in own.iter().zip(1..) {
            statement.raw_bind_parameter(number, parameter(value)).map_err(refused)?;
        }
        if may_vacuum && vacuums_into_no_text(link, &statement) {
            return Err(name_is_no_text());
        }
        last = Some(run(&mut statement)?);
        *is_own_transaction |= link.connection.is_autocommit();
        link.account_for_memory().map_err(refused)?;
    }
    last.ok_or_else(|| failure!("the SQL is empty"))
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

fn name_is_no_text() -> Signal {
    failure!("SQL error: the name of a column, a table or a file is not UTF-8")
}

fn miscounted(sql: &Sql) -> Signal {
    failure!("the SQL does not have a `?` for each of its {} values", sql.parameters.len())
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
    let (mut rows, mut cells, mut strings) =
        (statement.raw_query(), Items::default(), Interner::for_input(TYPICAL_RESULT));
    while let Some(row) = rows.next().map_err(refused)? {
        let width = row.as_ref().column_count();
        budget::work(width)?;
        for place in 0..width {
            cells.push(cell(row.get_ref(place).map_err(refused)?, &mut strings)?)?;
        }
    }
    drop(rows);
    // Only now: the first step compiles the statement again if another connection has altered a table.
    Ok(Table::new(statement.column_names().map(Text::from).collect(), cells.into()))
}

fn cell(stored: ValueRef<'_>, strings: &mut Interner) -> Result<Value, Refusal> {
    Ok(match stored {
        ValueRef::Null => Value::Void,
        ValueRef::Integer(integer) => integer.into(),
        ValueRef::Real(number) => whole_as_integer(number),
        ValueRef::Text(bytes) if let Ok(text) = str::from_utf8(bytes) => strings.text(text)?.into(),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
            budget::reserve_text(bytes.len()).map(|()| Bytes::from(bytes.to_vec()))?.into()
        }
    })
}

words!(
    const FAMILY: Family = Family::new("SQLite", Module::Sqlite);

    /// Opens or creates a database. `sqlite://:memory:` makes no file.
    #[word("Open", method_of(&["sqlite-uri"]), needs(FILES))]
    #[example("kind? Open sqlite://:memory:", "Rye-sqlite")]
    fn open(m: &mut Machine, uri: &Uri) -> Outcome<Native> {
        let open = Link::open(m, &uri.body)?;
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
        Sql::of(m, sql, Marks::Plain)?.shown()
    }

    /// Closes a database.
    #[word("Close", method_of(DATABASE), needs(FILES))]
    #[example("Open sqlite://:memory: |Close", "1")]
    fn close(m: &mut Machine, database: Handle<Database>) -> Outcome<i64> {
        let link = database.get(m)?.link()?.take();
        if let Some(Link { connection, unfinished, .. }) = link {
            if let Some(warning) = unfinished {
                warning.withdraw();
                m.warn("the database is closed with a transaction open, whose changes are lost", END_IT);
            }
            budget::with_stack(|| connection.close().map_err(|(_, error)| refused(error)))?;
        }
        Ok(1)
    }
);
