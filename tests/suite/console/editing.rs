//! Typing at a terminal.

use super::pty::{ROWS, Terminal, command};
use crate::support::Folder;

const CLEAR_LINE: &str = "\x15";
const UP: &str = "\x1b[A";

fn cell(terminal: &Terminal, rows_up: u16, column: u16) -> vt100::Cell {
    terminal.screen().cell(terminal.screen().cursor_position().0 - rows_up, column).unwrap().clone()
}

#[test]
fn results_are_in_colour_and_the_prompt_follows_moves() {
    let folder = Folder::new();
    let mut terminal = Terminal::console(&folder);
    terminal.gives("6 * 7", "[Integer: 42]");
    assert_ne!(cell(&terminal, 1, 1).fgcolor(), vt100::Color::Default);
    for (line, prompt) in [
        ("mkcc 'box", "box>"),
        ("mkcc 'inner", "box/inner>"),
        ("ccp", "box>"),
        ("ccb", "box/inner>"),
        ("cc math", "math>"),
        ("ccp", "(root)>"),
        ("cc context { }", "(context)>"),
    ] {
        terminal.send(line).send("\r").shows_last(&format!("\n{prompt}"));
    }
    assert_eq!(terminal.send("\x04").end().code(), Some(0));
}

#[test]
fn input_goes_on_while_something_is_open_and_a_paste_runs_as_one() {
    let folder = Folder::new();
    let mut terminal = Terminal::console(&folder);
    terminal.gives("sum {\r\t1 2\r}", "×> sum {\n  1 2\n}\n[Integer: 3]");
    terminal.gives("length? `a\rb`", "b`\n[Integer: 3]");
    terminal.gives("\x1b[200~a: 5\n\tb: 6\na * b\x1b[201~", "b: 6\na * b\n[Integer: 30]");
    terminal.gives("10\r|+ 1\r|+ 1", "[Integer: 12]");
}

#[test]
fn tokens_and_the_matching_bracket_are_marked_while_typing() {
    let folder = Folder::new();
    let mut terminal = Terminal::console(&folder);
    terminal.send(r#"{ 1 "}" }"#).until("the marked bracket", |terminal| cell(terminal, 0, 11).inverse());
    assert!(cell(&terminal, 0, 3).inverse() && !cell(&terminal, 0, 8).inverse());
    assert_ne!(cell(&terminal, 0, 5).fgcolor(), cell(&terminal, 0, 8).fgcolor());
}

#[test]
fn tab_completes_words_paths_keys_and_files() {
    let folder = Folder::new().with("notes/today.txt", "");
    let mut terminal = Terminal::console(&folder);
    terminal.gives("box: context { zebra: 1 zero: 0 }  quux: does { }  colour #= 1  2", "[Integer: 2]");
    for (keys, line) in [
        ("quu\t", "quux"),
        ("1 .quu\t", "1 .quux"),
        ("1 |quu\t", "1 |quux"),
        ("?quu\t", "?quux"),
        ("{'quu\t", "{'quux"),
        ("box/ze\t", "box/zebra  ; [Integer: 1]"),
        ("box/ze\t\t", "box/zero  ; [Integer: 0]"),
        ("#col\t", "#colour"),
        ("ctx \"a #col\t", "ctx \"a #colour"),
        ("%no\t", "%notes/"),
        ("%notes/t\t", "%notes/today.txt"),
    ] {
        terminal.send(keys).shows_last(&format!("×> {line}")).send(CLEAR_LINE).shows_last("×>");
    }
}

#[test]
fn a_dim_hint_names_the_arguments() {
    let folder = Folder::new();
    let mut terminal = Terminal::console(&folder);
    terminal.gives("zoom: fn { image factor } { }", "[Function(2)]");
    terminal.send("zoom").shows_last("×> zoom image factor");
    assert!(cell(&terminal, 0, 8).dim());
    terminal.send(CLEAR_LINE).send("1 |zoom ").shows_last("×> 1 |zoom factor");
}

#[test]
fn long_lines_of_wide_characters_are_edited_in_a_narrow_window() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(command(&folder, &[]), 20);
    terminal.shows_last("×>").send("\"日本語日本語日本語日本語\"\x01length? ");
    terminal.gives("\x05\x02\x7f", "\n×> length? \"日本語日\n本語日本語日本\"\n[Integer: 11]");
}

#[test]
fn a_huge_result_fits_the_screen() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(command(&folder, &[]), 40);
    terminal.shows_last("×>").gives("range 1 100000", "… 100000 items in all").shows("×> range 1 100000");
    terminal.gives("table { n } range 1 500", "… 500 rows in all").shows("×> table { n }");
    assert!(terminal.text().lines().count() <= ROWS.into());
    terminal.gives("big: range 1 100000  lc", "…").shows("×> big:");
    terminal.send("help\r").shows_last("Ctrl-D leaves.\n×>").shows("×> help\n");
}

#[test]
fn ctrl_x_browses_the_last_result() {
    let folder = Folder::new();
    let mut terminal = Terminal::console(&folder);
    terminal.gives("{ 70 80 }", "[Integer: 80] ]").send("\x18").shows_last("70\n80");
    terminal.gives("\x1b[B", "\n[Integer: 80]").gives("|+ 1", "[Integer: 81]");
}

#[test]
fn history_is_kept_between_runs_and_searched() {
    let folder = Folder::new();
    Terminal::console(&folder).gives("111 + 1", "[Integer: 112]").gives("sum {\r2 }", "[Integer: 2]");
    let mut terminal = Terminal::console(&folder);
    terminal.gives(UP, "[Integer: 2]").gives("\x12111", "[Integer: 112]");
    terminal.gives("rye .History? 1", "[Block: [String: 111 + 1] ]");
    if cfg!(target_os = "linux") {
        let kept = std::fs::read_to_string(folder.path(".local/state/secale/history")).unwrap();
        assert!(kept.starts_with("#V2\n111 + 1\nsum {\\n2 }\n"), "{kept}");
    }
}

#[test]
fn history_goes_where_it_is_asked_to() {
    let folder = Folder::new();
    for (arguments, file) in [(&["-histfile", "h"][..], "h"), (&["-localhist"], "local_rye_history")] {
        Terminal::start(command(&folder, arguments), 80).shows_last("×>").gives("5", "[Integer: 5]");
        assert_eq!(std::fs::read_to_string(folder.path(file)).unwrap(), "#V2\n5\n");
    }
}

#[test]
fn a_home_that_cannot_be_written_loses_only_the_history() {
    let folder = Folder::new().with("file", "");
    let mut terminal = Terminal::start(command(&folder, &[]).env("HOME", folder.path("file")), 80);
    terminal.shows_last("×>").gives("1 + 1", "[Integer: 2]").shows("history is not kept");
    assert_eq!(terminal.send("\x04").end().code(), Some(0));
}

#[test]
fn any_terminal_type_works() {
    let folder = Folder::new();
    for name in [Some("dumb"), Some("no-such-terminal"), None] {
        let command = command(&folder, &[]).env_remove("TERM").envs(name.map(|name| ("TERM", name)));
        let mut terminal = Terminal::start(command, 80);
        terminal.shows_last("×>").gives("sum { 1\r2 }", "[Integer: 3]");
        terminal.send("{ 9").shows_last("{ 9").send("\x03").shows_last("\n×>").gives("|+ 1", "[Integer: 4]");
        assert_eq!(terminal.send("\x04").end().code(), Some(0), "{name:?}");
    }
}
