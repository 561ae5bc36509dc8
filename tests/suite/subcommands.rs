//! `secale test` and `secale check`, and through them the standard library.

use crate::support::{Folder, project_files, project_path, secale};

/// The words that `check` warns of in a script.
fn unbound_in(folder: &Folder) -> Vec<String> {
    let run = folder.run(&["check", "main.rye"]);
    let warnings = run.stderr.lines().filter(|line| line.contains("warning:"));
    let words = warnings.map(|line| line.rsplit('`').nth(1).unwrap().to_owned()).collect();
    assert_eq!(run.output(), "");
    words
}

fn unbound(source: &str) -> Vec<String> {
    unbound_in(&Folder::new().with("main.rye", source))
}

#[cfg(unix)]
#[test]
fn every_module_passes_its_own_tests() {
    for module in project_files("stdlib", ".rye") {
        let name = std::path::Path::new(&module).file_stem().unwrap().display();
        let run = secale(&["test", &project_path(&format!("stdlib/tests/{name}.test.rye"))]);
        assert!(run.stdout.ends_with(" passed, 0 failed\n"), "{}{}", run.stdout, run.stderr);
        assert_eq!(run.status, Some(0));
    }
}

#[test]
fn a_failed_test_is_shown_and_the_rest_go_on() {
    let tests = r#"section "sums" "" {
    group "plus" "" { arg `never run` } {
        equal { 1 + 1 } 3
        error { 1 }
        stdout { prn "a" } "b"
        equal { nothing } 1
        equal { 1 + 1 } 2
    } { print "never run" }
}"#;
    let run = Folder::new().with("sums.rye", tests).run(&["test", "sums.rye"]);
    let expected = r#"FAILED sums.rye:3:15 sums / plus
    wanted: 3
    given:  2
FAILED sums.rye:4:15 sums / plus
    wanted: a failure or an error
    given:  1
FAILED sums.rye:5:16 sums / plus
    wanted: "b"
    given:  "a"
FAILED sums.rye:6:15 sums / plus
    wanted: 1
    given:  error at sums.rye:6:17: the word `nothing` is not bound
1 passed, 4 failed
"#;
    assert_eq!((run.status, run.stdout.as_str()), (Some(1), expected));
}

#[test]
fn a_folder_is_searched_for_files_of_tests() {
    let folder = Folder::new()
        .with("a.test.rye", "Import %lib/twice.rye  equal { twice 2 } 4")
        .with("lib/twice.rye", "twice: fn { n } { n * 2 }")
        .with("lib/b.info.rye", "error { twice 2 }")
        .with(".hidden/c.test.rye", "equal { 1 } 2");
    assert_eq!(folder.run(&["test"]).output(), "2 passed, 0 failed\n");
    assert_eq!(folder.run(&["test", "lib"]).output(), "1 passed, 0 failed\n");
}

#[test]
fn finding_no_test_is_no_success() {
    secale(&["test"]).fails_with(&["no test was found"]);
    secale(&["test", "missing.rye"]).fails_with(&["cannot read missing.rye"]);
}

#[test]
fn a_file_that_ends_early_fails_and_the_next_one_runs() {
    let run = Folder::new()
        .with("a.test.rye", "equal { 1 } 1  exit 0")
        .with("b.test.rye", "equal {")
        .with("c.test.rye", "equal { 1 } 1")
        .run(&["test"]);
    assert_eq!(run.stdout, "2 passed, 2 failed\n");
    run.fails_with(&["a.test.rye exited", "Missing closing brace"]);
}

#[cfg(feature = "sqlite")]
#[test]
fn check_is_silent_on_the_scripts_of_the_project() {
    let files = ["examples", "stdlib", "stdlib/tests"].map(|folder| project_files(folder, ".rye")).concat();
    let run = secale(&["check"].into_iter().chain(files.iter().map(String::as_str)).collect::<Vec<_>>());
    assert_eq!(run.stderr, "");
    assert_eq!(run.output(), "");
}

