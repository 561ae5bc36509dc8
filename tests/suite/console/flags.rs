//! Rye 0.2's command line.

use crate::support::{Folder, secale};

#[test]
fn code_runs_with_one_dash_or_two() {
    for (arguments, output) in [
        (&["-do", "1 + 2"][..], "3\n"),
        (&["--do", "-1"], "-1\n"),
        (&["-do=4"], "4\n"),
        (&["-sdo", "prn 1 2"], "1"),
        (&["-silent", "-do", "2"], ""),
        (&["-ctx", "math", "-strict", "-do", "sqrt 4"], "2.000000\n"),
        (&["-e", r"print rye .Args\raw?", "x", "-do", "-silent"], "x -do -silent\n"),
    ] {
        assert_eq!(secale(arguments).output(), output, "{arguments:?}");
    }
    assert!(secale(&["-version"]).output().starts_with("secale "));
    assert!(secale(&["-help"]).output().contains("--histfile"));
    assert_eq!(secale(&["-lang", "forth"]).status, Some(2));
    secale(&["-ctx", "nowhere", "-do", "1"]).fails_with(&["nowhere"]);
}

#[test]
fn code_runs_after_the_file_in_its_context() {
    let folder = Folder::new().with("main.rye", "mkcc 'box  n: 4").with(".rye-here", "n: 5");
    assert_eq!(folder.run(&["-do", "prn n 0", "."]).output(), "4");
    assert_eq!(folder.run(&["-do", "n", "here"]).output(), "5\n");
    assert_eq!(folder.run_with_input(&["here"], "n").output(), "[Integer: 5]\n");
    assert_eq!(folder.run_with_input(&["-silent", "-console", "."], "n\nprint n").output(), "4\n");
    secale(&["here"]).fails_with(&[".rye-here"]);
}

#[test]
fn the_console_opens_after_an_error_but_not_after_exit() {
    let folder = Folder::new().with("bad.rye", "n: 4 nowhere").with("done.rye", "exit 3");
    let run = folder.run_with_input(&["-i", "bad.rye"], "n");
    assert!(run.stderr.contains("nowhere"));
    assert_eq!(run.output(), "[Integer: 4]\n");
    assert_eq!(folder.run(&["-i", "done.rye"]).status, Some(3));
}

#[test]
fn standard_input_is_injected() {
    let folder = Folder::new();
    assert_eq!(folder.run_with_input(&["-stin", "all", "-do", ".upper"], "rye").output(), "RYE\n");
    assert_eq!(folder.run_with_input(&["-do", ".length?"], "rye").output(), "0\n");
}

#[test]
fn a_template_is_filled_in() {
    let folder = Folder::new()
        .with("good", "a {{ n: 2 print n }}{{ if true {prn n * 2}}} {{prn \"}}\"}}\n{ b }\n")
        .with("bad", "one {{\n}}\ntwo {{ nowhere }}");
    assert_eq!(folder.run(&["-template", "good"]).output(), "a 24 }}\n{ b }\n");
    folder.run(&["-template", "bad"]).fails_with(&["bad:3:8"]);
}
