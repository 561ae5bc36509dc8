//! A statement that is reported as stopped has had no effect, and one that has had an effect is not reported so.
//!
//! Most tests stop a statement with `Cancel`, once the server shows that it is running, so that nothing depends on
//! how fast the machine is. Each has a table of its own, since they share a database.

use std::fs::{File, read_to_string};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use super::proxy::{self, Trouble};
use super::*;
use crate::support::BINARY;

const UNKNOWN: &str = "it is not known whether the statement has taken effect";
const PATIENCE: Duration = Duration::from_secs(120);

/// - `until-waiting name event` returns once a statement with `name` in it waits for that event on the server.
/// - `cancel t` returns once the task has ended.
/// - `nap` is a function that sleeps until it is cancelled, and then goes on as if nothing had happened.
const HELPERS: &str = r#"watcher: Open address
    until-waiting: fn { name event } {
        sql: "select count(*) from pg_stat_activity where strpos(query, $1) > 0 and wait_event = $2"
        while { 0 = A1 watcher .Query [ sql name event ] } { sleep 5 }
    }
    cancel: fn { t } { t .Cancel , try { t .Wait } |disarm }
    var 'heard "nothing"
    db .Exec `create function pg_temp.nap() returns int language plpgsql as
        'begin perform pg_sleep(100); return 0; exception when query_canceled then return 1; end'`"#;

