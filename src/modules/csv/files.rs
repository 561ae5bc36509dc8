//! Loading and saving tables.

use std::rc::Rc;

use crate::eval::{Machine, Outcome, Signal, Stop, failure, words};
use crate::modules::csv::{self, Format, Formulas};
use crate::modules::files::whole::contents;
use crate::modules::files::{Privacy, save};
use crate::modules::support::paths::FileUri;
use crate::modules::{FILE_URI, FILES};
use crate::value::{Table, Value};

fn load(m: &mut Machine, file: &FileUri, format: Format) -> Outcome<Table> {
    let bytes = contents(m, file)?;
    format.read_bytes(m, &bytes).map_err(|signal| naming_the_file(signal, file))
}

fn naming_the_file(signal: Signal, file: &FileUri) -> Signal {
    let Stop::Failure(error) = signal.stop() else { return signal };
    let named = failure!("cannot load `{:.300}`: {}", file.0, error.message);
    error.trail.borrow_mut().help.take().into_iter().fold(named, Signal::with_help)
}

fn store(m: &mut Machine, file: &FileUri, table: Rc<Table>, separator: char, formulas: Formulas) -> Outcome {
    save(m, &file.0, csv::write(&table, separator, formulas)?.as_bytes(), Privacy::Usual)?;
    Ok(Value::Table(table))
}

words!(
    const FAMILY: Family = Family::new("CSV files", Module::Table);

    /// Loads a CSV file as a table of strings. It detects the encoding, and `;` or tab as the separator.
    #[word("Load\\csv", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.csv "a;b\n1;2" , Load\csv %a.csv"#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn load_csv(m: &mut Machine, file: FileUri) -> Outcome<Table> {
        load(m, &file, Format::default())
    }

    /// As `Load\csv`, with the options `skip`, `separator`, `encoding` and `blank-rows`.
    #[word("Load\\csv\\with", method_of(FILE_URI), needs(FILES), code("options"))]
    #[example(
        r#"Write %a.csv "June\na;b\n1;2" , Load\csv\with %a.csv { skip: 1 }"#,
        r#"table { "a" "b" } [ "1" "2" ]"#
    )]
    fn load_with(m: &mut Machine, file: FileUri, options: &Value) -> Outcome<Table> {
        let format = Format::of_options(m, options)?;
        load(m, &file, format)
    }

    /// Loads a tab-separated file as a table of strings.
    #[word("Load\\tsv", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.tsv "a\tb\n1\t2" , Load\tsv %a.tsv"#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn load_tsv(m: &mut Machine, file: FileUri) -> Outcome<Table> {
        load(m, &file, Format::separated_by('\t'))
    }

    /// Loads a file with a given separator as a table of strings.
    #[word("Load\\csv\\", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.txt "a:b\n1:2" , Load\csv\ %a.txt ":""#, r#"table { "a" "b" } [ "1" "2" ]"#)]
    fn load_separated(m: &mut Machine, file: FileUri, separator: &str) -> Outcome<Table> {
        let separator = csv::separator_of(separator)?;
        load(m, &file, Format::separated_by(separator))
    }

    /// Creates or replaces a CSV file, and gives the table.
    #[word("Save\\csv", method_of(FILE_URI), needs(FILES))]
    #[example(r"Save\csv %a.csv table { a b } { 1 2 } , Read %a.csv", r#""a,b\n1,2\n""#)]
    fn save_csv(m: &mut Machine, file: FileUri, table: Rc<Table>) -> Outcome {
        store(m, &file, table, ',', Formulas::Keep)
    }

    /// Creates or replaces a tab-separated file, and gives the table.
    #[word("Save\\tsv", method_of(FILE_URI), needs(FILES))]
    #[example(r"Save\tsv %a.tsv table { a b } { 1 2 } , Read %a.tsv", r#""a\tb\n1\t2\n""#)]
    fn save_tsv(m: &mut Machine, file: FileUri, table: Rc<Table>) -> Outcome {
        store(m, &file, table, '\t', Formulas::Keep)
    }

    /// As `Save\csv`, with a `'` before text that a spreadsheet would run as a formula.
    #[word("Save\\csv\\safe", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Save\csv\safe %a.csv table { a } { "=1" } , Read %a.csv"#, r#""a\n'=1\n""#)]
    fn save_safe_csv(m: &mut Machine, file: FileUri, table: Rc<Table>) -> Outcome {
        store(m, &file, table, ',', Formulas::Mark)
    }

    /// As `Save\tsv`, with a `'` before text that a spreadsheet would run as a formula.
    #[word("Save\\tsv\\safe", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Save\tsv\safe %a.tsv table { a } { "=1" } , Read %a.tsv"#, r#""a\n'=1\n""#)]
    fn save_safe_tsv(m: &mut Machine, file: FileUri, table: Rc<Table>) -> Outcome {
        store(m, &file, table, '\t', Formulas::Mark)
    }
);
