//! Transactions that belong to their tasks.

use super::Server;
use crate::support::script;

const TABLE: &str = r#"db .Exec "create temp table t (n int unique)"
add: fn { n } { db .Exec { insert into t values ( ?n ) } }
kept: does { A1 db .Query "select coalesce(string_agg(n::text, ' ' order by n), 'none') from t" }
"#;

#[test]
fn a_transaction_commits_or_rolls_back_however_its_block_ends() {
    let output = server!().run(&format!(
        r#"{TABLE}
        print db .Transaction {{ add 1  db .Transaction {{ add 2  add 1 }} |disarm  db .Transaction {{ add 3 }}  "done" }}
        db .Transaction {{ add 4  fail "no" }} |message? |print
        db .Transaction {{ add 5  add 1 |disarm  "swallowed" }} |details? |-> "sqlstate" |print
        timeout 100 {{ db .Transaction {{ add 6  db .Exec "select pg_sleep(60)" }} }} |message? |print
        db .Transaction {{ add 7  db .Exec "select 1; commit" }} |message? |print
        begun: channel 0
        t: task {{ db .Transaction {{ add 8  begun .Send 1  sleep 60000 }} }}
        begun .Read  t .Cancel .Wait |message? |print
        print kept"#
    ));
    let refusal = "SQL cannot begin or end a transaction inside `Transaction`";
    assert_eq!(
        output,
        format!("done\nno\n25P02\nExecution timed out after 100 ms\n{refusal}\ntask cancelled\n1 3\n")
    );
}

#[test]
fn an_outsider_waits_and_a_task_that_is_started_inside_does_not() {
    let output = server!().run(&format!(
        r#"{TABLE}
        begun: channel 0
        t: task {{ db .Exec "begin"  map\tasks {{ 1 2 3 }} 3 {{ .add }}  begun .Send kept  sleep 50  db .Exec "rollback" }}
        print begun .Read
        add 9
        print kept"#
    ));
    assert_eq!(output, "1 2 3\n9\n");
}

#[test]
fn a_task_that_fails_loses_its_transaction_and_the_connection_goes_on() {
    let run = script(server!().program(&format!(
        r#"{TABLE}
        Wait task {{ db .Exec "begin"  add 1  fail "no" }} |disarm
        db .Exec "commit" |message? |print
        add 2
        db .Transaction {{ add 3 }}
        print kept"#
    )));
    assert!(run.stderr.contains("is rolled back, because its task has failed"), "{}", run.stderr);
    assert_eq!(run.output(), "the transaction on this database has been rolled back\n2 3\n");
}

#[test]
fn what_a_timeout_reports_is_what_is_stored() {
    let output = server!().run(&format!(
        r#"{TABLE}
        done: ref {{ }}
        for range 1 300 {{ ::n
            ; Most race with their cancel, and a few are sure to lose.
            seconds:: either ( n % 100 ) = 0 {{ 30.0 }} {{ ( n % 40 ) / 10000 }}
            timeout 2 {{ db .Exec {{ "insert into t select $1 from pg_sleep($2)" n seconds }} }}
            |fix\either {{ }} {{ append! n done }}
        }}
        print ( db .Query "select 0 as n union all select n from t order by n" |column? 'n |rest |mold ) = mold deref done
        print ( length? done ) < 300"#
    ));
    assert_eq!(output, "true\ntrue\n");
}

#[test]
fn connections_that_only_cycles_keep_are_closed() {
    let code = r#"loop 150 { private { own: Open address  ask: closure { } { own .Query "select 1" }  ask } }  print "done""#;
    assert_eq!(server!().run(code), "done\n");
}
