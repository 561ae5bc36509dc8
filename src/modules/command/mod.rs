//! Running other programs. `cmd` uses no shell.

mod arguments;
mod running;

use std::cell::RefCell;

use running::{Finished, Keep, Pipeline};

use crate::eval::{Capability, Machine, Outcome, Signal, failure, words, wrong_type};
use crate::eval::{Handle, handles};
use crate::modules::files::open::OpenFile;
use crate::modules::streams::{Sink, Source};
use crate::modules::support::paths::FileUri;
use crate::value::{Native, Text, Value};

const COMMANDS: &[Capability] = &[Capability::Commands];
const COMMAND: &[&str] = &["command"];

/// A pipeline, until it has run.
struct Command(RefCell<Option<Pipeline>>);

handles! { Command: "command" }

fn already_run() -> Signal {
    failure!("the command has already run").with_help("build another with `cmd`")
}

fn new_command(m: &Machine, pipeline: Pipeline) -> Native {
    Native::new(Command(Some(pipeline).into()), m.owner())
}

fn adjust(m: &Machine, command: Handle<Command>, change: impl FnOnce(&mut Pipeline)) -> Outcome {
    change(command.get(m)?.0.borrow_mut().as_mut().ok_or_else(already_run)?);
    Ok(command.into())
}

/// What became of a run, and of its last stage.
struct Run {
    program: Text,
    finished: Finished,
    status: i32,
}

impl Run {
    /// Fails if a signal ended the last stage.
    fn of(m: &mut Machine, pipeline: &Pipeline, keep: Keep) -> Outcome<Self> {
        let finished = pipeline.run(m, keep)?;
        let program = Text::from(pipeline.stages.last().map_or("", |stage| stage.program()));
        let last = finished.statuses.last().copied().unwrap_or_default();
        let status = last.code().ok_or_else(|| failure!("`{program:.80}` was ended by a {last}"))?;
        Ok(Self { program, finished, status })
    }

    fn of_command(m: &mut Machine, command: &Handle<Command>, keep: Keep) -> Outcome<Self> {
        let pipeline = command.get(m)?.0.take().ok_or_else(already_run)?;
        Self::of(m, &pipeline, keep)
    }

    fn of_shell(m: &mut Machine, line: Text, keep: Keep) -> Outcome<Self> {
        Self::of(
            m,
            &Pipeline { input: None, ..Pipeline::of(vec![vec!["sh".into(), "-c".into(), line]])? },
            keep,
        )
    }

    /// The output, if the status is 0.
    fn successful(self) -> Outcome<Text> {
        if self.status == 0 {
            return self.finished.output.into_text(&self.program);
        }
        let errors = String::from_utf8_lossy(&self.finished.errors);
        let separator = if errors.is_empty() { "" } else { ": " };
        Err(failure!(
            "`{:.80}` exited with status {}{separator}{}",
            self.program,
            self.status,
            errors.trim_end()
        ))
    }
}

fn file_uri(value: &Value) -> Option<FileUri> {
    if let Value::Uri(uri) = value { uri.is_file().then(|| FileUri(uri.body.clone())) } else { None }
}

fn sink(m: &mut Machine, to: &Value) -> Outcome<Sink> {
    let Some(path) = file_uri(to) else { return Sink::of(m, to) };
    m.require(Capability::Files)?;
    OpenFile::create(m, &path).map(Sink::File)
}

