//! Small workbooks that unpack to far more.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const KIND: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// What is added to a workbook of one column and one row.
#[derive(Default)]
struct Additions {
    links: String,
    sheets: String,
    names: String,
    rows: String,
    merges: String,
    strings: String,
    styles: String,
    empty_parts: usize,
}

fn link(id: &str, kind: &str, target: &str) -> String {
    format!(r#"<Relationship Id="{id}" Type="{KIND}/{kind}" Target="{target}"/>"#)
}

fn workbook(change: impl FnOnce(&mut Additions)) -> Vec<u8> {
    let mut additions = Additions::default();
    change(&mut additions);
    let Additions { links, sheets, names, rows, merges, strings, styles, empty_parts } = additions;
    let cells = r#"<row><c t="s"><v>0</v></c></row><row><c><v>1</v></c></row>"#;
    let parts = [
        (
            "_rels/.rels",
            format!("<Relationships>{}</Relationships>", link("a", "officeDocument", "xl/book.xml")),
        ),
        (
            "xl/_rels/book.xml.rels",
            format!("<Relationships>{}{links}</Relationships>", link("a", "worksheet", "s.xml")),
        ),
        (
            "xl/book.xml",
            format!(r#"<workbook><sheets><sheet name="S" r:id="a"/>{sheets}</sheets>{names}</workbook>"#),
        ),
        (
            "xl/s.xml",
            format!(
                "<worksheet><sheetData>{cells}{rows}</sheetData><mergeCells>{merges}</mergeCells></worksheet>"
            ),
        ),
        (
            "xl/sharedStrings.xml",
            format!("<!--{}--><sst><si><t>a</t></si>{strings}</sst>", " ".repeat(70_000)),
        ),
        ("xl/styles.xml", format!("<styleSheet>{styles}</styleSheet>")),
    ];
    let (mut archive, options) = (ZipWriter::new(Cursor::new(Vec::new())), SimpleFileOptions::default());
    for (name, xml) in parts {
        archive.start_file(name, options.compression_level(Some(1))).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    for number in 0..empty_parts {
        archive
            .start_file(number.to_string(), options.compression_method(CompressionMethod::Stored))
            .unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn with_empty_rows(count: usize) -> Vec<u8> {
    workbook(|it| it.rows = "<row/>".repeat(count))
}

/// Each unpacks to some times `size`.
pub fn hostile(size: usize) -> Vec<(&'static str, Vec<u8>)> {
    let many = |piece: &str| piece.repeat(4 * size / piece.len());
    let (long, styled) =
        ("a".repeat(size / 8), |style: &str| format!("<cellXfs>{}</cellXfs>", style.repeat(size / 256)));
    let cell = |content: String| format!(r#"<row><c t="inlineStr"><is>{content}</is></c></row>"#);
    vec![
        ("names", workbook(|it| it.names = many(r#"<definedName name="a">b</definedName>"#))),
        (
            "one long name",
            workbook(|it| {
                it.names = format!(r#"<definedName name="a">{}</definedName>"#, many("aaaaaaaa&lt;"))
            }),
        ),
        ("sheets", workbook(|it| it.sheets = many(r#"<sheet r:id="a"/>"#))),
        (
            "sheets with a long path",
            workbook(|it| {
                (it.links, it.sheets) =
                    (link("b", "worksheet", &long), r#"<sheet r:id="b"/>"#.repeat(size / 256))
            }),
        ),
        ("shared strings", workbook(|it| it.strings = many("<si><t>a</t></si>"))),
        (
            "a long shared string in many cells",
            workbook(|it| {
                (it.strings, it.rows) =
                    (format!("<si><t>{long}</t></si>"), many(r#"<row><c t="s"><v>1</v></c></row>"#))
            }),
        ),
        ("styles", workbook(|it| it.styles = format!("<cellXfs>{}</cellXfs>", "<xf/>".repeat(size / 16)))),
        (
            "borders",
            workbook(|it| it.styles = format!("<borders>{}</borders>", "<border/>".repeat(size / 16))),
        ),
        (
            "styles with a long font",
            workbook(|it| {
                it.styles = format!(
                    r#"<fonts><font><name val="{long}"/></font></fonts>{}"#,
                    styled(r#"<xf fontId="0"/>"#)
                )
            }),
        ),
        (
            "styles with a long format",
            workbook(|it| {
                it.styles = format!(
                    r#"<numFmts><numFmt numFmtId="9" formatCode="{long}"/></numFmts>{}"#,
                    styled(r#"<xf numFmtId="9"/>"#)
                )
            }),
        ),
        (
            "a cell in many pieces",
            workbook(|it| it.rows = cell(many(&format!("<r><t>{}</t></r>", &long[..500])))),
        ),
        (
            "a cell with false ends",
            workbook(|it| it.rows = cell(many(&format!("<r><t>{}</t></r></c>", &long[..500])))),
        ),
        ("a long comment", workbook(|it| it.rows = format!("<!--{}-->", many("<aaaaaaaaaaaaaaa")))),
        ("cells", workbook(|it| it.rows = many("<row><c><v>1</v></c></row>"))),
        ("far corners", workbook(|it| it.rows = r#"<row><c r="XFD3000"><v>1</v></c></row>"#.into())),
        ("merges", workbook(|it| it.merges = many(r#"<mergeCell ref="A1"/>"#))),
        ("parts", workbook(|it| it.empty_parts = size / 64)),
    ]
}
