//! Words that write to standard output. Each gives its argument, so it can stand in the middle of a pipe.

use crate::eval::{Attempt, Machine, Outcome, Stop, words, wrong_type};
use crate::value::{Series, TextBuf, Value};
use crate::words::text::formatting::fill;

words!(
    const FAMILY: Family = Family::new("Printing", Module::BaseIo);

    /// Prints a value and a line feed.
    #[word("print")]
    #[example("capture-stdout { print 42 }", r#""42\n""#)]
    fn print(m: &mut Machine, value: Value) -> Outcome {
        write(m, value, "\n")
    }

    /// Prints a value and nothing after it.
    #[word("prn")]
    #[example("capture-stdout { prn 4 prn 2 }", r#""42""#)]
    fn print_bare(m: &mut Machine, value: Value) -> Outcome {
        write(m, value, "")
    }

    /// Prints a value and a space.
    #[word("prns")]
    #[example("capture-stdout { prns 4 prns 2 }", r#""4 2 ""#)]
    fn print_spaced(m: &mut Machine, value: Value) -> Outcome {
        write(m, value, " ")
    }

    /// Prints two values with a space between them, and a line feed. Gives the second.
    #[word("print2")]
    #[example("capture-stdout { print2 4 2 }", r#""4 2\n""#)]
    fn print_two(m: &mut Machine, first: Value, second: Value) -> Outcome {
        write(m, first, " ").and_then(|_| write(m, second, "\n"))
    }

    /// Prints two values with a space between them. Gives the second.
    #[word("prn2")]
    #[example("capture-stdout { prn2 4 2 }", r#""4 2""#)]
    fn print_two_bare(m: &mut Machine, first: Value, second: Value) -> Outcome {
        write(m, first, " ").and_then(|_| write(m, second, ""))
    }

    /// Prints two values with a space after each. Gives the second.
    #[word("prns2")]
    #[example("capture-stdout { prns2 4 2 }", r#""4 2 ""#)]
    fn print_two_spaced(m: &mut Machine, first: Value, second: Value) -> Outcome {
        write(m, first, " ").and_then(|_| write(m, second, " "))
    }

    /// Prints a template with a value in place of every `{}`, and a line feed.
    #[word("printv" | "printf")]
    #[example(r#"capture-stdout { printv 8 "{} by {}" }"#, r#""8 by 8\n""#)]
    fn print_filled(m: &mut Machine, value: Value, template: &str) -> Outcome {
        write(m, fill(template, &value)?.into(), "\n").and(Ok(value))
    }

    /// Prints a template with a value in place of every `{}`.
    #[word("prnv" | "prnf")]
    #[example(r#"capture-stdout { prnv 1 "[{}]" }"#, r#""[1]""#)]
    fn print_filled_bare(m: &mut Machine, value: Value, template: &str) -> Outcome {
        m.print(&fill(template, &value)?).and(Ok(value))
    }

    /// Prints a value with its type.
    #[word("probe")]
    #[example("capture-stdout { probe 7 }", r#""[Integer: 7]\n""#)]
    pub fn probe(m: &mut Machine, value: Value) -> Outcome {
        write_inspected(m, TextBuf::default(), value)
    }

    /// Prints a label, and a value with its type.
    #[word("probe\\")]
    #[example(r#"capture-stdout { probe\ 7 "n" }"#, r#""n [Integer: 7]\n""#)]
    fn probe_labelled(m: &mut Machine, value: Value, label: &str) -> Outcome {
        write_inspected(m, crate::words::text::strings::concat3(label, " ", "")?, value)
    }

    /// Prints the items of a block or list with spaces between them, and a line feed.
    #[word("print\\ssv")]
    #[example(r"capture-stdout { print\ssv { 1 a } }", r#""1 a\n""#)]
    fn print_with_spaces(m: &mut Machine, items: Value) -> Outcome {
        write_separated(m, items, " ")
    }

    /// Prints the items of a block or list with commas between them, and a line feed. Nothing is quoted.
    #[word("print\\csv")]
    #[example(r"capture-stdout { print\csv { 1 a } }", r#""1,a\n""#)]
    fn print_with_commas(m: &mut Machine, items: Value) -> Outcome {
        write_separated(m, items, ",")
    }

    /// Runs a block and gives what it printed, none of which is shown.
    #[word("capture-stdout", code("block"))]
    #[example(r#"upper capture-stdout { prn "hi" }"#, r#""HI""#)]
    fn capture_stdout(m: &mut Machine, block: Series) -> Outcome {
        match m.capture(|m| m.run(&block)) {
            (Ok(_), text) => Ok(text.into()),
            (Err(signal), text)
                if matches!(signal.stop(), Stop::Return(Attempt { is_failure: false, .. })) =>
            {
                Err(Stop::Return(Value::from(text).into()).into())
            }
            (Err(signal), _) => Err(signal),
        }
    }
);

fn write(m: &mut Machine, value: Value, ending: &str) -> Outcome {
    /// A longer string is not copied to join it to its ending.
    const SHORT: usize = 4096;
    let mut text = TextBuf::default();
    match &value {
        Value::String(long) if long.len() > SHORT => m.print(long.read()?)?,
        other => other.write_printed(&mut text)?,
    }
    text.push_str(ending)?;
    m.print(&text)?;
    Ok(value)
}

fn write_inspected(m: &mut Machine, mut line: TextBuf, value: Value) -> Outcome {
    if matches!(value, Value::Ref(_) | Value::Context(_) | Value::Error(_) | Value::Lazy(_)) {
        line.push_str("REF")?;
    }
    value.write_inspected(&mut line)?;
    line.push('\n')?;
    m.print(&line)?;
    Ok(value)
}

fn write_separated(m: &mut Machine, value: Value, separator: &str) -> Outcome {
    let (Value::Block(items) | Value::List(items)) = value.clone().into_plain() else {
        return Err(wrong_type("items", "block or list", &value));
    };
    let mut line = TextBuf::default();
    for (index, item) in items.iter().enumerate() {
        crate::budget::work(1)?;
        line.push_str(if index == 0 { "" } else { separator })?;
        item.write_printed(&mut line)?;
    }
    line.push('\n')?;
    m.print(&line)?;
    Ok(value)
}