words!(
    const FAMILY: Family = Family::new("Commands", Module::Cmd);

    /// Builds a command from a block or list, and runs nothing. Each item is one argument; `|word` starts a new stage.
    #[word("cmd", needs(COMMANDS), parameters("items"))]
    #[example(r#"name: "a b" , cmd { echo ?name |tr a-z A-Z } |Output"#, r#""A B\n""#)]
    fn build(m: &mut Machine, items: &Value) -> Outcome<Native> {
        let stages = match items {
            Value::Block(block) => arguments::of_block(m, block)?,
            Value::List(_) => {
                let mut stage = Vec::new();
                arguments::add(items, &mut stage)?;
                vec![stage]
            }
            other => return Err(wrong_type("items", "block or list", other)),
        };
        Ok(new_command(m, Pipeline::of(stages)?))
    }

    /// Runs a command and waits for it. A status other than 0 is a failure.
    #[word("Run", method_of(COMMAND), needs(COMMANDS))]
    #[example("cmd { true } |Run", "true")]
    fn run(m: &mut Machine, command: Handle<Command>) -> Outcome<bool> {
        Run::of_command(m, &command, Keep::Nothing)?.successful().map(|_| true)
    }

    /// Runs a command and gives its output. A status other than 0 is a failure.
    #[word("Output", method_of(COMMAND), needs(COMMANDS))]
    #[example("cmd { echo rye } |Output", r#""rye\n""#)]
    fn output(m: &mut Machine, command: Handle<Command>) -> Outcome<Text> {
        Run::of_command(m, &command, Keep::Output)?.successful()
    }

    /// As `Output`, with standard error merged in.
    #[word("CombinedOutput", method_of(COMMAND), needs(COMMANDS))]
    #[example(r#"cmd { sh -c "echo a; echo b >&2" } |CombinedOutput"#, r#""a\nb\n""#)]
    fn combined_output(m: &mut Machine, command: Handle<Command>) -> Outcome<Text> {
        Run::of_command(m, &command, Keep::Merged)?.successful()
    }

    /// Runs a command and gives its exit status, or for a pipeline a list of them.
    #[word("Status", method_of(COMMAND), needs(COMMANDS))]
    #[example("cmd { false |true } |Status", "list { 1 0 }")]
    fn status(m: &mut Machine, command: Handle<Command>) -> Outcome {
        let Run { finished, status, .. } = Run::of_command(m, &command, Keep::Nothing)?;
        let all: Vec<_> = finished
            .statuses
            .iter()
            .map(|status| Value::Integer(status.code().unwrap_or(-1).into()))
            .collect();
        Ok(if all.len() == 1 { Value::Integer(status.into()) } else { Value::List(all.into()) })
    }

    /// Gives a new command: the pipeline of one into another.
    #[word("Pipe", method_of(COMMAND), needs(COMMANDS))]
    #[example("cmd { echo rye } |Pipe cmd { tr a-z A-Z } |Output", r#""RYE\n""#)]
    fn pipe(m: &mut Machine, from: Handle<Command>, into: Handle<Command>) -> Outcome<Native> {
        let pipeline_of =
            |command: &Handle<Command>| command.get(m)?.0.borrow().clone().ok_or_else(already_run);
        let (from, into) = (pipeline_of(&from)?, pipeline_of(&into)?);
        let stages = [from.stages, into.stages].concat();
        Ok(new_command(m, Pipeline { stages, input: from.input, ..into }.checked()?))
    }

    /// Sets the working folder of every stage.
    #[word("Dir!", method_of(COMMAND), needs(COMMANDS))]
    #[example("os/mkdir-p %a/b , cmd { ls } |Dir! %a |Output", r#""b\n""#)]
    fn set_folder(m: &mut Machine, command: Handle<Command>, folder: FileUri) -> Outcome {
        let folder = Some(folder.resolve(m)?);
        adjust(m, command, |pipeline| {
            pipeline.stages.iter_mut().for_each(|stage| stage.folder.clone_from(&folder))
        })
    }

    /// Feeds the first stage from a path, a file or a reader.
    #[word("Stdin!", method_of(COMMAND), needs(COMMANDS))]
    #[example(r#"cmd { cat } |Stdin! reader "rye" |Output"#, r#""rye""#)]
    fn set_input(m: &mut Machine, command: Handle<Command>, from: &Value) -> Outcome {
        let source = match file_uri(from) {
            Some(path) => {
                m.require(Capability::Files)?;
                Source::File(OpenFile::open(m, &path)?)
            }
            None => Source::of(m, from)?,
        };
        adjust(m, command, |pipeline| pipeline.input = Some(source))
    }

    /// Sends the last stage's output to a path, a file or a writer.
    #[word("Stdout!", method_of(COMMAND), needs(COMMANDS))]
    #[example("cmd { echo rye } |Stdout! %a.txt |Run , Read %a.txt", r#""rye\n""#)]
    fn set_output(m: &mut Machine, command: Handle<Command>, to: &Value) -> Outcome {
        let sink = sink(m, to)?;
        adjust(m, command, |pipeline| pipeline.output = sink)
    }

    /// Sends the last stage's standard error to a path, a file or a writer.
    #[word("Stderr!", method_of(COMMAND), needs(COMMANDS))]
    #[example(r#"cmd { sh -c "echo no >&2" } |Stderr! %a.txt |Run , Read %a.txt"#, r#""no\n""#)]
    fn set_errors(m: &mut Machine, command: Handle<Command>, to: &Value) -> Outcome {
        let sink = sink(m, to)?;
        adjust(m, command, |pipeline| pipeline.errors = sink)
    }

    /// Runs a line with `sh -c`, and gives its exit status.
    #[word("scmd", needs(COMMANDS))]
    #[example(r#"scmd "exit 3""#, "3")]
    fn shell(m: &mut Machine, line: Text) -> Outcome<i64> {
        Ok(Run::of_shell(m, line, Keep::Nothing)?.status.into())
    }

    /// Runs a line with `sh -c`, and gives its output. A status other than 0 fails, unless it wrote only output.
    #[word("scmd\\capture", needs(COMMANDS))]
    #[example(r#"scmd\capture "echo rye""#, r#""rye\n""#)]
    fn capture_shell(m: &mut Machine, line: Text) -> Outcome<Text> {
        let mut run = Run::of_shell(m, line, Keep::Both)?;
        if !run.finished.output.is_empty() && run.finished.errors.is_empty() {
            run.status = 0;
        }
        run.successful()
    }
);