#[test]
fn check_runs_nothing_and_suggests_a_word() {
    let folder = Folder::new().with("main.rye", "Write %made.txt \"a\"\ntotal: 1\nif false { print totl }");
    assert_eq!(unbound_in(&folder), ["totl"]);
    folder.run(&["check", "--deny-warnings", "main.rye"]).fails_with(&["main.rye:3:18", "`total`?"]);
    assert!(!folder.path("made.txt").exists());
}

#[test]
fn check_reports_the_load_errors_of_every_file_and_its_imports() {
    let folder = Folder::new().with("a.rye", "1+2").with("b.rye", "Import %c.rye").with("c.rye", "{");
    folder.run(&["check", "a.rye", "b.rye"]).fails_with(&["a.rye:1:", "c.rye:1:1"]);
}

#[test]
fn check_knows_the_words_of_imports_and_those_declared_as_given() {
    let folder = Folder::new()
        .with("main.rye", "; given: cores rate\nImport %lib/a.rye\nprint [ from-a from-b from-c cores rate ]")
        .with("lib/a.rye", "from-a: 1  Import %b.rye")
        .with("lib/b.rye", "from-b: 1  Import %a.rye");
    assert_eq!(unbound_in(&folder), ["from-c"]);
}

#[test]
fn check_tells_code_from_dialects() {
    assert_eq!(unbound("validate d{ } { a: required calc { .uper }  b: optional { x } }"), ["uper"]);
    assert_eq!(unbound("name: 1  cmd { git log ?name ?nmae |wc -l }"), ["nmae"]);
    assert_eq!(unbound("match 1 { { a :: more } { a + more + b } }"), ["b"]);
    assert_eq!(unbound("table { id } { one } |where { id } { id > limit }"), ["limit"]);
    assert_eq!(unbound("math/sqr 2  do\\in math { sqrt pi }  inc! 'count"), ["sqr", "count"]);
    #[cfg(feature = "sqlite")]
    assert_eq!(unbound("Open sqlite://a.db |Query { select id from t where id in ( ?wanted ) }"), ["wanted"]);
}

#[test]
fn check_warns_of_code_that_cannot_do_what_it_says() {
    for (source, part) in [
        (r#"b: "x" , %f .Write "a" ++ b"#, "`++` is thrown away"),
        ("f: fn { s } {\n  upper s\n  s\n}", "`upper` is thrown away"),
        ("n: 1\nn = 2\nprint n", "`=` compares"),
        ("f: fn { n } { if n > 1 { 1 } { 2 } }", "never runs"),
        ("for { 1 } { ^if true { 1 } }", "nothing to leave"),
        ("return 1", "nothing to leave"),
        (r#"f: fn { a } { format "{} {}" [ a + 1 ] }"#, "given 1 value"),
        (r#"print format "%5d" [ 1 ]"#, r#"format x "%5d""#),
        (r#"print to-upper "a""#, "today it is `upper`"),
        ("%a .read", "`Read`"),
    ] {
        let report = Folder::new().with("main.rye", source).run(&["check", "main.rye"]).stderr;
        assert!(report.contains(part) && report.matches("warning:").count() == 1, "{source}\n{report}");
    }
}

#[test]
fn check_does_not_warn_of_what_may_be_meant() {
    for source in [
        "f: fn { g a } {\n  g\n    a + 1\n  g a + 2\n  a\n}",
        "print all {\n  1 < 2\n  2 < 3\n}",
        "forever { ^if true { 1 } } , f: does { for { 1 } { return 1 } }",
        r#"f: fn { g } { format "{}" [ g 1 ] }"#,
        "first { } |^fix { print 1 } :name",
        "1 + 2\n.( + 1 |print )",
        "print [ if true { 1 } { 2 } ]",
    ] {
        assert_eq!(Folder::new().with("main.rye", source).run(&["check", "main.rye"]).stderr, "", "{source}");
    }
}
