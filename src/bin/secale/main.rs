//! The `secale` command.

mod options;
mod program;
mod quantities;
mod streams;

use std::process::ExitCode;

use clap::Parser;
use options::Options;
use program::Program;
use secale::{Error, ErrorKind, tooling};

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => report(&error),
    }
}

/// The engine is dropped on return, which flushes the files that the script left open.
fn run(options: Options) -> Result<(), Error> {
    let mut engine = options.engine();
    let Program { name, path, source, arguments } = Program::find(options)?;
    streams::connect(&mut engine);
    tooling::set_process(&mut engine, path, arguments);
    let script = engine.load(&name, source)?;
    tooling::run_program(&mut engine, &script, "").map(drop)
}

/// Shows an error, and gives the exit status that it stands for.
fn report(error: &Error) -> ExitCode {
    if let ErrorKind::Exit(status) = error.kind() {
        // The system keeps only the low byte.
        return ExitCode::from(status as u8);
    }
    streams::show(error);
    ExitCode::FAILURE
}
