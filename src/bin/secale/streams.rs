//! Standard output and standard error.

use std::io::{self, BufWriter, IsTerminal, Write};

use secale::{Engine, Error, tooling};

const BUFFER: usize = 32 << 10;

/// Sends the engine's output to standard output. The engine flushes it after every write to a terminal, before
/// anything else can write, and at the end of a run.
pub fn connect(engine: &mut Engine) {
    let is_terminal = io::stdout().is_terminal();
    engine.set_output(BufWriter::with_capacity(BUFFER, io::stdout()));
    tooling::set_terminal(engine, is_terminal, is_terminal && wants_colour());
}

/// Writes the diagnostic of an error to standard error.
pub fn show(error: &Error) {
    show_as(if error.kind() == secale::ErrorKind::Warning { "warning:" } else { "error:" }, error);
}

pub fn show_as(severity: &str, error: &Error) {
    tell(&tooling::render_as(severity, error, reports_in_colour()));
}

/// Writes to standard error.
pub fn tell(report: &str) {
    // With standard error closed, the exit status is all that can be told.
    let _ = io::stderr().write_all(report.as_bytes());
}

pub fn reports_in_colour() -> bool {
    io::stderr().is_terminal() && wants_colour()
}

pub fn wants_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) && !is_dumb()
}

/// Whether the terminal is known to understand no escapes.
pub fn is_dumb() -> bool {
    std::env::var_os("TERM").is_some_and(|term| ["dumb", "cons25", "emacs"].iter().any(|dumb| term == *dumb))
}
