//! Reads workbooks that other programs have written. `tests/fixtures/workbooks/exchange.py` makes them, and has those
//! programs read ours.

use crate::support::{Folder, Run, project_path};

fn load(file: &str, options: &str) -> Run {
    let workbook = std::fs::read(project_path(&format!("tests/fixtures/workbooks/{file}.xlsx"))).unwrap();
    let code = format!(r"prn mold Load\xlsx\with %a.xlsx {{ {options} }}");
    Folder::new().with("a.xlsx", workbook).run(&["-e", &code])
}

const WRITERS: [&str; 3] = ["openpyxl", "openpyxl-1904", "libreoffice"];

#[test]
fn cells_keep_their_meaning() {
    for file in WRITERS {
        // Only LibreOffice saves the values of formulas.
        let formulas = if file == "libreoffice" { r##"3 "#DIV/0!""## } else { "_ _" };
        let expected = format!(
            r#"table {{ "text" "share" "truth" "day" "clock" "span" "sum" "error" }} [ " 007 " 0.25 true datetime "2030-06-01T12:30:00" "09:00:00" 108000000 {formulas} ]"#
        );
        assert_eq!(load(file, "").output(), expected, "{file}");
    }
}

#[test]
fn a_title_is_refused_and_merged_cells_and_empty_rows_are_void() {
    for file in WRITERS {
        load(file, r#"sheet: "Report""#).fails_with(&["row 1", "skip: 2"]);
        let table =
            |blank| format!(r#"table {{ "shop" "C" "kg" }} [ "Ana" "x" 1 _ "y" 2 {blank}"Bor" _ 3 ]"#);
        assert_eq!(load(file, r#"sheet: "Report" skip: 2"#).output(), table(""), "{file}");
        assert_eq!(
            load(file, r#"sheet: "Report" skip: 2 blank-rows: true"#).output(),
            table("_ _ _ "),
            "{file}"
        );
    }
}

#[test]
fn a_sheet_that_spans_too_much_or_is_absent_fails() {
    load("openpyxl", r#"sheet: "Corners""#).fails_with(&["50 million"]);
    load("openpyxl", r#"sheet: "report""#).fails_with(&["\"Cells\", \"Report\""]);
}
