//! SQLite databases.

use super::Host;
use super::confinement::{assert_untouched, confined};
use crate::support::Folder;

fn with_database() -> Host {
    let mut host = Host::new();
    host.result("db: Open sqlite://shop.db |Exec { create table items ( name text unique ) } , 1");
    host
}

#[test]
fn values_are_bound_and_never_become_sql() {
    let mut host = with_database();
    host.result(r#"name: "x'); drop table items; --" , db .Exec { insert into items values ( ?name ) } , 1"#);
    let code = r#"db .Query { "select name from items where name = ?" name } |A1 |= name"#;
    assert_eq!(host.result(code), "true");
}

#[test]
fn every_type_comes_back() {
    let code = r#"blob: db .Query "select x'ff00'" |A1 , nothing: _
        db .Query { "select ?, ?, ?, ?, ?, ?" -9223372036854775808 2.5 "ž" true nothing blob } |first |block"#;
    assert_eq!(with_database().result(code), r#"{ -9223372036854775808 2.5 "ž" 1 _ bytes { 255 0 } }"#);
}

#[test]
fn only_what_was_committed_is_there_for_the_next_connection() {
    let mut host = with_database();
    host.result(r#"db .Exec "insert into items values ('a'); begin; insert into items values ('b')" |Close"#);
    assert_eq!(
        host.result("Open sqlite://shop.db |Query { select * from items }"),
        r#"table { "name" } [ "a" ]"#
    );
}

#[test]
fn failures_name_the_cause_and_change_nothing() {
    let mut host = with_database();
    host.fails_with("db .Query { select * from absent }", &["no such table: absent"]);
    host.fails_with(r#"db .Exec { "insert into items values (?)" 1 2 }"#, &["2 values"]);
    host.fails_with(r#"db .Exec "insert into items values ('a'), ('a')""#, &["UNIQUE"]);
    host.fails_with("Open sqlite://absent/shop.db", &["absent/shop.db"]);
    assert_eq!(host.result("db .Query { select count(*) from items } |A1"), "0");
}

#[test]
fn an_endless_query_is_stopped_and_the_database_works_afterwards() {
    let mut host = with_database();
    host.is_stopped_in_time(
        r#"db .Query "with recursive n(i) as (select 1 union all select i from n) select count(*) from n""#,
    );
    assert_eq!(host.result("db .Query { select 1 } |A1"), "1");
}

#[test]
fn sql_reaches_no_file_outside_the_folder() {
    let mut host = confined();
    host.result(
        r#"db: Open sqlite://shop.db |Exec "create table t (n); vacuum; attach ':memory:' as m" , 1"#,
    );
    for path in ["../new.db", "dangling", "up/new.db"] {
        host.fails_with(&format!("Open sqlite://{path}"), &["outside the folder"]);
        let path = host.folder.path("inside").join(path).display().to_string();
        for sql in [
            format!(r#""attach '{path}' as other""#),
            format!(r#""attach 'file:{path}' as other""#),
            format!(r#"{{ "attach ? as other" "{path}" }}"#),
            format!(r#""vacuum into '{path}'""#),
        ] {
            host.fails_with(&format!("db .Exec {sql}"), &["authoriz"]);
        }
    }
    assert_untouched(&host);
    host.result(&format!(r#"db .Exec "vacuum into '{}'" , 1"#, host.folder.path("inside/copy.db").display()));
    assert_eq!(host.result("Does-exist %copy.db"), "true");
}

#[test]
fn the_example_prints_its_report() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sales-report.rye");
    let sales = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sales.csv");
    let folder = Folder::new();
    let expected = "\
| region | orders | revenue |
+---------------------------+
| North  | 3      | 184.50  |
| East   | 2      | 121.25  |
| South  | 2      | 58.00   |
Best seller: Rye flour, 1 kg (49 units)
";
    assert_eq!(folder.run(&[example, sales, "report.csv"]).output(), expected);
    let saved = std::fs::read_to_string(folder.path("report.csv")).unwrap();
    assert_eq!(saved, "region,orders,revenue\nNorth,3,184.50\nEast,2,121.25\nSouth,2,58.00\n");
}

#[test]
fn a_long_busy_timeout_does_not_outlast_a_limit() {
    let mut host = with_database();
    host.result(r#"other: Open sqlite://shop.db |Exec "begin exclusive" , 1"#);
    host.is_stopped_in_time(r#"db .Exec "pragma busy_timeout = 600000; insert into items values ('a')""#);
}

#[test]
fn no_database_in_memory_escapes_the_limit() {
    for name in [":memory:", "file:m?mode=memory"] {
        let fill = "with recursive n(i) as (select 1 union all select i + 1 from n limit 1000) select zeroblob(100000) from n";
        let code =
            format!(r#"Open sqlite://:memory: |Exec "attach '{name}' as m; create table m.t as {fill}""#);
        Folder::new().run(&["--max-memory", "16M", "-e", &code]).fails_with(&["full"]);
    }
}

#[test]
fn a_transaction_left_open_is_an_error_where_warnings_are_denied() {
    let code = r#"Open sqlite://:memory: |Exec "begin""#;
    Folder::new().run(&["--deny-warnings", "-e", code]).fails_with(&["never committed"]);
}
