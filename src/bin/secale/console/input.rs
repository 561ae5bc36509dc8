//! Reading what is typed: with the line editor, or line by line where that cannot work.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use colored::Colorize;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, ConditionalEventHandler, Config, Editor, Event, EventContext, EventHandler, KeyEvent, RepeatCount,
};
use secale::Error;
use secale::tooling::{Vocabulary, is_unfinished};

use super::editing::Assistant;
use super::history::{HistoryFile, MAX_ENTRIES};
use super::pasting::TabKey;
use super::say;
use crate::{streams, terminal};

pub enum Typed {
    /// All the lines of one input.
    Line(String),
    /// Ctrl-X on an empty line.
    Browse,
    Dropped,
    End,
}

pub struct Input {
    editor: Editor<Assistant, FileHistory>,
    /// Only what a person types is kept.
    file: Option<HistoryFile>,
    wants_browser: Arc<AtomicBool>,
    tab: TabKey,
    interrupt: Arc<AtomicBool>,
}

struct BrowseKey(Arc<AtomicBool>);

impl ConditionalEventHandler for BrowseKey {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, context: &EventContext<'_>) -> Option<Cmd> {
        context.line().is_empty().then(|| {
            self.0.store(true, Ordering::Relaxed);
            Cmd::AcceptLine
        })
    }
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read the console's input: {error}"))
}

impl Input {
    pub fn open(history: Option<PathBuf>, interrupt: Arc<AtomicBool>) -> Result<Self, Error> {
        let config = Config::builder().max_history_size(MAX_ENTRIES).map_err(unreadable)?;
        let mut editor = Editor::with_config(config.build()).map_err(unreadable)?;
        let wants_browser = Arc::<AtomicBool>::default();
        let browse = EventHandler::Conditional(Box::new(BrowseKey(wants_browser.clone())));
        editor.bind_sequence(KeyEvent::ctrl('X'), browse);
        editor.bind_sequence(KeyEvent::alt('\r'), Cmd::Newline);
        let tab = TabKey::default();
        editor.bind_sequence(KeyEvent::from('\t'), EventHandler::Conditional(Box::new(tab.clone())));
        let is_kept = history.is_some() || io::stdin().is_terminal();
        let file = is_kept.then(|| HistoryFile::load(history, editor.history_mut()));
        Ok(Self { editor, file, wants_browser, tab, interrupt })
    }

    pub fn history(&self) -> Vec<String> {
        self.editor.history().iter().cloned().collect()
    }

    pub fn read(&mut self, prompt: &str, vocabulary: Vocabulary) -> Result<Typed, Error> {
        self.interrupt.store(false, Ordering::Relaxed);
        let can_edit = io::stdin().is_terminal() && io::stdout().is_terminal() && !streams::is_dumb();
        let typed = if can_edit { self.edit(prompt, vocabulary) } else { self.read_plainly(prompt) }?;
        if let Typed::Line(line) = &typed
            && !line.trim().is_empty()
            && self.editor.add_history_entry(line.trim_end()).map_err(unreadable)?
            && let Some(file) = &mut self.file
        {
            file.append(self.editor.history_mut());
        }
        Ok(typed)
    }

    fn edit(&mut self, prompt: &str, vocabulary: Vocabulary) -> Result<Typed, Error> {
        self.editor.set_helper(Some(Assistant::new(vocabulary, prompt, self.tab.clone())));
        match self.editor.readline(&(prompt, prompt.green().bold().to_string())) {
            Ok(_) if self.wants_browser.swap(false, Ordering::Relaxed) => Ok(Typed::Browse),
            Ok(line) => Ok(Typed::Line(line)),
            Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => Ok(Typed::Dropped),
            Err(ReadlineError::Eof) => Ok(Typed::End),
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => not_text(),
            Err(error) => Err(unreadable(error)),
        }
    }

    fn read_plainly(&self, prompt: &str) -> Result<Typed, Error> {
        let (mut bytes, is_typed) = (Vec::new(), io::stdin().is_terminal());
        let tell = |text| if is_typed { say(text) } else { Ok(()) };
        loop {
            tell(if bytes.is_empty() { prompt } else { ".. " })?;
            if is_typed {
                terminal::wait_for_input(&self.interrupt);
            }
            if self.interrupt.load(Ordering::Relaxed) {
                return tell("\n").map(|()| Typed::Dropped);
            }
            let has_ended = io::stdin().lock().read_until(b'\n', &mut bytes).map_err(unreadable)? == 0;
            let Ok(text) = str::from_utf8(&bytes) else { return not_text() };
            let text = text.trim_end_matches(['\r', '\n']);
            if bytes.is_empty() {
                return tell("\n").map(|()| Typed::End);
            } else if has_ended || !is_unfinished(text) {
                return Ok(Typed::Line(text.into()));
            }
        }
    }
}

fn not_text() -> Result<Typed, Error> {
    streams::show(&Error::new("the line is not UTF-8, and was dropped"));
    Ok(Typed::Dropped)
}
