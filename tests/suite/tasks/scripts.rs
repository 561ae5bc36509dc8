//! What tasks must not notice of one another, and how they end.

use crate::support::{Folder, script};

#[test]
fn an_error_in_a_task_shows_where_the_task_was_started() {
    let run = script("work: does { nowhere }\n\ngo ?work\nsleep 0\nprint 1");
    assert_eq!(run.stdout, "1\n");
    run.fails_with(&[
        "`nowhere` is not bound",
        "main.rye:1:14",
        "in a task started at main.rye:3:1: go ?work",
    ]);
    script("t: task { 1 / 0 }\nWait t\nprint 1")
        .fails_with(&["in a task started at main.rye:1:4", "main.rye:2:1"]);
}

#[test]
fn loans_scopes_and_observers_hold_across_every_switch() {
    let code = r#"
        name: "top"  a: context { place: "a" }  b: context { place: "b" }  place-of: does { try { place } }
        home: current  wrong: 0  count: 0  seen: 0
        on-change 'count { loop 9000 { }  if seen + 1 != count { inc! 'wrong }  inc! 'seen }
        visit: fn { room mark } {
            do\inside home [ ?do\in room [ ?ctx-scope [ ?with mark {
                .ctx-set* "mark" ,  loop 40 { loop 300 { }  if place-of != #mark { inc! 'wrong }  inc! 'count  sleep 0 }
            } ] ] ]
        }
        all-of: [ task { visit a "a" }  task { visit b "b" }  task { loop 30000 { if not is-error place-of { inc! 'wrong } } } ]
        for all-of { .Wait }
        print [ wrong count seen  ctx-is "mark" ]"#;
    assert_eq!(script(code).output().trim(), "0 80 80 false");
}

#[test]
fn recursion_in_a_task_goes_to_the_limit_and_can_wait_there() {
    let code = "down: fn { n } { either n = 0 { sleep 1  call-depth? } { down n - 1 } }
        print map\\tasks { 10000 15000 } 2 { .down }
        print is-error Wait task { try { f: does { 1 + f }  f } }";
    assert_eq!(script(code).output(), "10001 15001 \ntrue\n");
}

#[test]
fn every_kind_of_busy_loop_gives_way() {
    let loops = [
        "while { not is-done } { }",
        "until { is-done } { 1 }",
        "forever { ^if is-done { } }",
        "forever { ^if is-done { 1 } }",
        r#"while { not is-done } { upper "a" }"#,
        r"produce\while { not is-done } 0 { + 1 }",
        "spin: fn { n } { if n > 0 { if not is-done { spin n - 1  spin n - 1 } } }  spin 60",
    ];
    for busy in loops {
        let code = format!(
            "is-done: false  go does {{ change! true 'is-done }}  apply does {{ {busy} }} {{ }}  print 1"
        );
        assert_eq!(script(code).output(), "1\n", "{busy}");
    }
}

#[test]
fn a_limit_or_exit_in_one_task_ends_them_all() {
    let waiting = "go does { defer { print 1 }  Read channel 0 }";
    let run = |flag: &str, code: &str| {
        Folder::new().run(&[flag, "-e", &format!("{waiting}  {code}  sleep 20  Read channel 0")])
    };
    assert_eq!(
        run("--max-ops=5000", "go does { forever { } }")
            .fails_with(&["limit on operations"])
            .matches("error:")
            .count(),
        1
    );
    run("--max-ops=50000", "c: channel 0  go does { forever { Send c 1 } }  go does { for c { } }")
        .fails_with(&["limit on operations"]);
    run("--timeout=50ms", "go does { sleep 600000 }").fails_with(&["limit on time"]);
    run("--max-memory=8M", "loop 10000 { go does { sleep 600000 } }").fails_with(&["limit on memory"]);
    let exited = run("--silent", "go does { exit 3 }");
    assert_eq!((exited.status, &*exited.stdout, &*exited.stderr), (Some(3), "", ""));
}

#[test]
fn there_is_a_limit_to_the_tasks() {
    let code = "c: channel 0  wait: does { Read c }  print message? try { forever { go ?wait } }";
    assert!(script(code).output().contains("20000 tasks"));
}

#[test]
fn a_cancelled_task_begins_no_further_statement() {
    let code = r#"n: 0  c: channel 0
        t: task { defer { print "cleaned" }  got: Read c  inc! 'n }  sleep 0  Send c 1  Cancel t  print message? Wait t
        own: task { Cancel own  inc! 'n }  print message? Wait own  print n"#;
    assert_eq!(script(code).output(), "cleaned\ntask cancelled\ntask cancelled\n0\n");
}

#[test]
fn waiting_for_input_lets_other_tasks_run() {
    let code = r#"t: task { cmd { sh -c "sleep 0.05; echo late" } |Output |trim }  u: task { input "" }  print [ Wait u  Wait t ]"#;
    assert_eq!(Folder::new().run_with_input(&["-e", code], "typed\n").output().trim(), "typed late");
}
