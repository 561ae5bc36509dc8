//! The `secale` command.

mod console;
mod options;
mod program;
mod quantities;
#[cfg(all(unix, feature = "server"))]
mod serving;
mod streams;
mod subcommands;
mod terminal;

use std::process::ExitCode;

use console::Console;
use options::Options;
use program::Program;
use secale::{Engine, Error, ErrorKind, Value, tooling};

fn main() -> ExitCode {
    tooling::silence_contained_panics();
    let options = Options::read();
    if let Some(status) = subcommands::run(&options) {
        return status;
    }
    match run(&options) {
        Ok(status) => status,
        Err(error) => report(&error),
    }
}

/// The engine is dropped on return, which flushes the files that the script left open.
fn run(options: &Options) -> Result<ExitCode, Error> {
    let mut engine = options.engine();

    let program = Program::find(options)?;
    streams::connect(&mut engine);
    tooling::set_up_tasks(&mut engine, streams::reports_in_colour(), program.opens_console);
    let path = program.script.as_ref().or(program.template.as_ref()).and_then(|source| source.path.clone());
    tooling::set_process(&mut engine, path, program.arguments.clone());
    terminal::catch_interrupts(tooling::interrupt_flag(&engine));
    #[cfg(all(unix, feature = "server"))]
    serving::finish_requests_on_signals(&mut engine, program.opens_console);
    let (console, home) = (Console::new(options, &engine), engine.context());
    let offered = console.clone();
    tooling::offer_console(&mut engine, move |session, title| offered.run(session, Some(title)));

    let last = match run_code(&mut engine, options, &program) {
        Err(error) if terminal::is_terminating() => return tooling::end_tasks(&mut engine).and(Err(error)),
        Err(error) if program.opens_console && !matches!(error.kind(), ErrorKind::Exit(_)) => {
            streams::show(&error);
            Value::default()
        }
        Err(error) if error.kind() == ErrorKind::Exit(0) => {
            return tooling::finish(&mut engine).map(|()| ExitCode::SUCCESS);
        }
        result => result?,
    };
    if !program.opens_console {
        tooling::finish(&mut engine)?;
        return Ok(if tooling::has_task_failed(&engine) { ExitCode::FAILURE } else { ExitCode::SUCCESS });
    }
    tooling::with_console(&mut engine, &home, last, |session| console.run(session, None))?;
    tooling::end_tasks(&mut engine).map(|()| ExitCode::SUCCESS)
}

/// Runs all that comes before the console, and gives the last value.
fn run_code(engine: &mut Engine, options: &Options, program: &Program) -> Result<Value, Error> {
    let run = |engine: &mut Engine, name: &str, source: &[u8]| {
        let script = engine.load(name, source)?;
        let script = if options.is_eyr() { tooling::as_eyr(&script) } else { script };
        tooling::run_program(engine, &script, &program.input)
    };
    if options.is_eyr() {
        tooling::use_eyr(engine, (options.stin.as_deref() == Some("all")).then_some(&program.input));
    }
    let mut last = Value::default();
    if let Some(script) = &program.script {
        last = run(engine, &script.name, &script.bytes)?;
    }
    for name in options.ctx.iter().flat_map(|names| names.split_whitespace()) {
        let script = engine.load("<ctx>", format!("cc {name}").as_bytes())?;
        tooling::run_program(engine, &script, "")?;
    }
    if let Some(template) = &program.template {
        tooling::fill_template(engine, &template.name, &template.bytes, &program.input)?;
    }
    if let Some(code) = options.code_after() {
        last = run(engine, "<do>", code.as_bytes())?;
        if program.prints_result {
            tooling::print(engine, &last)?;
        }
    }
    Ok(last)
}

/// Shows an error, and gives the exit status that it stands for.
fn report(error: &Error) -> ExitCode {
    match error.kind() {
        // The system keeps only the low byte.
        ErrorKind::Exit(status) => ExitCode::from(status as u8),
        ErrorKind::Interrupted => {
            terminal::restore();
            if !terminal::is_terminating() {
                streams::show(error);
            }
            terminal::end_as_interrupted()
        }
        _ => {
            streams::show(error);
            ExitCode::FAILURE
        }
    }
}
