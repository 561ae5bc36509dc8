//! The engine's side of the console: all that does not depend on a terminal.

mod detached;
mod habits;
mod hosted;
mod lines;
mod overview;
mod place;
mod prompt;
mod results;
mod stem;
mod vocabulary;

use std::rc::Rc;
use std::sync::atomic::Ordering;

pub use detached::Detached;
pub use hosted::Console;
pub use lines::{is_unfinished, within_lines};
pub use overview::Row;
pub use prompt::Vocabulary;
pub use stem::Stem;
pub use vocabulary::Description;

use crate::eval::{Attempt, Entrance, Machine, Outcome, Stop};
use crate::host::{Engine, Error, ErrorKind};
use crate::modules::eyr;
use crate::modules::loading::reload_changed;
use crate::modules::process::Process;
use crate::syntax;
use crate::value::{Context, Items, Series, Value, Word};

/// What diagnostics call a line.
const NAME: &str = "<console>";

/// What a console shows for a line.
pub enum Reply {
    /// The line was empty, or has said all by printing.
    Nothing,
    /// The line was just `help`.
    Introduction,
    /// A value, cut to the screen.
    Result {
        /// Its inspected form.
        inspected: String,
        /// The lines of its columns, if it is a table.
        table: String,
        /// Says that it was cut, and how large it is.
        omission: Option<String>,
    },
    /// The next line may handle it.
    Failure(Error),
    /// An error, a limit, an interrupt or `exit`.
    Error(Error),
}

/// An open console: where it is, and what the next line continues from.
pub struct Session<'m, 'task> {
    m: &'m mut Machine<'task>,
    /// The context from which the prompt's path starts.
    home: Context,
    context: Context,
    /// A context whose owner the lines act as. With none, that is the owner of the context where the console is.
    rights: Option<Context>,
    /// The contexts that `ccb` goes back to.
    moves: Items,
    last: Attempt,
}

/// Opens a session in the engine's context, with `last` as its last result.
pub fn with_console<R>(
    engine: &mut Engine,
    home: &crate::host::Context,
    last: crate::host::Value,
    body: impl FnOnce(&mut Session<'_, '_>) -> R,
) -> R {
    Session::open(&mut engine.machine(), home.0.clone(), engine.context.0.clone(), last.0, body)
}

/// Lets scripts open a console with `enter-console`. `run` is given its title.
pub fn offer_console(
    engine: &mut Engine,
    run: impl Fn(&mut Session<'_, '_>, &str) -> Result<(), Error> + 'static,
) {
    engine.machine().state::<Process>().console = Some(Rc::new(move |m, title| {
        let here = m.context().clone();
        Session::open(m, here.clone(), here, Value::Void, |session| match run(session, title) {
            Ok(()) => std::mem::take(&mut session.last).into_outcome(),
            Err(error) if let ErrorKind::Exit(status) = error.kind() => Err(Stop::Exit(status).into()),
            Err(error) => Err(error.into_signal()),
        })
    }));
}

impl Session<'_, '_> {
    fn open<R>(
        m: &mut Machine,
        home: Context,
        context: Context,
        last: Value,
        body: impl FnOnce(&mut Session<'_, '_>) -> R,
    ) -> R {
        let outer = m.state::<Process>().history.take();
        let result = m.as_console(|m| {
            let moves = std::mem::take(&mut m.moves);
            let mut session = Session { m, home, context, rights: None, moves, last: last.into() };
            // They are wanted only for completion, and one that a limit refuses is loaded when it is used.
            let _ = session.enter(|m| m.load_modules());
            let result = body(&mut session);
            session.m.moves = session.moves;
            result
        });
        m.state::<Process>().history = outer;
        result
    }

    /// Sets the lines that `rye .History?` knows from before.
    pub fn set_history(&mut self, lines: Vec<String>) {
        self.m.state::<Process>().history = Some(lines);
    }

    /// Where the console is, for its prompt.
    pub fn place(&self) -> String {
        place::name(&self.context, &self.home, self.m.root())
    }

    /// Runs again the files of `Import\live` that have changed.
    pub fn reload(&mut self) -> Result<(), Error> {
        self.enter(reload_changed)
    }

