//! Arguments, standard input and exit statuses.

use crate::support::{Folder, secale};

#[test]
fn arguments_can_be_had_exactly() {
    let run = secale(&["-e", r"print mold rye .Args\text?", "007", "1.10"]);
    assert_eq!(run.output(), "{ \"007\" \"1.10\" }\n");
}

#[test]
fn no_status_but_0_is_success() {
    let status = |code| secale(&["-e", &format!("exit {code}")]).status.unwrap();
    assert_eq!([0, 3, 256, -512, 1_i64 << 32].map(status), [0, 3, 1, 1, 1]);
}

#[test]
fn the_words_that_read_standard_input_share_it() {
    let code = r#"print mold [ input "" input "" ] , for\lines stdin { .mold .print }"#;
    for text in ["\u{feff}a\r\nb\r\nc\r\n", "a\rb\rc"] {
        assert_eq!(Folder::new().run_with_input(&["-e", code], text).output(), "{ \"a\" \"b\" }\n\"c\"\n");
    }
    let injected = Folder::new().run_with_input(&["--stin", "all", "--do", ".length?"], "\u{feff}ab");
    assert_eq!(injected.output(), "2\n");
    let rest = Folder::new().run_with_input(&["-e", r#"input "" , prn stdin .Read\string"#], "a\rb\rc");
    assert_eq!(rest.output(), "b\rc");
}

#[test]
fn lines_stream_within_a_memory_limit() {
    let folder = Folder::new().with("log", format!("{}\r\n", "ž".repeat(499)).repeat(20_000));
    let code = r"n:: 0 , for\lines %log { .length? + n ::n } , print n";
    assert_eq!(folder.run(&["--max-memory", "4M", "-e", code]).output(), "9980000\n");
}

#[test]
fn a_sandbox_streams_no_file() {
    for code in [r"for\lines %a { }", r"Read\lines %a", r"Read\with %a { }", r"Read\lines\with %a { }"] {
        Folder::new().with("a", "x").run(&["--sandbox", "-e", code]).fails_with(&["not allowed"]);
    }
}
