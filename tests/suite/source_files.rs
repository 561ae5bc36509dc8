//! Source files as editors save them, and as word processors spoil them.

use crate::support::{Folder, script};

const SOURCE: &str = "; čaj\ngröße: `a\nb`\nif true {\n    print mold größe\n}\n";
const OUTPUT: &str = "\"a\\nb\"\n";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn saved_forms() -> [(&'static str, Vec<u8>); 8] {
    let (marked, crlf) = (format!("\u{feff}{SOURCE}"), SOURCE.replace('\n', "\r\n"));
    [
        ("a byte-order mark", marked.clone().into()),
        ("a mark and a shebang", format!("\u{feff}#!/usr/bin/env secale\r\n{crlf}").into()),
        ("UTF-16 LE with CRLF", utf16(&format!("\u{feff}{crlf}"), u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("CRLF", crlf.into()),
        ("tabs", SOURCE.replace(' ', "\t").into()),
        ("no final newline", SOURCE.trim_end().into()),
        ("a comment at the very end", format!("{SOURCE}; the end").into()),
    ]
}

#[test]
fn every_saved_form_gives_the_same_result() {
    for (form, bytes) in saved_forms() {
        let folder = Folder::new().with("saved.rye", bytes);
        assert_eq!(folder.run(&["saved.rye"]).output(), OUTPUT, "{form}");
        assert_eq!(folder.run(&["-e", "Import %saved.rye"]).output(), OUTPUT, "{form}, imported");
    }
}

#[test]
fn an_empty_file_is_a_script() {
    assert_eq!(script("").output(), "");
    assert_eq!(script("\u{feff}").output(), "");
}

#[test]
fn typography_is_named_with_its_fix() {
    script("print “hello there”").fails_with(&["main.rye:1:7", "curly quote", "straight quote"]);
    script("print \"hello”").fails_with(&["curly quote", "straight quote"]);
    script("print\u{a0}1").fails_with(&["main.rye:1:6", "no-break space", "ordinary space"]);
    script("print 3 – 1").fails_with(&["main.rye:1:9", "minus", "hyphen"]);
    script("print 1+2").fails_with(&["main.rye:1:7", "Missing space", "`1 + 2`"]);
}

#[test]
fn typography_is_free_in_strings_and_comments() {
    assert_eq!(script("print \"“a\u{a0}b”\" ; it’s – fine").output(), "“a\u{a0}b”\n");
}

#[test]
fn other_encodings_are_named_with_their_fix() {
    script(b"print 1\nprint \"caf\xe9\"\n").fails_with(&[
        "main.rye:2:11",
        "Windows-1252",
        "café",
        "save the file as UTF-8",
    ]);
    script(utf16(SOURCE, u16::to_le_bytes)).fails_with(&["UTF-16 without a byte-order mark", "UTF-8"]);
    script(b"\xff\xfe1\0\0\xd8").fails_with(&["UTF-16", "damaged"]);
}
