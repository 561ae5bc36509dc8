//! Workbooks in files.

use std::rc::Rc;

use super::{Choices, FIRST_SHEET, read, write};
use crate::eval::{Machine, Outcome, words};
use crate::modules::files::whole::contents;
use crate::modules::files::{Privacy, save};
use crate::modules::support::paths::FileUri;
use crate::modules::{FILE_URI, FILES};
use crate::value::{Table, Text, Value};

words!(
    const FAMILY: Family = Family::new("Workbook files", Module::Xlsx);

    /// Reads the first sheet of a workbook as a table.
    #[word("Load\\xlsx", method_of(FILE_URI), needs(FILES))]
    #[example(r"Save\xlsx %a.xlsx table { a } { 1 } , Load\xlsx %a.xlsx", r#"table { "a" } [ 1 ]"#)]
    fn load(m: &mut Machine, file: FileUri) -> Outcome<Table> {
        read::table(&contents(m, &file)?, &Choices::default())
    }

    /// Reads the sheet of a name as a table.
    #[word("Load\\xlsx\\sheet", method_of(FILE_URI), needs(FILES))]
    #[example(
        r#"Save\xlsx %a.xlsx table { a } { 1 } , Load\xlsx\sheet %a.xlsx "Sheet1""#,
        r#"table { "a" } [ 1 ]"#
    )]
    fn load_sheet(m: &mut Machine, file: FileUri, name: Text) -> Outcome<Table> {
        read::table(&contents(m, &file)?, &Choices::of_sheet(name))
    }

    /// As `Load\xlsx`, with the options `sheet`, `skip` and `blank-rows`.
    #[word("Load\\xlsx\\with", method_of(FILE_URI), needs(FILES), code("options"))]
    #[example(
        r#"Save\xlsx %a.xlsx table { a } { "b" 1 } , Load\xlsx\with %a.xlsx { skip: 1 }"#,
        r#"table { "b" } [ 1 ]"#
    )]
    fn load_with(m: &mut Machine, file: FileUri, options: &Value) -> Outcome<Table> {
        let choices = Choices::of_options(m, options)?;
        read::table(&contents(m, &file)?, &choices)
    }

    /// Creates or replaces a workbook with a table, and gives the table.
    #[word("Save\\xlsx", method_of(FILE_URI), needs(FILES))]
    #[example(r"Save\xlsx %a.xlsx table { a } { 1 }", r#"table { "a" } [ 1 ]"#)]
    fn save_table(m: &mut Machine, file: FileUri, table: Rc<Table>) -> Outcome {
        save_sheet(m, file, table, FIRST_SHEET)
    }

    /// As `Save\xlsx`, with a name for the sheet.
    #[word("Save\\xlsx\\sheet", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Save\xlsx\sheet %a.xlsx table { a } { 1 } "May""#, r#"table { "a" } [ 1 ]"#)]
    fn save_sheet(m: &mut Machine, file: FileUri, table: Rc<Table>, name: &str) -> Outcome {
        save(m, &file.0, &write::workbook(&table, name)?, Privacy::Usual).map(|()| Value::Table(table))
    }
);
