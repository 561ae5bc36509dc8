//! Stores as files: old ones, damaged ones, and those of a host.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use secale::{Context, Limits};

use super::Host;
use crate::support::{Folder, project_path};

fn format_1() -> Vec<u8> {
    fs::read(project_path("tests/fixtures/store_format_1.db")).unwrap()
}

fn host_with(file: &[u8]) -> Host {
    Host::inside(Folder::new().with("a.db", file), "")
}

#[test]
fn a_store_of_format_1_opens_whole() {
    let mut host = host_with(&format_1());
    host.result(r#"outer: "the script that reads it"  s: persistent-context %a.db  0"#);
    let words = "plain rate code brackets places page moment day numbers grid same-grid stock first-row problem sort \
        queue same-queue bin lid jail double half ticket fill in-pure-call greet script add-two root-of built-in  strict";
    assert_eq!(host.engine.eval::<Context>("s").unwrap().words().join(" "), words);
    for (code, expected) in [
        (r"doc\of? s", r#""Every type of format 1.""#),
        ("s/plain", r#"{ _ true false -7 9223372036854775807 -9223372036854775808 0.1 "žito\n" }"#),
        (r"do\inside s { [ rate  inc! 'rate |is-error  unset! 'rate |is-error ] }", "{ 7 true true }"),
        (r"do\inside s { [ strict  inc! 'strict |is-error  unset! 'strict ] }", "{ 3 true 1 }"),
        (
            "s/code",
            "{ a b: c:: :d ::e ?f 'g + .h* |i ~(j) </k> #l ## #= , m/n .m/n |m/n ?m/n @/x -v --all -v|verbose }",
        ),
        (
            "s/brackets",
            r#"{ [ 1 ] ( 2 ) .{ 3 } .[ 4 ] .( 5 ) l[ 6 ] d[ "k" 7 ] list { 8 } dict { z 9 a 10 } }"#,
        ),
        ("s/places", "{ %mill.txt https://mill.example/a?b=c post@mill.example }"),
        ("s/page", r##"markdown "# Mill""##),
        (r#"s/moment = datetime "1931-05-06T07:08:09.25""#, "true"),
        ("[ type? s/day  s/day ]", "{ date 2031-05-06 }"),
        ("s/numbers = [ complex 1.5 -2 vector { 1 2.5 } ]", "true"),
        ("mat-set! s/grid 0 0 9  first s/same-grid", "matrix { 2 3 } { 9.0 2.0 3.0 4.0 5.0 6.0 }"),
        ("s/stock", r#"table { "id" "name" } [ 1 "oat" 2 "spelt" ]"#),
        (r#"[ type? s/first-row  s/first-row -> "name" ]"#, r#"{ tablerowtype "oat" }"#),
        (
            "e: s -> 'problem  [ status? e  message? e  kind? e  message? cause? e ]",
            r#"{ 404 "outer" missing "inner" }"#,
        ),
        (r#"kind? s/sort << d{ "name" "x" }"#, "mill"),
        (r#"is-error s/sort << d{ }"#, "true"),
        ("append! 2 s/queue  s/same-queue", "{ 1 2 }"),
        (
            r"[ doc\of? s/bin  is-same s/bin s/bin/itself  is-same s parent\of s/bin ]",
            r#"{ "A bin." true true }"#,
        ),
        ("s/fill 11  s/lid/weight", "11"),
        (r"[ kind? s/jail  s/jail/x  is-error parent\of s/jail ]", "{ isolate! 1 true }"),
        (r"[ s/double 4  doc\of? ?s/double  inspect ?s/half ]", r#"{ 8 "Doubles." "[Pure Function(1)]" }"#),
        ("s/ticket", "42"),
        ("s/in-pure-call", "{ 5 true }"),
        ("[ s/greet  is-same s/script current ]", r#"{ "the script that reads it" true }"#),
        (r#"[ s/add-two 3  s/root-of 9  s -> word "" ]"#, "{ 5 3.0 1 }"),
        (
            r#"known: [ parent\of math  math  contexts  parent\of context\pure { } ]
            map { 0 1 2 3 } { ::i is-same known -> i s/built-in -> i }"#,
            "{ true true true true }",
        ),
        ("again: persistent-context %a.db  [ again/ticket again/queue ]", "{ 43 { 1 2 } }"),
    ] {
        assert_eq!(host.result(code), expected, "{code}");
    }
}

/// SQLite has no checksums, so most of these would otherwise go unnoticed.
#[test]
fn a_store_with_any_byte_changed_is_refused_and_left_alone_or_else_is_read_right() {
    const READ: &str =
        r"private { s: persistent-context %a.db  [ lc\data\ s s/plain s/code s/stock s/grid ] }";
    let sound = format_1();
    let expected = host_with(&sound).result(READ);
    let mut refused = 0;
    // The unused middles of the pages are zeros.
    for place in (0..sound.len()).filter(|&place| sound[place] != 0 || place < 100).step_by(7) {
        let mut damaged = sound.clone();
        damaged[place] ^= 1 << (place % 8);
        let mut host = host_with(&damaged);
        match host.engine.eval::<String>(&format!("mold {READ}")) {
            Ok(read) => assert_eq!(read, expected, "byte {place}"),
            Err(error) => {
                assert!(
                    error.message().starts_with("cannot open the store `a.db`: "),
                    "byte {place}: {error}"
                );
                assert!(fs::read(host.folder.path("a.db")).unwrap() == damaged, "byte {place}");
                refused += 1;
            }
        }
    }
    assert!(refused > 200, "{refused}");
}

#[test]
fn a_cut_store_a_later_format_and_other_files_are_refused_and_left_alone() {
    let (sound, mut later) = (format_1(), format_1());
    // The last byte of SQLite's `user_version`.
    later[63] = 2;
    for (file, cause) in [
        (&sound[..sound.len() - 4096], "damaged"),
        (&sound[..200], "damaged"),
        (&later, "format 2, which needs a later release"),
        (b"x", "not a store"),
        (&[b'x'; 5000], "not a store"),
    ] {
        let mut host = host_with(file);
        host.fails_with("persistent-context %a.db", &["`a.db`", cause]);
        assert!(fs::read(host.folder.path("a.db")).unwrap() == file, "{cause}");
        assert_eq!(fs::read_dir(host.folder.path("")).unwrap().count(), 1, "{cause}");
    }
    Host::new().fails_with(r#"persistent-context ".""#, &["not a file"]);
    Host::new().fails_with("persistent-context %../a.db", &["outside the folder"]);
}

#[cfg(feature = "sqlite")]
#[test]
fn damage_that_comes_while_a_store_is_open_is_an_error_and_stops_every_change() {
    let mut host = Host::new();
    host.result(r"s: persistent-context %a.db  do\inside s { n: 1 }");
    let error = host.error(r#"Exec Open sqlite://a.db "insert into commits values (99, 0, 5, x'')""#);
    assert!(error.message().contains("cannot read the store `a.db`: it is damaged"), "{error}");
    host.fails_with(r"do\inside s { inc! 'n }", &["cannot change", "damaged"]);
    assert_eq!(host.result("s/n"), "1");
}

#[test]
fn a_store_is_private_and_is_closed_when_nothing_refers_to_it() {
    let mut host = Host::new();
    host.result(r"s: persistent-context %a.db  do\inside s { n: 1 }");
    for name in ["a.db", "a.db-wal", "a.db-shm"] {
        assert_eq!(host.folder.path(name).metadata().unwrap().permissions().mode() & 0o777, 0o600, "{name}");
    }
    host.result("unset! 's");
    assert!(!host.folder.path("a.db-wal").exists());
    host.result(
        r"do\inside persistent-context %a.db { cycle: context { }  grid: matrix\zeros 1 1  cell: ref { } }",
    );
    drop(host.engine);
    assert!(!host.folder.path("a.db-wal").exists());
}

#[test]
fn an_opening_that_is_far_behind_catches_up() {
    let mut reader = Host::new();
    reader.result(
        r"s: persistent-context %a.db  do\inside s { n: 0  old: ref { }  kept: ref { } }  old: s/old",
    );
    reader.result("kept: s/kept");
    let script = r"do\inside persistent-context %a.db { unset! 'old  append! 1 kept  loop 1500 { inc! 'n } }";
    reader.folder.run(&["-e", script]).output();
    assert_eq!(
        reader.result(r"[ s/n  lc\data\ s  is-persistent old  kept ]"),
        "{ 1500 { n kept } false { 1 } }"
    );
}

#[test]
fn neither_a_host_nor_a_sandbox_nor_a_limit_gets_a_change_past_the_file() {
    let mut host = Host::new();
    let store: Context =
        host.engine.eval(r"s: persistent-context %a.db  do\inside s { n: 1  cell: ref { } }  s").unwrap();
    assert!(store.set("n", 2).unwrap_err().message().contains("only a script"));
    host.engine.eval_in::<()>(&store, "inc! 'n").unwrap();
    host.engine.eval_in::<()>(&store.child(), "inc! 'n  local: 1").unwrap();

    let sandbox = host.engine.sandbox(&store);
    for code in ["inc! 'n", "append! 1 cell", r"do\inside s { m: 1 }", "contexts/atomically s { }"] {
        let error = host.engine.eval_in::<secale::Value>(&sandbox, code).err().unwrap();
        assert!(error.message().contains("sandbox"), "{code}: {error}");
    }
    host.is_stopped_in_time("contexts/atomically s { n:: 0  forever { } }");
    host.engine.set_limits(Limits::default().max_memory(8 << 20));
    let error = host.error(r"huge:: { 1 }  loop 40 { huge:: [ huge huge ] }  do\inside s { n:: huge }");
    assert!(matches!(error.kind(), secale::ErrorKind::Limit), "{error}");
    assert_eq!(
        host.result(r"t: persistent-context %a.db  [ s/n t/n t/cell lc\data\ t ]"),
        "{ 3 3 { } { n cell } }"
    );
}
