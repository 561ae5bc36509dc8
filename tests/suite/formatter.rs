//! `secale fmt`.

use secale::{Engine, tooling};

use crate::support::{Folder, project_files};

fn formatted(source: &str) -> String {
    String::from_utf8(tooling::format("test.rye", source.as_bytes()).unwrap()).unwrap()
}

/// Checks all that must hold of formatting a source, and tells whether it loads.
#[track_caller]
pub fn holds_for(source: &str) -> bool {
    let mut engine = Engine::new();
    if engine.load("test.rye", source).is_err() {
        assert!(tooling::format("test.rye", source.as_bytes()).is_err());
        return false;
    }
    let once = formatted(source);
    assert_eq!(formatted(&once), once);
    assert_eq!(once.replace([' ', '\t'], ""), source.replace([' ', '\t'], ""));
    let mut molded = |text: &str| {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        engine.context().set("source", text).unwrap();
        engine.eval::<String>("mold load source").unwrap()
    };
    assert_eq!(molded(&once), molded(source));
    true
}

#[test]
fn every_case_keeps_its_meaning() {
    let mut loaded = 0;
    for file in project_files("tests/cases", ".cases") {
        for case in std::fs::read_to_string(file).unwrap().split("\n=== ").skip(1) {
            let code = case.split_once('\n').unwrap().1.split("\n--- ").next().unwrap();
            loaded += usize::from(holds_for(code));
        }
    }
    assert!(loaded > 1000, "{loaded}");
}

#[test]
fn lines_are_indented_and_spaces_tidied() {
    for (source, expected) in [
        (
            "f: fn{a}{\nif a{\n\tprint(a)\n  ; why\n }\n  }\n",
            "f: fn { a } {\n    if a {\n        print ( a )\n        ; why\n    }\n}\n",
        ),
        (
            "a { [\n1\n] }\neither b {\n1\n} {\n2 }\n3",
            "a { [\n        1\n] }\neither b {\n    1\n} {\n    2 }\n3",
        ),
        ("a:   1  b: 2     c:\t3 \n\n \n", "a: 1  b: 2  c: 3\n\n\n"),
        ("{  a,b  }{}l{1}d[]a:b", "{ a , b } { } l{ 1 } d[ ] a :b"),
        ("  #!/bin/secale\n1    ; a  {  \n{;b\n}", "#!/bin/secale\n1    ; a  {\n{ ;b\n}"),
        ("{\n`a  \n  b`   \"{  x\"\n}", "{\n    `a  \n  b`  \"{  x\"\n}"),
        ("(Read %a(1).txt),007 1.50", "( Read %a(1).txt ) , 007 1.50"),
        ("{\r\n1 \n2\r3\r\n}", "{\r\n    1\n    2\r    3\r\n}"),
        ("\u{feff} \"a\\\r\n b\"", "\u{feff}\"a\\\r\n b\""),
        ("   #= 1", " #= 1"),
        ("##a ##  b", "##a ## b"),
        ("", ""),
    ] {
        assert_eq!(formatted(source), expected);
        assert!(holds_for(source));
    }
}

#[test]
fn a_folder_is_formatted_but_for_what_does_not_load() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    let folder = (Folder::new().with("a.rye", "{ 1  ").with("b/c.rye", "1\r\n{2}\r\n"))
        .with("b/wide.rye", utf16("\u{feff}{ž}\r\n"))
        .with("notes.txt", "{1}")
        .with(".git/d.rye", "{1}");
    let read = |name| std::fs::read(folder.path(name)).unwrap();

    let check = folder.run(&["fmt", "--check", "b"]);
    assert_eq!(check.stdout.replace('\\', "/"), "b/c.rye:2: not formatted\nb/wide.rye:1: not formatted\n");
    assert_eq!((check.status, read("b/c.rye")), (Some(1), b"1\r\n{2}\r\n".into()));

    folder.run(&["fmt"]).fails_with(&["Missing closing brace", "a.rye:1:1"]);
    assert_eq!([read("a.rye"), read("b/c.rye")], [&b"{ 1  "[..], b"1\r\n{ 2 }\r\n"]);
    assert_eq!(read("b/wide.rye"), utf16("\u{feff}{ ž }\r\n"));
    assert_eq!([read("notes.txt"), read(".git/d.rye")], [b"{1}"; 2]);
    assert_eq!(folder.run(&["fmt", "--check", "b"]).output(), "");
    folder.run(&["fmt", "none.rye"]).fails_with(&["cannot read none.rye"]);
}

#[test]
fn standard_input_goes_to_standard_output() {
    let folder = Folder::new();
    assert_eq!(folder.run_with_input(&["fmt", "-"], "print{1}\n").output(), "print { 1 }\n");
    assert_eq!(folder.run_with_input(&["fmt", "--check", "-"], "print{1}\n").status, Some(1));
    let broken = folder.run_with_input(&["fmt", "-"], "1+2");
    assert_eq!(broken.stdout, "");
    broken.fails_with(&["Missing space"]);
}

#[cfg(unix)]
#[test]
fn a_file_is_replaced_whole_behind_its_link_and_keeps_its_mode() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    let folder = Folder::new().with("tool", "{1}");
    std::fs::set_permissions(folder.path("tool"), PermissionsExt::from_mode(0o750)).unwrap();
    std::os::unix::fs::symlink("tool", folder.path("link.rye")).unwrap();
    let old = std::fs::File::open(folder.path("tool")).unwrap();
    folder.run(&["fmt", "link.rye"]).output();
    assert_eq!(std::io::read_to_string(old).unwrap(), "{1}");
    assert_eq!(std::fs::read_to_string(folder.path("tool")).unwrap(), "{ 1 }");
    assert_eq!(folder.path("tool").metadata().unwrap().mode() & 0o777, 0o750);
}

#[test]
fn a_script_with_the_name_of_a_newer_subcommand_still_runs() {
    let folder = Folder::new().with("fmt", "print 1").with("lsp/main.rye", "print 2");
    assert_eq!(folder.run(&["fmt"]).output() + &folder.run(&["lsp"]).output(), "1\n2\n");
}
