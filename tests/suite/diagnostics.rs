//! What a person reads when a script goes wrong.

use crate::support::{Folder, script};

#[test]
fn a_report_shows_the_place_the_token_a_suggestion_and_the_calls() {
    let source = "total: 10\nshare: fn { n } {\n    totl / n\n}\nprint share 2\n";
    let expected = "  error: the word `totl` is not bound
   ╭─[main.rye:3:5]
 3 │     totl / n
   ·     ────
   ╰────
  help: did you mean `total`?
  called from main.rye:5:7: print share 2
";
    assert_eq!(script(source).fails_with(&[]), expected);
}

#[test]
fn a_word_like_no_other_gets_no_suggestion() {
    assert!(!script("qqqqzzzz").fails_with(&["qqqqzzzz"]).contains("did you mean"));
}

#[test]
fn a_local_word_of_a_finished_call_is_suggested() {
    script("f: fn { quantity } { quantiy }\nf 1").fails_with(&["did you mean `quantity`?"]);
}

#[test]
fn a_wrong_type_names_the_word_the_argument_and_both_types() {
    script("x: 1\nprint split \"a\" 1.5").fails_with(&[
        "main.rye:2:7",
        "split",
        "separator",
        "string",
        "decimal",
    ]);
}

#[test]
fn a_second_set_word_suggests_a_mod_word() {
    script("count: 1\ncount: 2").fails_with(&["main.rye:2:1", "count::"]);
}

#[test]
fn an_unclosed_bracket_is_shown_at_its_opener() {
    script("print 1\nif true {\n  print 2\n").fails_with(&["main.rye:2:9", "brace", "line 2"]);
    script("do {\n  print ( 1 + 2\n}").fails_with(&["main.rye:2:9", "parenthesis"]);
}

#[test]
fn positions_are_right_after_crlf_a_shebang_and_wide_text() {
    script("#!/usr/bin/env secale\r\nx: 1\r\n\"žito 名前\" nowhere\r\n").fails_with(&["main.rye:3:11"]);
}

#[test]
fn an_error_in_an_imported_file_names_that_file() {
    let folder =
        Folder::new().with("main.rye", "Import %lib.rye\nbroken").with("lib.rye", "\nbroken: does { 1 / 0 }");
    folder.run(&["main.rye"]).fails_with(&["lib.rye:2:18", "called from main.rye:2:1"]);
}

#[test]
fn text_that_does_not_load_is_shown_with_the_word_that_loaded_it() {
    script("x: \"1+2\"\nload x").fails_with(&["<text>:1:1", "called from main.rye:2:1"]);
    let folder = Folder::new().with("main.rye", "\nImport %lib.rye").with("lib.rye", "{");
    folder.run(&["main.rye"]).fails_with(&["lib.rye:1:1", "called from main.rye:2:1"]);
}

#[test]
fn a_failure_shows_its_status_and_its_causes() {
    script("fail { 507 \"disk full\" } |check \"cannot save\"")
        .fails_with(&["cannot save: disk full (status 507)"]);
}

#[test]
fn a_long_chain_of_calls_is_folded() {
    let direct = script("f: fn { n } { either n = 0 { nowhere } { 1 + f n - 1 } }\nf 300");
    direct.fails_with(&["(300 times)", "main.rye:2:1"]);
    let mutual = script("ping: does { 1 + pong }\npong: does { 1 + ping }\nping").fails_with(&["more calls"]);
    assert!(mutual.lines().count() < 25, "{mutual}");
}

#[test]
fn a_huge_line_is_cut_around_the_token() {
    let source = format!("x: \"{}\" nowhere ; {0}", "é".repeat(1_000_000));
    assert!(script(source).fails_with(&["main.rye:1:1000007", "nowhere"]).len() < 2000);
}

#[test]
fn a_report_has_no_escapes_when_it_goes_to_no_terminal() {
    assert!(!script("nowhere ; \x1b[31m").fails_with(&[]).contains('\x1b'));
}
