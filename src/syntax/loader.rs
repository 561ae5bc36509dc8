//! Builds blocks from tokens, with a stack of its own in place of recursion.

use std::ops::Range;
use std::rc::Rc;

use super::error::{position, span};
use super::escapes::unescape;
use super::lexer::Opener;
use super::{Lexeme, LoadError, tokens};
use crate::budget::{self, Charge, MAX_NESTING};
use crate::value::{
    Bracket, Dict, Flag, Items, Origin, Path, Series, Source, Span, Text, Token, Uri, Value, Word,
};

/// The values of a text, unevaluated. `name` is what diagnostics call it.
pub fn load(name: &str, text: &str) -> Result<Series, LoadError> {
    load_tokens(name, text, tokens(text))
}

pub(super) fn load_tokens<'a>(
    name: &str,
    text: &str,
    tokens: impl Iterator<Item = (Lexeme<'a>, Range<usize>)>,
) -> Result<Series, LoadError> {
    budget::reserve_text(text.len())?;
    let source = Source::new(name, text);
    let mut loader = Loader { source, items: Items::default(), spans: Vec::new(), open: Vec::new() };
    for (lexeme, range) in tokens {
        budget::work(1)?;
        loader.take(lexeme, range)?;
    }
    match loader.open.last() {
        Some(open) => Err(LoadError { is_incomplete: true, ..loader.unclosed(open) }),
        None => loader.series(0, Bracket::Curly),
    }
}

struct Loader {
    source: Rc<Source>,
    /// The items of all open brackets, outermost first.
    items: Items,
    spans: Vec<Span>,
    open: Vec<Open>,
}

struct Open {
    opener: Opener,
    range: Range<usize>,
    /// Where its items begin.
    first: usize,
}

impl Open {
    fn is_closed_by(&self, closer: char) -> bool {
        self.opener.opener_and_closer().1.starts_with(closer)
    }
}

fn name_of(closer: &str) -> &'static str {
    match closer {
        "}" => "brace",
        "]" => "bracket",
        _ => "parenthesis",
    }
}

impl Loader {
    fn take(&mut self, lexeme: Lexeme<'_>, range: Range<usize>) -> Result<(), LoadError> {
        let value = match lexeme {
            Lexeme::Comment => return Ok(()),
            Lexeme::Invalid(fault) => return Err(fault.explain(&self.source, range)),
            Lexeme::Open(opener) => return self.open(opener, range),
            Lexeme::Close(closer) => return self.close(closer, range),
            Lexeme::Comma => Value::Comma,
            Lexeme::Void => Value::Void,
            Lexeme::Integer(integer) => integer.into(),
            Lexeme::Decimal(decimal) => decimal.into(),
            Lexeme::String(contents) => unescape(contents)?.into(),
            Lexeme::Uri { scheme, body } => Uri { scheme: scheme.into(), body: body.into() }.into(),
            Lexeme::Email(address) => Value::Email(address.into()),
            Lexeme::Word(name) => Word::new(name).into(),
            Lexeme::Marked { form, name, star } => Token { form, word: Word::new(name), star }.into(),
            Lexeme::Operator(form, symbols) => {
                Value::token(form, Word::new(&compact_str::format_compact!("_{symbols}")))
            }
            Lexeme::Path(mode, parts) => {
                budget::reserve_items(parts.len())?;
                let part = |part| budget::work(1).map(|()| Word::new(if part == "@" { "_@" } else { part }));
                Path::new(mode, parts.split('/').map(part).collect::<Result<_, _>>()?).into()
            }
            Lexeme::Flag { short, long } => {
                Flag { short: short.map(Text::from), long: long.map(Text::from) }.into()
            }
        };
        self.push(value, range)
    }

    fn push(&mut self, value: Value, range: Range<usize>) -> Result<(), LoadError> {
        self.spans.push(span(range));
        Ok(self.items.push(value)?)
    }

    fn open(&mut self, opener: Opener, range: Range<usize>) -> Result<(), LoadError> {
        if self.open.len() == MAX_NESTING {
            let message = format!("Brackets are nested more than {MAX_NESTING} deep");
            return Err(LoadError::new(message).at(&self.source, range));
        }
        self.open.push(Open { opener, range, first: self.items.len() });
        Ok(())
    }

