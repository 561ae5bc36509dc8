//! A commit is reported as done only if it was.

use super::*;

const ROLLED_BACK: &str =
    "the transaction was rolled back, not committed, because a statement in it had failed";

/// Opens a transaction that has inserted a row into `t`, and has then failed.
const SPOIL: &str = r#"db .Exec "create temp table t (n int unique)"
    db .Exec "begin; insert into t values (1); savepoint s"
    db .Exec "insert into t values (1)" |disarm"#;

#[test]
fn the_commit_of_a_failed_transaction_is_a_failure() {
    let server = server!();
    for call in [
        r#"Exec "commit""#,
        r#"Query "COMMIT work;""#,
        r#"Exec { end }"#,
        r#"Exec "commit and chain""#,
        r#"Query "prepare transaction 'spoilt'""#,
        r#"Exec "; /* rollback; */ commit; insert into t values (2)""#,
    ] {
        let output = server.run(&format!(
            r#"{SPOIL}
            refusal: db .{call} |disarm
            print message? refusal , details? refusal |-> "sqlstate" |print
            print A1 db .Query "select count(*) from t""#
        ));
        assert_eq!(output, format!("{ROLLED_BACK}\n25P02\n0\n"), "{call}");
    }
}

#[test]
fn a_failed_transaction_can_be_rolled_back_or_mended() {
    let server = server!();
    for (sql, rows) in [("rollback", 0), ("abort; begin; commit", 0), ("rollback to s; commit", 1)] {
        let code =
            format!(r#"{SPOIL} , print db .Exec "{sql}" , print A1 db .Query "select count(*) from t""#);
        assert_eq!(server.run(&code), format!("0\n{rows}\n"), "{sql}");
    }
}

#[test]
fn an_error_after_the_last_row_is_a_failure_and_one_found_by_secale_spoils_nothing() {
    let output = server!().run(
        r#"db .Exec "create temp table t (n int unique deferrable initially deferred)"
        db .Query { "insert into t values ($1), ($1) returning n" 1 } |details? |-> "sqlstate" |print
        db .Exec "begin; insert into t values (1)"
        db .Query "select $1::int" |message? |print
        db .Exec "commit"
        print A1 db .Query "select count(*) from t""#,
    );
    assert_eq!(output, "23505\nthe SQL has 1 parameters, but is given 0 values\n1\n");
}
