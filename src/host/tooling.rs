//! What only the `secale` binary needs. This is no part of the API, and may change in any release.

use std::path::PathBuf;

pub use super::error::render;
use super::{Engine, Error, Script, Value};
pub use crate::budget::MAX_TEXT;
use crate::eval::Stop;
pub use crate::syntax::{Lexeme, tokens};
use crate::value;
use crate::words::system::Process;

/// Tells scripts which file is being run, and with which arguments.
pub fn set_process(engine: &mut Engine, script: Option<PathBuf>, arguments: Vec<String>) {
    let process = engine.machine.state::<Process>();
    (process.script, process.arguments) = (script, arguments);
}

/// Tells scripts what their output is.
pub fn set_terminal(engine: &mut Engine, is_terminal: bool, has_colour: bool) {
    let output = &mut engine.machine.output;
    (output.is_terminal, output.has_colour) = (is_terminal, has_colour);
    output.is_standard = true;
}

/// Runs a script as the whole program, with a text injected. The handler of `rye .Capture`, if the script sets one,
/// takes the place of an error that would end it.
pub fn run_program(engine: &mut Engine, script: &Script, input: &str) -> Result<Value, Error> {
    engine.enter(&engine.context(), |m| {
        let outcome = m.run_script(&script.0, value::Value::from(input).into());
        if let Err(signal) = &outcome
            && let Stop::Failure(error) | Stop::Error(error) | Stop::Escalated(error) = signal.stop()
            && let Some(handler) = m.state::<Process>().error_handler.take()
        {
            return m.run_script(&handler, value::Value::Error(error.clone()).into());
        }
        outcome
    })
}
