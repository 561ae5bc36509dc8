//! Where a script's printing goes.

use std::io::{self, Write};
use std::rc::Rc;

use super::services::SharedWriter;
use crate::budget;
use crate::bug::bug;
use crate::eval::{Machine, Outcome, Signal, Stop, WarningPolicy};
use crate::value::{Text, TextBuf};

pub struct Output {
    pub writer: Box<dyn Write>,
    /// Takes what scripts write to standard error.
    pub error_writer: Box<dyn Write>,
    /// Takes the place of every writer while a host's console runs a line.
    pub diverted: Option<SharedWriter>,
    pub warnings: WarningPolicy,
    /// Is given the listing of each segment that is compiled.
    pub show_code: Option<fn(&str)>,
    /// Whether the two writers lead to the process's own streams, which a command can then inherit.
    pub is_standard: bool,
    pub is_terminal: bool,
    pub has_colour: bool,
    /// The last byte that reached the writer, from which a console knows whether a line was left open.
    pub last_byte: Option<u8>,
    /// Whether anything was printed since the last flush. Most calls from a host print nothing.
    is_dirty: bool,
    /// The writer that it went to, if that is a tenant's own.
    dirty_writer: Option<SharedWriter>,
}

impl Default for Output {
    fn default() -> Self {
        let (writer, error_writer) = (Box::new(io::stdout()), Box::new(io::stderr()));
        Self {
            writer,
            error_writer,
            diverted: None,
            warnings: WarningPolicy::Ignore,
            show_code: None,
            is_standard: false,
            is_terminal: false,
            has_colour: false,
            last_byte: None,
            is_dirty: false,
            dirty_writer: None,
        }
    }
}

/// A reader that has gone away, as `head` does, ends the script quietly.
fn unwritable(error: io::Error) -> Signal {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Stop::Exit(0).into(),
        _ => Signal::error(format!("cannot write the output: {error}")),
    }
}

impl Machine<'_> {
    pub fn print(&mut self, text: &str) -> Outcome<()> {
        self.print_bytes(text.as_bytes())
    }

    pub fn print_bytes(&mut self, bytes: &[u8]) -> Outcome<()> {
        budget::touch(bytes.len());
        if let ([.., last], false) = (bytes, self.is_capturing()) {
            self.output.last_byte = Some(*last);
        }
        if let Some(capture) = self.captures.last_mut() {
            return Ok(capture.push_str(&String::from_utf8_lossy(bytes))?);
        }
        let own = self.output.diverted.clone().or_else(|| self.own_writer());
        if own.as_ref().map(|it| Rc::as_ptr(it).addr())
            != self.output.dirty_writer.as_ref().map(|it| Rc::as_ptr(it).addr())
        {
            self.flush()?;
        }
        (self.output.is_dirty, self.output.dirty_writer) = (true, own);
        self.with_writer(|writer| writer.write_all(bytes))?;
        if self.output.is_terminal { self.flush() } else { Ok(()) }
    }

    /// Writes to standard error, in order with what has been printed.
    pub fn print_error(&mut self, bytes: &[u8]) -> Outcome<()> {
        self.flush()?;
        budget::with_host_stack(self.host_stack, || self.output.error_writer.write_all(bytes))?
            .map_err(unwritable)
    }

    /// Must precede anything that waits for the user or lets another program write.
    pub fn flush(&mut self) -> Outcome<()> {
        if !std::mem::take(&mut self.output.is_dirty) {
            return Ok(());
        }
        let flushed = self.with_writer(|writer| writer.flush());
        self.output.dirty_writer = None;
        flushed
    }

    fn with_writer(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
        let (stack, output) = (self.host_stack, &mut self.output);
        let written = budget::with_host_stack(stack, || match &output.dirty_writer {
            Some(own) => write(&mut *own.borrow_mut()),
            None => write(&mut output.writer),
        });
        written?.map_err(unwritable)
    }

    pub fn is_capturing(&self) -> bool {
        !self.captures.is_empty()
    }

    /// Whether what is printed now reaches a terminal.
    pub fn prints_to_terminal(&self) -> bool {
        self.output.is_terminal && !self.is_capturing()
    }

    pub fn prints_in_colour(&self) -> bool {
        self.output.has_colour && !self.is_capturing()
    }

    /// Runs `body` and gives what it printed.
    pub fn capture<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> (R, Text) {
        self.captures.push(TextBuf::default());
        let result = body(self);
        (
            result,
            self.captures.pop().unwrap_or_else(|| bug!("a capture has gone").or(TextBuf::default())).into(),
        )
    }
}