impl Server {
    /// A program with the helpers and with a new table, whose `db` goes through a proxy if there is to be trouble.
    fn stage(&self, table: &str, trouble: Option<Trouble>, code: &str) -> String {
        self.run(&format!(r#"db .Exec "drop table if exists {table}; create table {table} (n int)""#));
        let detour = trouble.map_or(String::new(), |trouble| {
            let port = proxy::start(&self.port, trouble);
            format!(r#"db:: Open uri "postgres://{LOGIN}@127.0.0.1:{port}?sslmode=disable""#)
        });
        self.program(&format!("{detour}\n{HELPERS}\n{code}"))
    }

    /// The number of rows in a table, once no statement is writing to it any more.
    fn rows_in(&self, table: &str) -> usize {
        let code =
            format!(r#"db .Exec "begin; lock {table}" , print A1 db .Query "select count(*) from {table}""#);
        self.run(&code).trim().parse().unwrap()
    }
}

#[test]
fn a_cancelled_statement_has_no_effect_and_keeps_the_connection() {
    let server = server!();
    for trouble in [None, Some(Trouble::FirstCancelLost)] {
        let code = r#"sql: "insert into kept select 1 from pg_sleep(100) returning n"
            timeout 200 { db .Exec sql } |message? |print
            timeout 200 { db .Query sql } |message? |print
            t: task { db .Query sql |disarm |change! 'heard }
            until-waiting "into kept" "PgSleep" , cancel t , print heard
            print db .Exec "insert into kept values (2)""#;
        let run = script(server.stage("kept", trouble, code));
        assert_eq!(run.stderr, "");
        assert_eq!(run.output(), "Execution timed out after 200 ms\n".repeat(2) + "nothing\n1\n");
        assert_eq!(server.rows_in("kept"), 1);
    }
}

#[test]
fn a_statement_that_waits_to_be_parsed_is_cancelled_too() {
    let server = server!();
    let code = r#"holder: Open address , holder .Exec "begin; lock unparsed"
        t: task { db .Exec { "insert into unparsed values ($1)" 1 } }
        until-waiting "into unparsed" "relation" , cancel t
        holder .Exec "commit"
        print A1 db .Query "select count(*) from unparsed""#;
    assert_eq!(script(server.stage("unparsed", None, code)).output(), "0\n");
}

#[test]
fn a_cancelled_statement_fails_its_transaction() {
    let server = server!();
    let code = r#"db .Exec "begin; insert into spoilt values (1)"
        t: task { db .Exec "insert into spoilt select 2 from pg_sleep(100)" }
        until-waiting "into spoilt" "PgSleep" , cancel t
        db .Exec "commit" |details? |-> "sqlstate" |print"#;
    assert_eq!(script(server.stage("spoilt", None, code)).output(), "25P02\n");
    assert_eq!(server.rows_in("spoilt"), 0);
}

#[test]
fn a_statement_that_succeeds_after_all_gives_its_whole_result() {
    let server = server!();
    // Most of the rows have been sent when the last one makes the statement wait.
    let code = r#"db .Exec `create function pg_temp.into_whole(int) returns int language sql as
            'insert into whole values ($1) returning n'`
        sql: "select pg_temp.into_whole(n) as n, case when n = 20000 then pg_temp.nap() end from generate_series(1, 20000) n"
        t: task { db .Query sql |change! 'heard }
        until-waiting "into_whole" "PgSleep" , cancel t
        print ( heard .column? "n" ) = range 1 20000
        print db .Exec "select 1""#;
    assert_eq!(script(server.stage("whole", None, code)).output(), "true\n1\n");
    assert_eq!(server.rows_in("whole"), 20000);
}

#[test]
fn a_statement_that_is_cancelled_among_its_rows_has_no_effect() {
    let server = server!();
    let code = r#"db .Exec `create function pg_temp.into_halved(int) returns int language sql as
            'insert into halved values ($1) returning n'`
        sql: "select pg_temp.into_halved(n), case when n = 20000 then pg_sleep(100) end from generate_series(1, 20000) n"
        t: task { db .Query sql |change! 'heard }
        until-waiting "into_halved" "PgSleep" , cancel t , print heard
        print A1 db .Query "select count(*) from halved""#;
    assert_eq!(script(server.stage("halved", None, code)).output(), "nothing\n0\n");
}

#[test]
fn a_returning_that_the_server_does_not_cancel_is_undone() {
    let server = server!();
    let code = r#"t: task { db .Query "insert into undone select pg_temp.nap() returning n" |change! 'heard }
        until-waiting "into undone" "PgSleep" , cancel t , print heard
        db .Query "insert into undone values (1 / 0) returning n" |message? |print
        print A1 db .Query "insert into undone values (7) returning n""#;
    assert_eq!(script(server.stage("undone", None, code)).output(), "nothing\ndivision by zero\n7\n");
    assert_eq!(server.rows_in("undone"), 1);
}

#[test]
fn a_text_that_has_committed_a_part_says_so() {
    let server = server!();
    let code = r#"sql: "begin; insert into parted values (1); commit; insert into parted select 2 from pg_sleep(100)"
        t: task { db .Exec sql |message? |change! 'heard }
        until-waiting "into parted" "PgSleep" , cancel t , print heard"#;
    let output = script(server.stage("parted", None, code)).output();
    assert_eq!(output, "the SQL was stopped after a part of it had been committed\n");
    assert_eq!(server.rows_in("parted"), 1);
}

#[test]
fn a_late_request_to_cancel_does_not_hit_the_next_statement() {
    let server = server!();
    let code = r#"watcher .Exec "select pg_advisory_lock(17)"
        t: task { db .Exec "insert into late select 1 from pg_advisory_xact_lock(17)" |change! 'heard }
        until-waiting "into late" "advisory"
        ; The statement ends by itself while the request is on its way.
        go does { watcher .Exec "select pg_sleep(0.3); select pg_advisory_unlock(17)" }
        cancel t
        print db .Exec "insert into late select 2 from pg_sleep(3)"
        print heard"#;
    let trouble = Trouble::SlowCancel(Duration::from_millis(2500));
    assert_eq!(script(server.stage("late", Some(trouble), code)).output(), "1\n1\n");
    assert_eq!(server.rows_in("late"), 2);
}

#[test]
fn without_an_answer_the_outcome_is_unknown_and_the_connection_is_closed() {
    let server = server!();
    let code = r#"t: task { db .Exec "insert into silent select pg_temp.nap() /* astray */" |message? |change! 'heard }
        until-waiting "into silent" "PgSleep" , cancel t , print heard
        db .Exec "select 1" |message? |print"#;
    let run = script(server.stage("silent", Some(Trouble::WithheldAnswer), code));
    // Nobody need look at what a cancelled task has heard.
    assert!(run.stderr.contains("warning: a call on a database was stopped"), "{}", run.stderr);
    let expected = format!(
        "the server has not answered a request to cancel, so the connection is closed; {UNKNOWN}\n\
         the connection was closed when a call on it was stopped\n"
    );
    assert_eq!(run.output(), expected);
    assert_eq!(server.rows_in("silent"), 1);
}

#[test]
fn a_loss_leaves_doubt_only_if_the_statement_was_sent() {
    let server = server!();
    let lost = "the connection to the database is lost";
    // A query is parsed before it is sent to be run, so the cut comes before that.
    for (word, doubt, rows) in [("Exec", format!("; {UNKNOWN}"), 1), ("Query", String::new(), 0)] {
        let code =
            format!(r#"loop 2 {{ db .{word} "insert into cut values (1) /* astray */" |message? |print }}"#);
        let output = script(server.stage("cut", Some(Trouble::CutAnswer), &code)).output();
        assert_eq!(output, format!("{lost}: connection closed{doubt}\n{lost}\n"));
        assert_eq!(server.rows_in("cut"), rows);
    }
}

#[test]
fn the_end_of_the_script_cancels_the_statement_of_a_task() {
    let server = server!();
    let code = r#"go does { db .Exec "insert into ended select 1 from pg_sleep(30)" }
        until-waiting "into ended" "PgSleep""#;
    let run = script(server.stage("ended", None, code));
    assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""));
    assert_eq!(server.rows_in("ended"), 0);
}

#[test]
fn one_row_that_is_beyond_the_limit_on_memory_is_refused() {
    let program = server!().program(r#"db .Query "select repeat('x', 50000000)""#);
    let run = Folder::new().with("main.rye", program).run(&["--max-memory", "8M", "main.rye"]);
    assert!(run.stderr.contains("the limit on memory was reached"), "{run:?}");
}

#[test]
fn a_limit_cancels_the_statement_before_the_process_ends() {
    let server = server!();
    let flood = "insert into limited select generate_series(1, 50000) returning repeat('x', 1000)";
    for (flags, sql, limit) in [
        (["--timeout", "2s"], "insert into limited select 1 from pg_sleep(30)", "time"),
        (["--max-memory", "8M"], flood, "memory"),
        (["--max-ops", "1000"], flood, "operations"),
    ] {
        let program = server.stage("limited", None, &format!(r#"db .Query "{sql}""#));
        let run = Folder::new().with("main.rye", program).run(&[flags[0], flags[1], "main.rye"]);
        assert!(run.stderr.contains(&format!("the limit on {limit} was reached\n")), "{run:?}");
        assert_eq!(server.rows_in("limited"), 0);
    }
}

/// Runs a program, presses Ctrl-C once its statement on `table` sleeps, and gives its diagnostics on one line.
fn interrupt(server: &Server, table: &str, trouble: Option<Trouble>, code: &str) -> String {
    let folder = Folder::new().with("main.rye", server.stage(table, trouble, code));
    // A process that inherits an ignored SIGINT, as under `nohup`, goes on ignoring it.
    let mut child = Command::new("env")
        .args(["--default-signal=INT", BINARY])
        .arg(folder.path("main.rye"))
        .stdin(Stdio::null())
        .stderr(File::create(folder.path("errors")).unwrap())
        .spawn()
        .unwrap();
    server.run(&format!("{HELPERS}\nuntil-waiting \"into {table}\" \"PgSleep\""));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let deadline = Instant::now() + PATIENCE;
    while child.try_wait().unwrap().is_none() && Instant::now() < deadline {
        sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    let errors = read_to_string(folder.path("errors")).unwrap();
    errors.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn ctrl_c_cancels_the_statement_or_says_what_became_of_it() {
    let server = server!();
    let completed = "but the statement had already been completed";
    let napping = r#"db .Exec "insert into pressed select pg_temp.nap() /* astray */""#;
    for (trouble, code, said, rows) in [
        (None, r#"db .Exec "insert into pressed select 1 from pg_sleep(30)""#, None, 0),
        (None, r#"Wait task { db .Exec "insert into pressed select 1 from pg_sleep(30)" }"#, None, 0),
        (None, napping, Some(completed), 1),
        (None, &format!("Wait task {{ {napping} }}"), Some(completed), 1),
        (Some(Trouble::WithheldAnswer), napping, Some(UNKNOWN), 1),
    ] {
        let errors = interrupt(&server, "pressed", trouble, code);
        assert!(said.map_or(!errors.contains(", but"), |said| errors.contains(said)), "{code}: {errors}");
        assert_eq!(server.rows_in("pressed"), rows, "{code}");
    }
}
