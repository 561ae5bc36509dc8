//! CSV and TSV text.

pub mod files;
mod layout;
mod read;
mod records;
mod write;

use std::rc::Rc;

pub use read::Format;
pub use write::{Formulas, write};

use crate::budget::Refusal;
use crate::eval::{Machine, Outcome, failure, words};
use crate::value::{Table, Text, TextBuf, Value};

/// The one character of a separator that a script has given.
pub fn separator_of(text: &str) -> Outcome<char> {
    let separator = text.parse().ok().filter(|separator| !matches!(separator, '"' | '\r' | '\n'));
    separator.ok_or_else(|| failure!("a separator is one character, and not a quote or a line break"))
}

words!(
    const FAMILY: Family = Family::new("CSV text", Module::Table);

    /// Reads text as a table of strings, with `,`, `;` or tab as the separator. The first record names the columns.
    #[word("parse\\csv", pure)]
    #[example(r#"parse\csv "a,b\n1,2""#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn parse_csv(m: &mut Machine, text: &str) -> Outcome<Table> {
        Format::default().read(m, text)
    }

    /// As `parse\csv`, with the options `skip`, `separator` and `blank-rows`.
    #[word("parse\\csv\\with", pure, code("options"))]
    #[example(r#"parse\csv\with "June\na,b\n1,2" { skip: 1 }"#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn parse_with(m: &mut Machine, text: &str, options: &Value) -> Outcome<Table> {
        Format::of_options(m, options)?.read(m, text)
    }

    /// Reads tab-separated text as a table of strings.
    #[word("parse\\tsv", pure)]
    #[example(r#"parse\tsv "a\tb\n1\t2""#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn parse_tsv(m: &mut Machine, text: &str) -> Outcome<Table> {
        Format::separated_by('\t').read(m, text)
    }

    /// Reads text with a separator of one character as a table of strings.
    #[word("parse\\csv\\separator", pure)]
    #[example(r#"parse\csv\separator "a;b\n1;2" ";""#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn parse_separated(m: &mut Machine, text: &str, separator: Text) -> Outcome<Table> {
        Format::separated_by(separator_of(separator.read()?)?).read(m, text)
    }

    /// Writes a table as comma-separated text.
    #[word("format\\csv", pure)]
    #[example(r"format\csv table { a b } { 1 2 }", r#""a,b\n1,2\n""#)]
    fn format_csv(table: Rc<Table>) -> Result<TextBuf, Refusal> {
        write(&table, ',', Formulas::Keep)
    }

    /// Writes a table as tab-separated text.
    #[word("format\\tsv", pure)]
    #[example(r"format\tsv table { a b } { 1 2 }", r#""a\tb\n1\t2\n""#)]
    fn format_tsv(table: Rc<Table>) -> Result<TextBuf, Refusal> {
        write(&table, '\t', Formulas::Keep)
    }

    /// As `format\csv`, with a `'` before text that a spreadsheet would run as a formula.
    #[word("format\\csv\\safe", pure)]
    #[example(r#"format\csv\safe table { a } { "=1+1" }"#, r#""a\n'=1+1\n""#)]
    fn format_safe_csv(table: Rc<Table>) -> Result<TextBuf, Refusal> {
        write(&table, ',', Formulas::Mark)
    }

    /// As `format\tsv`, with a `'` before text that a spreadsheet would run as a formula.
    #[word("format\\tsv\\safe", pure)]
    #[example(r#"format\tsv\safe table { a } { "=1+1" }"#, r#""a\n'=1+1\n""#)]
    fn format_safe_tsv(table: Rc<Table>) -> Result<TextBuf, Refusal> {
        write(&table, '\t', Formulas::Mark)
    }
);
