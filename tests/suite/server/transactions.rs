//! Requests and transactions.

use super::{Answer, Site};

const DATABASE: &str = r#"db: Open sqlite://a.db |Exec "create table t (v)"
add: fn { v } { db .Exec { insert into t values ( ?v ) } }
srv .Handle "/add" fn { } { add "added" }
srv .Handle "/all" fn { w } { Write w A1 db .Query "select coalesce(group_concat(v, ' '), 'none') from t" }"#;

#[test]
fn a_transaction_that_a_request_leaves_open_is_rolled_back() {
    let site = Site::with(&format!(
        r#"{DATABASE}
        srv .Handle "/fails" fn {{ }} {{ db .Exec "begin"  add "half"  1 / 0  db .Exec "commit" }}
        srv .Handle "/forgets" fn {{ }} {{ db .Exec "begin"  add "forgotten" }}"#
    ));
    assert_eq!(
        ["/fails", "/add", "/forgets", "/add"].map(|path| site.get(path).status),
        [500, 200, 200, 200]
    );
    assert_eq!(site.get("/all").body, "added added");
    let errors = site.errors();
    assert!(
        errors.contains("its request has failed") && errors.contains("its request has ended"),
        "{errors}"
    );
}

#[test]
fn a_request_waits_for_another_that_waits_for_a_third() {
    let mut site = Site::with(&format!(
        r#"{DATABASE}
        release: channel 0
        srv .Handle "/hold" fn {{ }} {{ db .Transaction {{ add "undone"  print "holding"  release .Read  fail "no" }} |disarm }}
        srv .Handle "/later" fn {{ }} {{ print "waiting"  add "kept" }}
        srv .Handle "/release" fn {{ }} {{ release .Send 1 }}"#
    ));
    let holding = site.begin("GET /hold", &[], "");
    assert_eq!(site.line(), "holding");
    let waiting = site.begin("GET /later", &[], "");
    assert_eq!(site.line(), "waiting");
    assert_eq!(
        [site.get("/release"), Answer::read(holding), Answer::read(waiting)].map(|it| it.status),
        [200; 3]
    );
    assert_eq!((site.get("/all").body, site.errors()), ("kept".into(), String::new()));
}

#[test]
fn a_request_is_let_into_a_transaction_that_was_open_before_serve() {
    let site = Site::with(&format!("{DATABASE}\ndb .Exec \"begin\""));
    assert_eq!((site.get("/add").status, &*site.get("/all").body), (200, "added"));
    assert!(site.errors().contains("end the transaction before `Serve`"), "{}", site.errors());
}

#[test]
fn a_worker_that_a_request_feeds_is_let_in() {
    let site = Site::with(&format!(
        r#"{DATABASE}
        jobs: channel 0  done: channel 0
        go does {{ for jobs {{ .add  done .Send 1 }} }}
        srv .Handle "/job" fn {{ }} {{ db .Transaction {{ jobs .Send "job"  done .Read }} }}"#
    ));
    assert_eq!([site.get("/job").status, site.get("/job").status], [200, 200]);
    assert_eq!(site.get("/all").body, "job job");
    assert!(site.errors().contains("start the task inside the transaction"), "{}", site.errors());
}

#[test]
fn a_cycle_of_transactions_on_stores_is_found_while_serving() {
    let site = Site::with(
        r#"a: persistent-context %a.db  b: persistent-context %b.db
        do\inside a { n: 0 }  do\inside b { n: 0 }
        both: waitgroup |Add 2
        cross: fn { one other } {
            contexts/atomically one { inc! 'n  both .Done .Wait  contexts/atomically other { inc! 'n } }
        }
        srv .Handle "/ab" does { cross a b }
        srv .Handle "/ba" does { cross b a }
        srv .Handle "/" fn { w } { Write w mold [ a/n b/n ] }"#,
    );
    let crossing = ["GET /ab", "GET /ba"].map(|line| site.begin(line, &[], ""));
    let mut statuses = crossing.map(|stream| Answer::read(stream).status);
    statuses.sort_unstable();
    assert_eq!((statuses, &*site.get("/").body), ([200, 500], "{ 1 1 }"));
    assert!(site.errors().contains("deadlock"), "{}", site.errors());
}
