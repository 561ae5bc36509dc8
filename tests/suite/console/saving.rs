//! `save\current` and `cont`.

use crate::support::{Folder, secale};

/// Written by the first release. Every later one must run it, so it is never to be edited.
const FORMAT_1: &str = include_str!("../../fixtures/saved_format_1.rye");

const CHECKS: [(&str, &str); 12] = [
    ("doc?", "my work"),
    ("mold context2 -> 1", "1.5"),
    ("is-same alias box/inner", "true"),
    ("is-same box/inner/up box", "true"),
    ("box/next , box/n", "2"),
    ("apply first pair { } , apply second pair { }", "1"),
    ("jail/k", "5"),
    ("kid/table", "3"),
    ("append! 5 r , length? first rs", "2"),
    ("half 5", "2.500000"),
    ("%a .Hi", "hi"),
    ("ctx-value 'host", "a#b#"),
];

fn check(folder: &Folder) {
    let lines: String = CHECKS.iter().map(|(code, _)| format!("print ( {code} )\n")).collect();
    let run = folder.run_with_input(&["-silent", "cont"], &lines);
    assert_eq!(run.stderr, "");
    assert_eq!(run.output().lines().collect::<Vec<_>>(), CHECKS.map(|(_, printed)| printed));
}

/// Runs `code`, saves, and gives what the save and then `after` print, the latter in a new process.
fn round_trip(code: &str, after: &str) -> (String, String) {
    let folder = Folder::new();
    let said = folder.run(&["-e", &format!("{code} , save\\current")]).output();
    let run = folder.run(&["-sdo", after, "cont"]);
    assert_eq!(run.stderr, "");
    (said, run.output())
}

#[test]
fn format_1_loads_and_survives_another_save() {
    let folder = Folder::new().with("console_000101_000000.rye", FORMAT_1);
    check(&folder);
    let said = folder.run_with_input(&["-silent", "cont"], r"save\current").output();
    let saved = std::fs::read_to_string(folder.path(said.trim().strip_prefix("Saved to ").unwrap())).unwrap();
    assert!(saved.starts_with("; Secale saved context, format 1\n"));
    check(&folder);
}

#[test]
fn what_is_skipped_is_named() {
    let (said, words) = round_trip(
        r#"a: 1  box: context { out: [ context { } stdout ]  b: 2 }  key: secret "hunter2""#,
        r"prn mold [ lc\data lc\data\ box ]",
    );
    assert!(said.contains("Skipped box/out: it holds a native") && said.contains("Skipped key"), "{said}");
    assert!(words.contains("{ a box } { b }"), "{words}");
}

#[test]
fn words_that_hide_built_ins_do_no_harm() {
    let code = "c: context { f: fn { } { true } }  t: [ true ]  p: ?prn  context: 1  fn: 2  true: 3  prn: 4";
    assert_eq!(round_trip(code, "p first t  p type? ?c/f").1, "truefunction\n");
    assert_eq!(round_trip("fn: 1  f: does { 5 }", "prn f").1, "5\n");
}

#[test]
fn a_context_comes_back_with_a_parent_that_is_bound_later() {
    let code = "kid: 0  base: context { n: 1  child: context { } }  kid:: base/child";
    assert_eq!(round_trip(code, r"prn kid/n  prn is-same kid base/child  prn length? current").1, "1true2\n");
}

#[test]
fn no_save_replaces_another_and_none_is_made_without_the_right() {
    let folder = Folder::new();
    folder.run(&["--sandbox", "-e", r"save\current"]).fails_with(&["files"]);
    folder.run(&["-e", r"n: 1  save\current  n:: 2  save\current"]).output();
    assert_eq!(folder.path("").read_dir().unwrap().count(), 2);
    assert_eq!(folder.run(&["-do", "n", "continue"]).output(), "2\n");
    secale(&["cont"]).fails_with(&["nothing to continue"]);
}
