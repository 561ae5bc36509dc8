//! What the line editor asks as the user types: colours, completions, hints, and whether the input is whole.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};

use colored::Colorize;
use rustyline::completion::Completer;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Helper};
use secale::tooling::{Description, Stem, Vocabulary, clip, is_unfinished, tokens};
use unicode_width::UnicodeWidthStr;

use super::colours;
use super::completion::completions;
use super::pasting::TabKey;
use crate::terminal;

const INDENT: &str = "  ";

pub struct Assistant {
    vocabulary: Vocabulary,
    prompt_width: usize,
    /// What Tab last offered. The hint tells more about these.
    offered: RefCell<Vec<String>>,
    /// Whether the line is being drawn for the last time, with no bracket marked.
    is_final: Cell<bool>,
    tab: TabKey,
}

pub struct Advice {
    shown: String,
    /// The rest of the word, which the right arrow takes.
    rest: String,
}

impl Hint for Advice {
    fn display(&self) -> &str {
        &self.shown
    }

    fn completion(&self) -> Option<&str> {
        Some(self.rest.as_str()).filter(|rest| !rest.is_empty())
    }
}

impl Assistant {
    pub fn new(vocabulary: Vocabulary, prompt: &str, tab: TabKey) -> Self {
        Self {
            vocabulary,
            prompt_width: prompt.width(),
            offered: RefCell::default(),
            is_final: Cell::new(false),
            tab,
        }
    }

    /// What a pasted tab inserts after this text, unless it is to complete a word.
    fn pasted_tab(&self, before: &str) -> Option<&'static str> {
        if let Some((_, row)) = before.rsplit_once('\n') {
            let is_in_string = tokens(before).last().is_some_and(|(_, range)| range.end == before.len());
            return Some(if row.trim().is_empty() && !is_in_string { INDENT } else { "\t" });
        }
        let awaits_completion = Stem::ending(before).is_some_and(|stem| {
            let is_whole = self.vocabulary.describe(&stem.path, stem.part).is_some();
            // A name that the paste itself is about to bind, as in `fn { a`, only looks like the start of a word.
            let is_bare = stem.is_call() && stem.path.is_empty() && stem.arguments_given() == 0;
            let is_new = is_bare && (stem.part.len() == 1 || is_unfinished(before));
            self.offered.borrow().iter().any(|name| name == stem.part)
                || !is_whole
                    && !is_new
                    && !before.ends_with(char::is_whitespace)
                    && !completions(&stem, &self.vocabulary).is_empty()
        });
        (!awaits_completion).then_some("\t")
    }

    /// The columns left in the row on which the line ends. A hint never adds a row.
    fn room_after(&self, line: &str) -> usize {
        let used = line.rsplit_once('\n').map_or(self.prompt_width + line.width(), |(_, last)| last.width());
        let columns = terminal::size().0.max(1);
        columns - used % columns - 1
    }
}

impl Helper for Assistant {}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let before = &line[..cursor];
        if before.rsplit_once('\n').is_some_and(|(_, row)| row.trim().is_empty()) {
            return Ok((cursor, vec![INDENT.into()]));
        }
        let Some(stem) = Stem::ending(before) else { return Ok((cursor, Vec::new())) };
        let candidates = completions(&stem, &self.vocabulary);
        self.offered.replace(candidates.clone());
        Ok((cursor - stem.part.len(), candidates))
    }
}

impl Hinter for Assistant {
    type Hint = Advice;

    fn hint(&self, line: &str, cursor: usize, _: &Context<'_>) -> Option<Advice> {
        self.tab.expect(self.pasted_tab(&line[..cursor]));
        let typed = line.trim_end_matches(' ');
        let stem = Stem::ending(typed).filter(|stem| cursor == line.len() && stem.is_call())?;
        let describe = |name: &str| self.vocabulary.describe(&stem.path, name);
        let (rest, Description { arguments, about }) = match describe(stem.part) {
            Some(description) => (String::new(), description),
            None if typed == line
                && let [only] = &*completions(&stem, &self.vocabulary) =>
            {
                (only[stem.part.len()..].to_owned(), describe(only)?)
            }
            None => return None,
        };
        let mut shown = rest.clone();
        for argument in arguments.iter().skip(stem.arguments_given()) {
            shown += &format!(" {argument}");
        }
        if typed == line && !about.is_empty() && self.offered.borrow().iter().any(|name| name == stem.part) {
            shown += &format!("  ; {about}");
        }
        let shown = shown.strip_prefix(' ').filter(|_| typed != line).unwrap_or(&shown);
        Some(Advice { shown: clip(shown, self.room_after(line)), rest })
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, cursor: usize) -> Cow<'l, str> {
        colours::code(line, Some(cursor).filter(|_| !self.is_final.get())).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        hint.dimmed().to_string().into()
    }

    fn highlight_char(&self, _line: &str, _cursor: usize, kind: CmdKind) -> bool {
        self.is_final.set(kind == CmdKind::ForcedRefresh);
        colored::control::SHOULD_COLORIZE.should_colorize()
    }
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        Ok(if is_unfinished(context.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}
