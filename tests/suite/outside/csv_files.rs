//! CSV files as people save them.

use super::Host;
use crate::support::Folder;

const CLEAN: &str = "name,note\nZoë,\"two\nlines\"\nŠtef,5 €\n";
const TABLE: &str = r#"table { "name" "note" } [ "Zoë" "two\nlines" "Štef" "5 €" ]"#;
const LOAD: &str = r"Load\csv %in.csv";

fn host_with(contents: impl AsRef<[u8]>) -> Host {
    Host::inside(Folder::new().with("in.csv", contents), "")
}

fn utf16(text: &str, unit_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit_bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_table() {
    let marked = format!("\u{feff}{CLEAN}");
    let variants: [(&str, Vec<u8>); 15] = [
        ("clean", CLEAN.into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16 LE with tabs", utf16(&marked.replace(',', "\t"), u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("Windows-1252", b"name,note\nZo\xeb,\"two\nlines\"\n\x8atef,5 \x80\n".into()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").replace("two\r", "two\n").into()),
        ("semicolons", CLEAN.replace(',', ";").into()),
        ("blank rows", format!("\n  \n{}\r\n \n", CLEAN.replace("note\n", "note\n\n")).into()),
        ("a sep line", format!("sep=|\r\n{}", CLEAN.replace(',', "|")).into()),
        ("rows of separators", format!(",\n{CLEAN},\n , \n").into()),
        ("a separator after each row", "name,note\nZoë,\"two\nlines\",\nŠtef,5 €,\n".into()),
        ("a separator after the header", CLEAN.replace("note", "note,").into()),
        ("no final line end", CLEAN.trim_end().into()),
        ("all quoted", "\"name\",\"note\"\n\"Zoë\",\"two\nlines\"\n\"Štef\",\"5 €\"".into()),
    ];
    for (name, contents) in variants {
        assert_eq!(host_with(contents).result(LOAD), TABLE, "{name}");
    }
}

#[test]
fn an_ambiguous_file_fails_with_its_name_the_line_and_the_cause() {
    let files = [
        ("Sales of June\na,b\n1,2\n", "line 1", "title"),
        ("Sales of June\na;b\n1;2\n3;4\n", "line 1", "title"),
        ("Sales of June,,\n,,\na,b,c\n1,2,3\n", "line 1", "title"),
        ("a,b\n\n\"1\n\",2\n3\n", "line 5", "1 field"),
        ("a,b\r\n1,2\r\n3,4,5\r\n", "line 3", "3 fields"),
        ("a,b\n1,2\n3,\"4\n5,6\n", "line 3", "never closed"),
        ("a,b\n\"1\"x,2\n", "line 2", "after a closing quote"),
        ("a\0,\0b\0\n\0", "line 1", "UTF-16"),
    ];
    for (contents, line, cause) in files {
        host_with(contents).fails_with(LOAD, &["in.csv", line, cause]);
    }
    host_with(b"\xff\xfea\0b").fails_with(LOAD, &["in.csv", "cut short"]);
}

#[test]
fn a_separator_may_be_any_character() {
    let mut host = host_with("a§b\n1,5§\"x§y\"\n");
    assert_eq!(host.result(r#"Load\csv\ %in.csv "§""#), r#"table { "a" "b" } [ "1,5" "x§y" ]"#);
}

#[test]
fn awkward_cells_read_back() {
    let cells = r#"{ "" " " "a,b" "\"" "two\nlines" "\r" "=1" " x " }"#;
    for columns in ["{ a }", "{ a b }"] {
        let code = format!(r"t: table {columns} {cells} , Save\csv %out.csv t , Load\csv %out.csv |= t");
        assert_eq!(Host::new().result(&code), "true", "{columns}");
    }
}
