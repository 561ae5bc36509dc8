//! What only the `secale` binary and the playground need. This is no part of the API, and may change in any release.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

#[cfg(feature = "cli")]
pub use super::check::{Finding, check};
pub use super::console::{
    Description, Detached, Reply, Row, Session, Stem, Vocabulary, is_unfinished, offer_console, with_console,
    within_lines,
};
#[cfg(feature = "cli")]
pub use super::format::{format, replace_file};
#[cfg(feature = "cli")]
pub use super::lsp::serve_editor;
pub use super::render::{render, render_as};
#[cfg(feature = "cli")]
pub use super::template::fill_template;
#[cfg(feature = "cli")]
pub use super::test::{Tally, is_test_file, run_tests};
pub use crate::budget::MAX_TEXT;
use crate::eval::{Stop, WarningPolicy};
use crate::host::{Engine, Error, Script, Value};
use crate::modules::eyr;
use crate::modules::process::Process;
#[cfg(feature = "server")]
pub use crate::modules::server::ServerSwitch;
use crate::modules::streams::Decoding;
#[cfg(feature = "cli")]
pub use crate::modules::support::panics::silence_contained_panics;
pub use crate::syntax::{Lexeme, tokens};
use crate::value;
pub use crate::value::Form;
pub use crate::words::contexts::explaining::clip;

/// Tells scripts which file is being run, and with which arguments.
pub fn set_process(engine: &mut Engine, script: Option<PathBuf>, arguments: Vec<String>) {
    let mut machine = engine.machine();
    let process = machine.state::<Process>();
    (process.script, process.arguments) = (script, arguments);
}

/// Has the failures of tasks reported as errors are, and tells whether tasks live on from run to run.
pub fn set_up_tasks(engine: &mut Engine, has_colour: bool, outlive_runs: bool) {
    let tasks = &mut engine.machine().tasks;
    tasks.outlive_runs = outlive_runs;
    #[cfg(feature = "tasks")]
    {
        tasks.describe = Some(std::rc::Rc::new(move |signal| render(&Error::describing(signal), has_colour)));
    }
    #[cfg(not(feature = "tasks"))]
    let _ = has_colour;
}

/// Has `watch` given the switch of the engine's servers, when the first of them begins to serve.
#[cfg(feature = "server")]
pub fn on_serving(engine: &mut Engine, watch: impl FnOnce(ServerSwitch) + 'static) {
    engine.machine().state::<crate::modules::server::Servers>().on_first = Some(Box::new(watch));
}

/// Ends the tasks that have outlived their runs.
pub fn end_tasks(engine: &mut Engine) -> Result<(), Error> {
    engine.machine().tasks.outlive_runs = false;
    engine.enter(&engine.context(), |_| Ok(value::Value::Void))
}

/// Whether the failure of a task has been reported.
pub fn has_task_failed(engine: &Engine) -> bool {
    engine.machine().tasks.has_failed
}

/// Has `show` called with the instructions of all code, as it is compiled.
pub fn dump_code(engine: &mut Engine, show: fn(&str)) {
    engine.machine().output.show_code = Some(show);
}

/// Makes every warning an error.
pub fn deny_warnings(engine: &mut Engine) {
    engine.machine().output.warnings = WarningPolicy::Deny;
}

/// Tells scripts what their output is.
pub fn set_terminal(engine: &mut Engine, is_terminal: bool, has_colour: bool) {
    let output = &mut engine.machine().output;
    (output.is_terminal, output.has_colour) = (is_terminal, has_colour);
    output.is_standard = true;
}

/// Runs a script as the whole program, with a text injected. The handler of `rye .Capture`, if the script sets one,
/// takes the place of an error that would end it. The engine stays in the context to which the script has moved.
pub fn run_program(engine: &mut Engine, script: &Script, input: &str) -> Result<Value, Error> {
    let mut context = engine.context();
    let result = engine.enter(&engine.context(), |m| {
        let outcome = m.run_script(&script.0, value::Value::from(input).into());
        context.0 = m.context().clone();
        if let Err(signal) = &outcome
            && let Stop::Failure(error) | Stop::Error(error) | Stop::Escalated(error) = signal.stop()
            && let Some(handler) = m.state::<Process>().error_handler.take()
        {
            return m.run_script(&handler, value::Value::Error(error.clone()).into());
        }
        outcome
    });
    engine.context = context;
    result
}

/// Warns of what the program has left unfinished, such as a transaction.
pub fn finish(engine: &mut Engine) -> Result<(), Error> {
    engine.machine().warn_of_unfinished().map_err(Error::from_signal)
}

/// The text of standard input, decoded as `Read` decodes a file.
pub fn decode_input(bytes: &[u8]) -> Result<String, Error> {
    let mut decoding = Decoding::default();
    let mark = decoding.take_mark(bytes);
    decoding.decode(&bytes[mark..], "standard input", 1).map(Into::into).map_err(Error::from_signal)
}

/// Makes the console take its lines as Eyr, and pushes the program's input.
pub fn use_eyr(engine: &mut Engine, input: Option<&str>) {
    engine.machine().state::<Process>().speaks_eyr = true;
    *eyr::stack(&mut engine.machine()) = Vec::from_iter(input.map(value::Value::from)).into();
}

/// A script that runs another as Eyr, and gives the top of the stack.
pub fn as_eyr(script: &Script) -> Script {
    Script(eyr::as_rye(&script.0))
}

/// Prints a value as `print` does.
pub fn print(engine: &mut Engine, value: &Value) -> Result<(), Error> {
    engine.enter(&engine.context(), |m| {
        m.print(&value.0.printed()?).and_then(|()| m.print("\n")).map(Into::into)
    })
}

/// The flag that stops whatever the engine is running. A signal handler can set it.
pub fn interrupt_flag(engine: &Engine) -> Arc<AtomicBool> {
    engine.machine().interrupts.flag.clone()
}