    fn close(&mut self, closer: char, range: Range<usize>) -> Result<(), LoadError> {
        let Some(open) = self.open.pop_if(|open| open.is_closed_by(closer)) else {
            return Err(self.wrong_closer(closer, range));
        };
        let value = match open.opener {
            Opener::Block(bracket) => Value::Block(self.series(open.first, bracket)?),
            Opener::List => Value::List(self.series(open.first, Bracket::Curly)?),
            Opener::Dict => Value::Dict(self.dict(open.first)?),
        };
        self.push(value, open.range.start..range.end)
    }

    fn series(&mut self, first: usize, bracket: Bracket) -> Result<Series, LoadError> {
        let _scratch = Charge::reserved(size_of_val(&self.spans[first..]))?;
        let origin = Origin { source: self.source.clone(), spans: self.spans.drain(first..).collect() };
        Ok(Series::loaded(Items::collect(self.items.drain(first..))?, bracket, origin))
    }

    fn dict(&mut self, first: usize) -> Result<Dict, LoadError> {
        let mut dict = Dict::with_capacity((self.items.len() - first) / 2);
        for (pair, spans) in self.items[first..].chunks(2).zip(self.spans[first..].chunks(2)) {
            budget::work(1)?;
            let fault = |message: &str| {
                LoadError::new(message).at(&self.source, spans[0].start as usize..spans[0].end as usize)
            };
            let key = pair[0]
                .as_key()
                .ok_or_else(|| fault("A dict key must be a string, word, lit-word or set-word"))?;
            let value = pair.get(1).ok_or_else(|| fault("This dict key has no value"))?;
            dict.insert(key.clone(), value.clone());
        }
        self.items.truncate(first);
        self.spans.truncate(first);
        Ok(dict)
    }

    fn unclosed(&self, open: &Open) -> LoadError {
        let (opener, closer) = open.opener.opener_and_closer();
        let error =
            LoadError::new(format!("Missing closing {}: this `{opener}` is never closed", name_of(closer)));
        match self.inner_suspect(open) {
            Some((inner, taken)) => {
                let line = position(&self.source, taken).line_and_column().0;
                let help = format!(
                    "by its indentation the `{closer}` on line {line} closes an outer block; add one before it"
                );
                error.help(help).at(&self.source, inner)
            }
            None => {
                error.help(format!("add `{closer}` where it should end")).at(&self.source, open.range.clone())
            }
        }
    }

    /// The first opener like `outer` and inside it whose closer begins a line further left than its own line, and
    /// that closer.
    fn inner_suspect(&self, outer: &Open) -> Option<(Range<usize>, Range<usize>)> {
        let text = &*self.source.text;
        let (mut open, mut indent, mut end) = (Vec::new(), 0, 0);
        for (lexeme, range) in tokens(text) {
            let margin = text[end..range.start]
                .rsplit_once('\n')
                .map(|(_, margin)| margin.replace('\t', "    ").len());
            (indent, end) = (margin.unwrap_or(indent), range.end);
            match lexeme {
                _ if range.start <= outer.range.start => {}
                Lexeme::Open(opener) => open.push((opener, range, indent)),
                Lexeme::Close(_) => {
                    let (opener, inner, inner_indent) = open.pop()?;
                    if opener == outer.opener && margin.is_some_and(|margin| margin < inner_indent) {
                        return Some((inner, range));
                    }
                }
                _ => {}
            }
        }
        None
    }

    fn wrong_closer(&self, found: char, range: Range<usize>) -> LoadError {
        let line = |range: &Range<usize>| position(&self.source, range.clone()).line_and_column().0;
        let Some(open) = self.open.last() else {
            let name = name_of(&self.source.text[range.clone()]);
            return LoadError::new(format!("Unexpected closing {name} `{found}`: nothing is open"))
                .help("remove it, or add the opener that it was meant to close")
                .at(&self.source, range);
        };
        let (opener, closer) = open.opener.opener_and_closer();
        if self.open.iter().any(|outer| outer.is_closed_by(found)) {
            let error = self.unclosed(open);
            return match self.inner_suspect(open) {
                Some(_) => error,
                None => error.help(format!("add `{closer}` before the `{found}` on line {}", line(&range))),
            };
        }
        LoadError::new(format!("Expected a closing {} `{closer}`, but found `{found}`", name_of(closer)))
            .help(format!("the `{opener}` on line {} is still open", line(&open.range)))
            .at(&self.source, range)
    }
}
