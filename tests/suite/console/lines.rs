//! What the console makes of each line. Without a terminal it shows no prompt.

use crate::support::{Folder, Run};

fn console(lines: &str) -> Run {
    Folder::new().run_with_input(&["-i"], lines)
}

#[test]
fn a_link_continues_from_the_last_result_that_was_not_void() {
    assert_eq!(
        console("6\n|* 7\n\n; nothing\n_\n:n\n.print\nn: n + 1").output(),
        "[Integer: 6]\n[Integer: 42]\n[Void]\n[Integer: 42]\n42\n[Integer: 42]\n[Integer: 43]\n"
    );
}

#[test]
fn a_failure_can_be_handled_on_the_next_line_or_left() {
    let output = console("fail \"lost\"\n|fix { 7 }\nfail \"again\"\n8").output();
    let replies: Vec<_> = output.lines().filter(|line| !line.starts_with("handle it")).collect();
    assert_eq!(replies, ["failure: lost", "[Integer: 7]", "failure: again", "[Integer: 8]"]);
}

#[test]
fn an_error_keeps_the_words_and_the_last_result() {
    let run = console("1\nsize: 2 sise\n}\n|+ size");
    assert!(
        run.stderr.contains("size: 2 sise") && run.stderr.contains("did you mean `size`"),
        "{}",
        run.stderr
    );
    assert_eq!(run.output(), "[Integer: 1]\n[Integer: 3]\n");
}

#[test]
fn a_listing_stands_alone_and_a_result_starts_its_own_line() {
    assert_eq!(console("a: prn 1\nlc").output(), "1\n[Integer: 1]\nContext:\n a: [Integer: 1]\n");
}

#[test]
fn a_set_word_a_backslash_or_an_open_string_asks_for_more() {
    assert_eq!(
        console("a:\n1\na + \\\n2\nmold \"x\ny\"").output(),
        "[Integer: 1]\n[Integer: 3]\n[String: \"x\\ny\"]\n"
    );
    assert!(console("{ 1").stderr.contains("error"));
}

#[test]
fn a_table_is_drawn_in_columns() {
    assert_eq!(
        console("table { id name } { 1 \"brass\" }").output(),
        "[Table(1 2)]\n| id | name  |\n+------------+\n| 1  | brass |\n"
    );
}

#[test]
fn no_result_floods_or_steers_the_terminal() {
    let output = console("b: { 1 } loop 60 { b:: [ b b ] }\nr: ref { } append! r r\n\"\\e[2J\"").output();
    assert!(output.len() < 40_000 && output.ends_with("[String: \\x1b[2J]\n"), "{output}");
}

#[test]
fn a_limit_holds_for_each_line() {
    let run = Folder::new().run_with_input(&["--max-ops", "5000", "-i"], "forever { }\n1");
    assert!(run.stderr.contains("limit on operations"));
    assert_eq!(run.output(), "[Integer: 1]\n");
}

#[test]
fn a_live_import_runs_again_after_a_change() {
    let folder = Folder::new().with("lib.rye", "n: 1").with("main.rye", r"Import\live %lib.rye");
    let output = folder.run_with_input(&["-i", "main.rye"], "n\nWrite %lib.rye \"n: 22\"\nn").output();
    assert_eq!(output, "[Integer: 1]\n[String: n: 22]\n[Integer: 22]\n");
}

#[test]
fn the_programs_that_introduce_contexts_run_one_after_another() {
    let cases = include_str!("../../cases/contexts.cases").split("\n=== ");
    let seeds = cases.filter(|case| case.starts_with("seed:"));
    let programs: Vec<_> =
        seeds.filter_map(|case| Some(case.split_once('\n')?.1.split_once("--- prints")?.0)).collect();
    assert!(!programs.is_empty());
    assert_eq!(console(&programs.concat().repeat(2)).stderr, "");
}
