//! The console: reads a line, has the session run it, and shows the reply.

mod colours;
mod completion;
mod editing;
mod history;
mod input;
mod pasting;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use colored::Colorize;
use input::{Input, Typed};
use secale::tooling::{self, Reply, Session};
use secale::{Engine, Error, ErrorKind};

use crate::options::Options;
use crate::{streams, terminal};

const INTRODUCTION: &str = include_str!("introduction.txt");
/// The rows of a screen that a result leaves for the line, the note that it was cut, and the next prompt.
const MARGIN: usize = 4;

#[derive(Clone)]
pub struct Console {
    /// The history file that was asked for.
    history: Option<PathBuf>,
    is_silent: bool,
    interrupt: Arc<AtomicBool>,
}

/// Restores the terminal however the console ends.
struct Restorer;

impl Drop for Restorer {
    fn drop(&mut self) {
        terminal::restore();
    }
}

impl Console {
    pub fn new(options: &Options, engine: &Engine) -> Self {
        let local = options.localhist.then(|| history::LOCAL_FILE.into());
        Self {
            history: options.histfile.clone().or(local),
            is_silent: options.is_silent(),
            interrupt: tooling::interrupt_flag(engine),
        }
    }

    /// Runs until the input ends. The error is that of `exit`, or of a terminal that cannot be read.
    pub fn run(&self, session: &mut Session<'_, '_>, title: Option<&str>) -> Result<(), Error> {
        colored::control::set_override(io::stdout().is_terminal() && streams::wants_colour());
        terminal::survive_interrupts();
        terminal::restore_when_killed();
        let _restorer = Restorer;
        let mut input = Input::open(self.history.clone(), self.interrupt.clone())?;
        session.set_history(input.history());
        match title {
            Some(title) => {
                say(&format!("{} {}\n", title.bold(), "(Ctrl-D goes on with the script)".dimmed()))?
            }
            None if io::stdin().is_terminal() => {
                let name = concat!("Secale ", env!("CARGO_PKG_VERSION"));
                say(&format!("{} {}\n", name.bold(), "Type help, or Ctrl-D.".dimmed()))?;
            }
            None => {}
        }
        loop {
            let prompt = format!("{}> ", session.place());
            let typed;
            (typed, input) = session.prompt(move |vocabulary| (input.read(&prompt, vocabulary), input))?;
            let line = match typed? {
                Typed::Line(line) => line,
                Typed::Browse => ".display".into(),
                Typed::Dropped => continue,
                Typed::End => return Ok(()),
            };
            session.reload().or_else(report)?;
            let (columns, rows) = terminal::size();
            self.show(session.run(&line, columns, rows.saturating_sub(MARGIN).max(MARGIN)))?;
        }
    }

    fn show(&self, reply: Reply) -> Result<(), Error> {
        match reply {
            Reply::Nothing => Ok(()),
            Reply::Introduction => say(&colours::introduction(INTRODUCTION)),
            Reply::Result { .. } if self.is_silent => Ok(()),
            Reply::Result { inspected, table, omission } => {
                let omission = omission.map(|note| format!("{}\n", note.dimmed())).unwrap_or_default();
                say(&format!("{}\n{table}{omission}", colours::inspected(&inspected)))
            }
            Reply::Failure(failure) => say(&format!(
                "{} {}\n{}\n",
                "failure:".yellow().bold(),
                failure.message(),
                "handle it with |fix { } or |disarm".dimmed()
            )),
            Reply::Error(error) => report(error),
        }
    }
}

/// Shows an error, unless it is the one that ends the console.
fn report(error: Error) -> Result<(), Error> {
    match error.kind() {
        ErrorKind::Exit(_) => return Err(error),
        ErrorKind::Interrupted => {
            terminal::restore();
            // The terminal has echoed `^C` and stayed on that line.
            say("\n")?;
        }
        _ => {}
    }
    streams::show(&error);
    Ok(())
}

fn say(text: &str) -> Result<(), Error> {
    let written = io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush());
    written.map_err(|error| Error::new(format!("cannot write the output: {error}")))
}