    /// Runs a line, and cuts its result to so many columns and rows.
    pub fn run(&mut self, line: &str, columns: usize, rows: usize) -> Reply {
        let meant = habits::meant(line, &self.context, self.m.root());
        let reply = match syntax::load(NAME, &lines::source(meant.as_deref().unwrap_or(line))) {
            Ok(code) if code.is_empty() => return Reply::Nothing,
            Ok(code) if self.asks_for_introduction(&code) => Reply::Introduction,
            Ok(code) if self.rights.is_none() && self.m.state::<Process>().speaks_eyr => {
                self.evaluate_eyr(&code, columns, rows).unwrap_or_else(Reply::Error)
            }
            Ok(code) => self.evaluate(&code, columns, rows).unwrap_or_else(Reply::Error),
            Err(error) => Reply::Error(Error::from_load_error(error)),
        };
        if self.rights.is_none() {
            self.m.state::<Process>().history.get_or_insert_default().push(line.into());
        }
        reply
    }

    /// Runs a script here. The next line goes on from its result, in the context to which it has moved.
    pub fn run_file(&mut self, name: &str, source: &str) -> Result<(), Error> {
        let code = syntax::load(name, source).map_err(Error::from_load_error)?;
        // A script has none of the liberties of a typed line.
        self.m.is_console = false;
        let result = self.enter(|m| m.run_script(&code, Attempt::default()));
        self.m.is_console = true;
        self.last = result?.into();
        Ok(())
    }

    fn asks_for_introduction(&self, code: &Series) -> bool {
        let help = Word::new("help");
        matches!(&code[..], [Value::Word(word)] if *word == help)
            && self.context.holder(&help).is_none_or(|holder| holder.is_same(self.m.root()))
    }

    fn evaluate(&mut self, code: &Series, columns: usize, rows: usize) -> Result<Reply, Error> {
        // A failure that the line does not take up is dropped, not raised again.
        let is_failure = self.last.is_failure && code.first().is_some_and(lines::is_link);
        let (injected, mut has_printed) = (Attempt { value: self.last.value.clone(), is_failure }, false);
        let attempt = self.enter(|m| {
            let outcome = m.run_script(code, injected);
            has_printed = m.output.last_byte.is_some();
            Attempt::of(outcome)
        })?;
        if !matches!(attempt.value, Value::Void) {
            self.last = attempt.clone();
        }
        match attempt.into_outcome() {
            Err(failure) => Ok(Reply::Failure(Error::from_signal(failure))),
            // This is how the words that list or explain end.
            Ok(Value::Void) if has_printed => Ok(Reply::Nothing),
            Ok(Value::Context(context)) if has_printed && context.is_same(&self.context) => {
                Ok(Reply::Nothing)
            }
            Ok(value) => self.enter(|_| Ok(results::shown(&value, columns, rows)?)),
        }
    }

    /// Shows the whole stack. A line that goes wrong leaves it as it was.
    fn evaluate_eyr(&mut self, code: &Series, columns: usize, rows: usize) -> Result<Reply, Error> {
        self.enter(|m| {
            let before = Items::collect(eyr::stack(m).iter().cloned())?;
            m.run_script(&eyr::as_rye(code), Attempt::default()).inspect_err(|_| *eyr::stack(m) = before)?;
            let mut reply =
                results::shown(&Items::collect(eyr::stack(m).iter().cloned())?.into(), columns, rows)?;
            if let Reply::Result { inspected, .. } = &mut reply {
                *inspected = inspected.replacen("Block:", "Stack:", 1);
            }
            Ok(reply)
        })
    }

    /// One run under the limits, after which the output is flushed and stands at the start of a line.
    fn enter<R>(&mut self, body: impl FnOnce(&mut Machine) -> Outcome<R>) -> Result<R, Error> {
        // Ctrl-C at the prompt is not for the next line. A host's interrupt is for all its calls, and must not be lost.
        if self.rights.is_none() {
            self.m.interrupts.flag.store(false, Ordering::Relaxed);
        }
        let (context, rights) = (self.context.clone(), self.rights.clone());
        let entrance = Entrance { rights: rights.as_ref().unwrap_or(&context), ..Entrance::from(&context) };
        let outcome = self.m.enter(entrance, |m| {
            std::mem::swap(&mut m.moves, &mut self.moves);
            let outcome = body(m);
            std::mem::swap(&mut m.moves, &mut self.moves);
            self.context = m.context().clone();
            outcome
        });
        let result = outcome.map_err(Error::from_signal);
        let is_line_open = self.m.output.last_byte.is_some_and(|byte| byte != b'\n');
        let flushed = self.m.print(if is_line_open { "\n" } else { "" }).and_then(|()| self.m.flush());
        self.m.output.last_byte = None;
        flushed.map_err(Error::from_signal).and(result)
    }
}
