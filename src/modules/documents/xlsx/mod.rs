//! Workbooks in the xlsx format, as tables.

mod cells;
pub mod files;
mod layout;
mod metering;
mod read;
mod survey;
mod write;

use std::rc::Rc;

use super::Raw;
use crate::eval::{Machine, Outcome, words};
use crate::modules::support::Options;
use crate::value::{Bytes, Table, Text, Value};

const FIRST_SHEET: &str = "Sheet1";

/// What to read of a workbook.
#[derive(Default)]
struct Choices {
    sheet: Option<Text>,
    /// The rows of the sheet to pass over. If it is given, no title is looked for.
    skip: Option<usize>,
    keeps_blank_rows: bool,
}

impl Choices {
    fn of_sheet(name: Text) -> Self {
        Self { sheet: Some(name), ..Self::default() }
    }

    fn of_options(m: &mut Machine, options: &Value) -> Outcome<Self> {
        let options = Options::of(m, options, &["sheet", "skip", "blank-rows"])?;
        let keeps_blank_rows = options.get("blank-rows")?.unwrap_or(false);
        Ok(Self { sheet: options.get("sheet")?, skip: options.get("skip")?, keeps_blank_rows })
    }
}

words!(
    const FAMILY: Family = Family::new("Workbooks", Module::Xlsx);

    /// Reads the first sheet of a workbook's bytes as a table.
    #[word("parse\\xlsx", pure)]
    #[example(r"parse\xlsx format\xlsx table { a } { 1 }", r#"table { "a" } [ 1 ]"#)]
    fn parse(data: Raw<'_>) -> Outcome<Table> {
        read::table(data.0, &Choices::default())
    }

    /// Reads the sheet of a name from a workbook's bytes.
    #[word("parse\\xlsx\\sheet", pure)]
    #[example(r#"format\xlsx table { a } { 1 } |parse\xlsx\sheet "Sheet1""#, r#"table { "a" } [ 1 ]"#)]
    fn parse_sheet(data: Raw<'_>, name: Text) -> Outcome<Table> {
        read::table(data.0, &Choices::of_sheet(name))
    }

    /// As `parse\xlsx`, with the options `sheet`, `skip` and `blank-rows`.
    #[word("parse\\xlsx\\with", pure)]
    #[example(r#"format\xlsx table { a } { "b" 1 } |parse\xlsx\with { skip: 1 }"#, r#"table { "b" } [ 1 ]"#)]
    fn parse_with(m: &mut Machine, data: Raw<'_>, options: &Value) -> Outcome<Table> {
        read::table(data.0, &Choices::of_options(m, options)?)
    }

    /// Gives the bytes of a workbook that holds a table. Text never becomes a formula.
    #[word("format\\xlsx", pure)]
    #[example(r"type? format\xlsx table { a } { 1 }", "bytes")]
    fn format(table: Rc<Table>) -> Outcome<Bytes> {
        format_sheet(table, FIRST_SHEET)
    }

    /// As `format\xlsx`, with a name for the sheet.
    #[word("format\\xlsx\\sheet", pure)]
    #[example(
        r#"format\xlsx\sheet table { a } { 1 } "May" |parse\xlsx\sheet "May""#,
        r#"table { "a" } [ 1 ]"#
    )]
    fn format_sheet(table: Rc<Table>, name: &str) -> Outcome<Bytes> {
        Ok(write::workbook(&table, name)?.into())
    }
);
