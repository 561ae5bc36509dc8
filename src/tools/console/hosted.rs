//! A console that a host opens on any context of a live engine.

use std::cell::RefCell;
use std::fmt;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

use super::vocabulary::Names;
use super::{Reply, Session, Stem, is_unfinished, place};
use crate::eval::{Attempt, Entrance, Machine};
use crate::host::{self, Engine, Error};
use crate::tools::render::render;
use crate::value::{Context, Items, TextBuf};

/// A result is cut to a screen of this size.
const COLUMNS: usize = 100;
const ROWS: usize = 40;
const CONTINUATION: &str = "… ";
const INTRODUCTION: &str = "\
lc  lcp  lc\\tree    list this context, its parent, or all below it
cc box  ccp  ccb    move into a context, up to the parent, and back
why 'word           shows where a word comes from
help 'word          explains a word
";

/// A console on a context: give it a line, and it gives the text to show. It needs the feature `console`.
///
/// Each line is one call into the engine, with the rights and limits of the context that the console was opened on,
/// wherever it has moved since. So a console on a tenant can look at the shared words, and cannot change them. What a line
/// prints is part of its text, and its tasks end with it.
///
/// ```
/// use secale::{Console, Engine};
///
/// let mut engine = Engine::new();
/// let tenant = engine.sandbox(&engine.context());
/// engine.eval_in::<()>(&tenant, "basket: context { apples: 3 }")?;
///
/// let mut console = Console::new(&tenant);
/// assert_eq!(console.complete(&mut engine, "cc bask"), ["cc basket"]);
/// console.run(&mut engine, "cc basket");
/// assert_eq!(console.prompt(), "basket> ");
/// assert!(console.run(&mut engine, "lc").contains("apples"));
/// # Ok::<(), secale::Error>(())
/// ```
pub struct Console {
    context: Context,
    moves: Items,
    last: Attempt,
    /// The lines so far of an input that goes on.
    unfinished: String,
    prompt: String,
    /// Last, since dropping it may collect the sandbox, which the others hold.
    home: host::Context,
}

/// What a line has printed. It counts as the tenant's memory, so an endless `print` ends at the limit.
#[derive(Default)]
struct Transcript(TextBuf);

impl Write for Transcript {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.push_str(&String::from_utf8_lossy(bytes)).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Console {
    /// Opens one in `context`.
    pub fn new(context: &host::Context) -> Self {
        Self {
            context: context.0.clone(),
            moves: Items::default(),
            last: Attempt::default(),
            unfinished: String::new(),
            prompt: "×> ".into(),
            home: context.clone(),
        }
    }

    /// What to show before the next line. It tells where the console is, or that the last line goes on.
    pub fn prompt(&self) -> &str {
        if self.unfinished.is_empty() { &self.prompt } else { CONTINUATION }
    }

    /// Runs a line, and gives what it has printed and then its result or its error. A line that leaves a bracket or a string
    /// open gives nothing, and runs with the line that closes that.
    pub fn run(&mut self, engine: &mut Engine, line: &str) -> String {
        let typed = std::mem::take(&mut self.unfinished) + line.trim_end_matches(['\r', '\n']);
        if is_unfinished(&typed) {
            self.unfinished = typed + "\n";
            return String::new();
        }
        let transcript = Rc::new(RefCell::new(Transcript::default()));
        let reply = engine.keeper.lend().map(|mut m| {
            m.output.diverted = Some(transcript.clone());
            let reply = catch_unwind(AssertUnwindSafe(|| self.reply(&mut m, &typed)));
            (m.output.diverted, m.is_console) = (None, false);
            reply.unwrap_or_else(|panic| resume_unwind(panic))
        });
        let printed = crate::value::Text::from(transcript.take().0).to_string();
        printed + &shown(reply.unwrap_or_else(Reply::Error))
    }

    fn reply(&mut self, m: &mut Machine, typed: &str) -> Reply {
        // The limits that the last script has set for itself must not carry over.
        if let Err(signal) = m.enter(self.errand(), |_| Ok(())) {
            return Reply::Error(Error::from_signal(signal));
        }
        (m.is_console, m.output.last_byte) = (true, None);
        let mut session = Session {
            m,
            home: self.home.0.clone(),
            context: self.context.clone(),
            rights: Some(self.home.rights().clone()),
            moves: std::mem::take(&mut self.moves),
            last: std::mem::take(&mut self.last),
        };
        let reply = session.run(typed, COLUMNS, ROWS);
        self.prompt = place::name(&session.context, &session.home, session.m.root()) + "> ";
        (self.context, self.moves, self.last) = (session.context, session.moves, session.last);
        reply
    }

    /// The ways in which the last word of `typed` can go on, the likeliest first. Each is the whole line.
    pub fn complete(&self, engine: &mut Engine, typed: &str) -> Vec<String> {
        let Some(stem) = Stem::ending(typed).filter(|stem| stem.mark != "%") else { return Vec::new() };
        let find = |m: &mut Machine| {
            m.load_modules()?;
            let names = Names::new(m, self.context.clone(), self.last.value.kind());
            Ok(if stem.mark == "#" {
                names.keys()
            } else {
                names.words(&stem.path, stem.arguments_given() > 0)
            })
        };
        let names = engine.keeper.lend().ok().and_then(|mut m| m.enter(self.errand(), find).ok());
        let start = &typed[..typed.len() - stem.part.len()];
        let fits = |name: &String| name.starts_with(stem.part) && !name.contains(char::is_control);
        names.into_iter().flatten().filter(fits).map(|name| format!("{start}{name}")).collect()
    }

    fn errand(&self) -> Entrance<'_> {
        Entrance { context: &self.context, rights: self.home.rights(), runs_code: false }
    }
}

fn shown(reply: Reply) -> String {
    match reply {
        Reply::Nothing => String::new(),
        Reply::Introduction => INTRODUCTION.into(),
        Reply::Result { inspected, table, omission } => {
            format!("{inspected}\n{table}{}", omission.map(|note| note + "\n").unwrap_or_default())
        }
        Reply::Failure(failure) => format!("failure: {}\n", failure.message()),
        Reply::Error(error) => render(&error, false),
    }
}

impl fmt::Debug for Console {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Console").field("prompt", &self.prompt()).finish_non_exhaustive()
    }
}
