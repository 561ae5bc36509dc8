//! Command-line arguments. One spec serves both parsing and help.

mod help;
mod parse;
mod spec;

use spec::Spec;

use crate::budget;
use crate::eval::{Machine, Outcome, words, wrong_type};
use crate::value::{BindingFlags, Context, Dict, Series, Text, TextBuf, Value, Word};

fn notes_as_lines(notes: &Dict) -> Outcome<TextBuf> {
    let mut lines = TextBuf::default();
    for (key, note) in notes.iter() {
        budget::work(1)?;
        let gap = if lines.is_empty() { "" } else { "\n" };
        write!(lines, "{gap}Error: {}{key} ", if key.starts_with(['-', '_']) { "" } else { "--" })?;
        note.write_printed(&mut lines)?;
    }
    Ok(lines)
}

words!(
    const FAMILY: Family = Family::new("Command-line arguments", Module::Cli);

    /// Reads a block of arguments by a spec, and gives a dict of their values.
    #[word("parse-args")]
    #[example(
        r#"parse-args { "-d3" "Emma" } { -d|days integer title: string }"#,
        r#"dict { days 3 title "Emma" }"#
    )]
    fn parse_args(m: &mut Machine, arguments: Series, spec: Series) -> Outcome<Dict> {
        parse::parse(m, &arguments, &Spec::read(&spec)?)
    }

    /// As `parse-args`, and gives a context with no parent.
    #[word("parse-args\\ctx")]
    #[example(r"options: parse-args\ctx { -q } { -q|quiet flag } , options/quiet", "true")]
    fn parse_into_context(m: &mut Machine, arguments: Series, spec: Series) -> Outcome<Context> {
        let context = Context::new(None, m.owner());
        for (name, value) in parse_args(m, arguments, spec)?.iter() {
            budget::work(1)?;
            context.define(&Word::new(name), value.clone(), BindingFlags::VARIABLE);
        }
        Ok(context)
    }

    /// Gives the help of the program that a spec describes.
    #[word("generate-help")]
    #[example(r#"generate-help { program "shelf" }"#, r#""Usage: shelf [options]\n""#)]
    fn program_help(spec: Series) -> Outcome<TextBuf> {
        Ok(help::write(&Spec::read(&spec)?, &[])?)
    }

    /// Gives the help of a command, which a string or a block of names leads to.
    #[word("generate-help\\command")]
    #[example(
        r#"generate-help\command { subcommand { 'lend { } } } "lend""#,
        r#""Usage: program lend [options]\n""#
    )]
    fn command_help(spec: Series, path: &Value) -> Outcome<TextBuf> {
        let names: Vec<&str> = match path {
            Value::String(names) => {
                budget::reserve_items(names.len() / 2)?;
                names.split(' ').filter(|name| !name.is_empty()).collect()
            }
            Value::Block(names) => names
                .iter()
                .map(|name| {
                    name.as_key()
                        .map(Text::as_str)
                        .ok_or_else(|| wrong_type("path", "block of words and strings", name))
                })
                .collect::<Outcome<_>>()?,
            other => return Err(wrong_type("path", "string or block", other)),
        };
        Ok(help::write(&Spec::read(&spec)?, &names)?)
    }

    /// Gives a line for each note of a failure of `parse-args`, or of a dict.
    #[word("format-parse-errors")]
    #[example("parse-args { -z } { } |fix { .format-parse-errors }", r#""Error: -z unknown flag""#)]
    fn format_errors(errors: &Value) -> Outcome {
        match errors {
            Value::Dict(notes) => Ok(notes_as_lines(notes)?.into()),
            Value::Error(error) => match error.details.as_ref().filter(|notes| !notes.is_empty()) {
                Some(notes) => Ok(notes_as_lines(notes)?.into()),
                None => Ok(error.message.clone().into()),
            },
            other => Err(wrong_type("errors", "dict or error", other)),
        }
    }
);
