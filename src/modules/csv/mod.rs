//! CSV and TSV text.

pub mod files;
mod read;
mod write;

use std::rc::Rc;

pub use read::{decode, read, read_detecting};
pub use write::{Formulas, write};

use crate::budget::Refusal;
use crate::eval::{Outcome, failure, words};
use crate::value::{Table, TextBuf};

/// The one character of a separator that a script has given.
pub fn separator_of(text: &str) -> Outcome<char> {
    let separator = text.parse().ok().filter(|separator| !matches!(separator, '"' | '\r' | '\n'));
    separator.ok_or_else(|| failure!("a separator is one character, and not a quote or a line break"))
}

words!(
    const FAMILY: Family = Family::new("CSV text", Module::Table);

    /// Reads comma-separated text as a table of strings. The first record names the columns.
    #[word("parse\\csv", pure)]
    #[example(r#"parse\csv "a,b\n1,2""#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn parse_csv(text: &str) -> Outcome<Table> {
        read(text, ',')
    }

    /// Reads tab-separated text as a table of strings.
    #[word("parse\\tsv", pure)]
    #[example(r#"parse\tsv "a\tb\n1\t2""#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn parse_tsv(text: &str) -> Outcome<Table> {
        read(text, '\t')
    }

    /// Reads text with a separator of one character as a table of strings.
    #[word("parse\\csv\\separator", pure)]
    #[example(r#"parse\csv\separator "a;b\n1;2" ";""#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn parse_separated(text: &str, separator: &str) -> Outcome<Table> {
        read(text, separator_of(separator)?)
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
);
