//! The names that can be typed at the cursor.

use foldhash::HashSet;
use serde_json::Value as Json;

use super::help::usage;
use crate::syntax::{Fault, Lexeme, tokens};
use crate::tools::lsp::file::object;
use crate::tools::lsp::index::{Index, KEYS, Meaning, Role, Target};
use crate::value::spelling::{is_letter, is_word_char};
use crate::value::{Span, Word};

/// The protocol's `CompletionItemKind`s.
const METHOD: u8 = 2;
const FUNCTION: u8 = 3;
const VARIABLE: u8 = 6;
const MODULE: u8 = 9;
const PROPERTY: u8 = 10;

/// What is being typed: the start of a name, and the steps of a path before it.
enum Typed<'a> {
    Key(&'a str),
    Word(Vec<&'a str>, &'a str),
}

/// `None` in a comment, a file's name or a plain string.
fn typed(before: &str) -> Option<Typed<'_>> {
    let Some((lexeme, range)) = tokens(before).last().filter(|(_, range)| range.end == before.len()) else {
        return Some(Typed::Word(Vec::new(), ""));
    };
    let token = &before[range];
    match lexeme {
        Lexeme::Open(_) | Lexeme::Close(_) | Lexeme::Comma => Some(Typed::Word(Vec::new(), "")),
        Lexeme::Invalid(Fault::OpenString) => {
            let (_, key) = token.rsplit_once('#').filter(|_| token.matches('#').count() % 2 == 1)?;
            key.chars().all(is_word_char).then_some(Typed::Key(key))
        }
        Lexeme::Comment | Lexeme::String(_) | Lexeme::Uri { .. } | Lexeme::Email(_) => None,
        _ if let Some(key) = token.strip_prefix('#') => Some(Typed::Key(key)),
        _ => {
            let name = token.trim_start_matches(['.', '|', '?', '\'', ':', '<']);
            let mut steps: Vec<_> = name.split('/').collect();
            let last = steps.pop()?;
            (name.is_empty() || name.starts_with(|first| is_letter(first) || first == '@'))
                .then_some(Typed::Word(steps, last))
        }
    }
}

pub fn complete(index: &Index, offset: u32) -> Json {
    let file = index.file();
    // Lexing can start at any token.
    let from =
        index.groups.iter().map(|group| group.start).filter(|&start| start < offset).max().unwrap_or(0);
    let Some(typed) = file.source.get(from as usize..offset as usize).and_then(typed) else {
        return Json::Array(Vec::new());
    };
    let (names, start, is_key) = match typed {
        Typed::Key(start) => (index.names_in(&Meaning::Context(KEYS), false), start, true),
        Typed::Word(steps, start) => (words(index, offset, &steps), start, false),
    };
    // The editor's own idea of a word would cut this one at a `-` or a `\`.
    let replaced = file.text.range(Span { start: offset - start.len() as u32, end: offset });
    let (initial, mut seen) = (start.chars().next(), HashSet::default());
    let is_offered = |(name, _): &(Word, Target)| {
        let has_initial =
            |initial: char| name.name().to_lowercase().contains(&initial.to_lowercase().to_string());
        name.name() == name.spelling() && initial.is_none_or(has_initial) && seen.insert(name.clone())
    };
    let item = |(name, target): (Word, Target)| {
        let meaning = index.meaning(&target);
        let kind = match meaning.signature() {
            _ if is_key => PROPERTY,
            Some(_) if name.is_generic() => METHOD,
            Some(_) => FUNCTION,
            None if meaning.is_context() => MODULE,
            None => VARIABLE,
        };
        let rank = if matches!(target, Target::Symbol(_)) { 0 } else { 1 };
        object([
            ("label", name.name().into()),
            ("kind", kind.into()),
            ("detail", usage(&name, &meaning).into()),
            ("documentation", meaning.documentation().into()),
            ("sortText", format!("{rank}{name}").into()),
            ("textEdit", object([("range", replaced.clone()), ("newText", name.name().into())])),
        ])
    };
    names.into_iter().filter(is_offered).map(item).collect()
}

fn words(index: &Index, offset: u32, steps: &[&str]) -> Vec<(Word, Target)> {
    let here = Meaning::Context(index.scope_at(offset));
    if steps.is_empty() {
        let builtins = index.builtins.root.entries().into_iter();
        let methods = index.builtins.methods.iter().map(|(name, kinds)| (name.clone(), kinds[0].1.clone()));
        let mut names = index.names_in(&here, true);
        names.extend(builtins.chain(methods).map(|(name, value)| (name, Target::Value(value))));
        return names;
    }
    let holder = steps.iter().fold(here, |holder, &step| {
        let word = Word::new(step);
        match index.member(&holder, &word) {
            _ if step == "@" => index.parent(&holder),
            Target::Unknown if let Some(symbol) = index.guess(&word, Role::Lookup) => {
                index.symbols[symbol].meaning.clone()
            }
            target => index.meaning(&target),
        }
    });
    // A path sees the script's top-level words too, but nobody means them.
    index.names_in(&holder, steps.last() == Some(&"@"))
}
