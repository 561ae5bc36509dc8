//! What people bring to the console: old histories, pastes, and the commands of other consoles.

use super::pty::Terminal;
use crate::support::Folder;

const HISTORY: &[u8] = include_bytes!("../../fixtures/history_v2");

#[test]
fn a_history_file_opens_whole_even_after_a_bad_line() {
    let inputs = "size: 6|twice: fn { n } {\n  n * 2\n}|lc\\tree|print \"žito\\n\"";
    let line = "prn join\\with rye .History? 9 \"|\"";
    for damage in [&b""[..], b"bad \xff\n"] {
        let folder = Folder::new().with("h", [&HISTORY[..4], damage, &HISTORY[4..]].concat());
        let run = folder.run_with_input(&["-histfile", "h", "-silent", "-i"], line);
        assert_eq!((run.stdout.trim_end(), &*run.stderr), (inputs, ""));
        let saved = std::fs::read(folder.path("h")).unwrap();
        assert!(saved.starts_with(HISTORY) && saved.len() > HISTORY.len());
    }
}

#[test]
fn the_commands_of_other_consoles_do_what_was_meant() {
    let typed = |lines| Folder::new().run_with_input(&["-i"], lines);
    for (habit, meant) in [
        ("help map", "help 'map"),
        ("help math/sqrt", "help ?math/sqrt"),
        ("a: 1\nwhy a", "a: 1\nwhy 'a"),
        ("?", "help"),
        ("a: 1\nmkcc 'box\ncc ..\nlc", "a: 1\nmkcc 'box\nccp\nlc"),
        ("quit\n1", "exit 0"),
        ("exit\n1", "exit 0"),
    ] {
        assert_eq!(typed(habit), typed(meant), "{habit}");
        assert_eq!(typed(habit).stderr, "");
    }
    assert_eq!(typed("quit: 5\nquit").output(), "[Integer: 5]\n[Integer: 5]\n");
}

#[test]
fn tabs_in_an_unmarked_paste_are_text() {
    let folder = Folder::new();
    let mut terminal = Terminal::console(&folder);
    terminal.gives("\tn:\tinc\t1\t+\t2", "[Integer: 4]");
    terminal.gives("apply fn { a\tb } { a\t+\tb } { 1 2 }", "[Integer: 3]");
    terminal.gives("length? `a\t\tb\r\t\tc`", "[Integer: 8]");
}

#[test]
fn saving_inside_a_context_names_the_words_above_it() {
    let output = Folder::new().run(&["-e", r"rate: 1 , mkcc 'box , save\current"]).output();
    assert!(output.contains("Skipped the words above this context") && output.contains("rate"), "{output}");
}
