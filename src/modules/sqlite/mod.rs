//! SQLite databases.

mod connection;
mod database;
mod maths;
mod pace;
mod placeholders;
mod results;
mod statements;
mod worker;

use std::rc::Rc;

use database::Database;

use crate::eval::{Handle, Machine, Outcome, handles, words};
use crate::modules::FILES;
use crate::modules::support::paths::FileUri;
use crate::modules::support::sql::{Marks, Sql};
use crate::modules::support::sql_transactions;
use crate::value::{Native, Series, Table, TextBuf, Uri, Value};

const DATABASE: &[&str] = &["Rye-sqlite"];

/// Its transactions refer to it too, but do not keep it open.
struct Shared(Rc<Database>);

handles! { Shared: "Rye-sqlite" }

words!(
    const FAMILY: Family = Family::new("SQLite", Module::Sqlite);

    /// Opens or creates a database. `sqlite://:memory:` makes no file.
    #[word("Open", method_of(&["sqlite-uri"]), needs(FILES))]
    #[example("kind? Open sqlite://:memory:", "Rye-sqlite")]
    fn open(m: &mut Machine, uri: &Uri) -> Outcome<Native> {
        Ok(Native::new(Shared(Rc::new(Database::open(m, &uri.body)?)), m.owner()))
    }

    /// Runs SQL, given as a string or a block, and gives the database.
    #[word("Exec", method_of(DATABASE), needs(FILES), parameters("sql"))]
    #[example(
        "Open sqlite://:memory: |Exec { create table t ( n int ) } |Query { select * from t }",
        r#"table { "n" } [ ]"#
    )]
    fn execute(m: &mut Machine, database: Handle<Shared>, sql: &Value) -> Outcome<Handle<Shared>> {
        let sql = Sql::of(m, sql, Marks::Plain)?;
        database.get(m)?.0.run(m, &sql, false)?;
        Ok(database)
    }

    /// Runs SQL and gives its result as a table. In a block, `?word` is bound as a parameter.
    #[word("Query", method_of(DATABASE), needs(FILES), parameters("sql"))]
    #[example(
        "n: 20 , Open sqlite://:memory: |Query { select ?n + 1 as next }",
        r#"table { "next" } [ 21 ]"#
    )]
    fn query(m: &mut Machine, database: Handle<Shared>, sql: &Value) -> Outcome<Table> {
        let sql = Sql::of(m, sql, Marks::Plain)?;
        database.get(m)?.0.run(m, &sql, true)
    }

    /// Runs a block, with the database injected, as one transaction. It commits unless the block fails or is stopped.
    #[word("Transaction", method_of(DATABASE), needs(FILES), code("block"))]
    #[example(
        r#"Open sqlite://:memory: |Transaction { .Exec "create table t ( n )" , "made" }"#,
        r#""made""#
    )]
    fn transaction(m: &mut Machine, database: Handle<Shared>, block: Series) -> Outcome {
        let session = database.get(m)?.0.clone();
        sql_transactions::transaction(m, &session, |m| m.run_with(&block, database.into()))
    }

    /// Writes what is committed in a database to a new file, while it is in use, and gives the database.
    #[word("Backup", method_of(DATABASE), needs(FILES))]
    #[example(
        r#"Open sqlite://:memory: |Exec "create table t ( n )" |Backup %copy.db , os/does-exist %copy.db"#,
        "true"
    )]
    fn back_up(m: &mut Machine, database: Handle<Shared>, file: FileUri) -> Outcome<Handle<Shared>> {
        let target = file.resolve_entry(m)?;
        database.get(m)?.0.back_up(m, &target, &file.0)?;
        Ok(database)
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
    fn close(m: &mut Machine, database: Handle<Shared>) -> Outcome<i64> {
        database.get(m)?.0.close(m)?;
        Ok(1)
    }
);
