//! The running script: its arguments and its end.

use std::path::PathBuf;
use std::rc::Rc;

use crate::budget::Refusal;
use crate::eval::{Machine, Module, Outcome, Stop, failure, words};
use crate::modules::ENVIRONMENT;
use crate::value::{Items, Native, Payload, Series, Value, Word};
use crate::words::printing::probe;

const RYE: &[&str] = &["Rye-itself"];

type OpenConsole = dyn Fn(&mut Machine, &str) -> Outcome;

/// What a script knows of the way it was started.
#[derive(Default)]
pub struct Process {
    /// The file being run, from whose folder `Import` starts.
    pub script: Option<PathBuf>,
    pub arguments: Vec<String>,
    /// Whether the console takes its lines as Eyr.
    #[cfg(feature = "console")]
    pub speaks_eyr: bool,
    /// The lines entered so far, while a console is open.
    pub history: Option<Vec<String>>,
    /// Opens a console with a title and gives its last result, if the host has one.
    pub console: Option<Rc<OpenConsole>>,
    /// Where `os/cd` went.
    pub working_folder: Option<PathBuf>,
    /// The block of `rye .Capture`, to be run in place of the report of an error that ends the script.
    pub error_handler: Option<Series>,
}

/// What the word `rye` gives.
struct Itself;

impl Payload for Itself {
    fn kind(&self) -> &str {
        RYE[0]
    }

    fn is_stateful(&self) -> bool {
        false
    }

    fn equals(&self, _other: &Native) -> bool {
        true
    }
}

fn typed(argument: &str) -> Value {
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let is_decimal = (argument.strip_prefix(['+', '-']).unwrap_or(argument).split_once('.'))
        .is_some_and(|(whole, fraction)| are_digits(whole) && are_digits(fraction) && !fraction.is_empty());
    let number = if is_decimal {
        argument.parse::<f64>().ok().map(Value::from)
    } else {
        argument.parse().ok().map(Value::Integer)
    };
    number.unwrap_or_else(|| argument.into())
}

fn modules(m: &Machine, is_included: bool) -> impl Iterator<Item = Word> {
    let chosen = Module::ALL.iter().filter(move |&&module| m.library.includes(module) == is_included);
    chosen.map(|module| Word::new(module.name()))
}

words!(
    const FAMILY: Family = Family::new("The process", Module::BaseIo);

    /// Gives the interpreter, whose methods tell about the running script.
    #[word("rye")]
    #[example("kind? rye", "Rye-itself")]
    fn itself(m: &mut Machine) -> Native {
        Native::new(Itself, m.owner())
    }

    /// Gives a block of the script's arguments. Those that look like numbers are numbers.
    #[word("Args?", method_of(RYE))]
    #[example("rye .Args?", "{ }")]
    fn arguments(m: &mut Machine, _rye: Value) -> Result<Items, Refusal> {
        Items::collect(m.state::<Process>().arguments.iter().map(|argument| typed(argument)))
    }

    /// Gives a block of the script's arguments as strings, exactly as they were typed.
    #[word("Args\\text?", method_of(RYE))]
    #[example(r"rye .Args\text?", "{ }")]
    fn text_arguments(m: &mut Machine, _rye: Value) -> Result<Items, Refusal> {
        Items::collect(m.state::<Process>().arguments.iter().map(|argument| argument.as_str().into()))
    }

    /// Gives the script's arguments as one string.
    #[word("Args\\raw?", method_of(RYE))]
    #[example(r"rye .Args\raw?", r#""""#)]
    fn raw_arguments(m: &mut Machine, _rye: Value) -> String {
        m.state::<Process>().arguments.join(" ")
    }

    /// Fails unless every module in a block is included.
    #[word("Needs", method_of(RYE))]
    #[example("rye .Needs { json table }", "1")]
    fn needs(m: &mut Machine, _rye: Value, names: Series) -> Outcome<i64> {
        let included: Vec<_> = modules(m, true).collect();
        let is_missing = |name: &&Value| name.as_any_word().is_some_and(|word| !included.contains(word));
        match Items::collect(names.iter().filter(is_missing).cloned())? {
            missing if missing.is_empty() => Ok(1),
            missing => {
                Err(failure!("these modules are not included: {}", Value::from(missing).molded_unwrapped()?))
            }
        }
    }

    /// Gives a block of the included modules.
    #[word("Includes?", method_of(RYE))]
    #[example("rye .Includes? |contains 'json", "true")]
    fn included(m: &mut Machine, _rye: Value) -> Vec<Value> {
        modules(m, true).map(Value::from).collect()
    }

    /// Gives a block of the modules of Rye that are left out.
    #[word("Can-include", method_of(RYE))]
    #[example("rye .Can-include |contains 'json", "false")]
    fn left_out(m: &mut Machine, _rye: Value) -> Vec<Value> {
        modules(m, false).map(Value::from).collect()
    }

    /// Gives a block of the last few lines entered at the console.
    #[word("History?", method_of(RYE), needs(ENVIRONMENT))]
    #[example(r#"rye .History? 5 |fix { "no console" }"#, r#""no console""#)]
    fn history(m: &mut Machine, _rye: Value, count: usize) -> Outcome<Items> {
        let lines = m
            .state::<Process>()
            .history
            .as_ref()
            .ok_or_else(|| failure!("only the console has a history"))?;
        Ok(Items::collect(
            lines[lines.len().saturating_sub(count)..].iter().map(|line| line.as_str().into()),
        )?)
    }

    /// Sets the block that runs, with the error injected, in place of the report of an error that ends the script.
    #[word("Capture", method_of(RYE), code("handler"))]
    #[example("rye .Capture { .message? .print } |kind?", "Rye-itself")]
    fn capture(m: &mut Machine, rye: Value, handler: Series) -> Outcome {
        m.require_ownership(m.owner().engine())?;
        m.state::<Process>().error_handler = Some(handler);
        Ok(rye)
    }

    /// Ends the script at once with a status. An error value goes to standard error with status 1; any other is probed.
    #[word("exit")]
    #[example("if 1 > 2 { exit 1 }", "false")]
    fn exit(m: &mut Machine, status: Value) -> Outcome {
        let status = match status {
            // The system keeps only the low byte, which must not turn a failure into success.
            Value::Integer(status) if status != 0 && status % 256 == 0 => 1,
            Value::Integer(status) => status as i32,
            error @ Value::Error(_) => {
                m.flush()?;
                m.print_error(format!("{}\n", error.printed()?).as_bytes()).map(|()| 1)?
            }
            other => probe(m, other).map(|_| 0)?,
        };
        m.flush()?;
        Err(Stop::Exit(status).into())
    }
);
