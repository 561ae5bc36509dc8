//! Classifies a run: the characters between two delimiters. The first rule that matches all of it wins.

use nom::Parser;
use nom::character::complete::{char, digit1};
use nom::combinator::{all_consuming, opt};

use super::Lexeme;
use super::fault::Fault;
use crate::value::spelling::{
    after_lead, is_identifier, is_led_word, is_letter, is_name, is_operator, is_word_chars,
};
use crate::value::{Form, PathMode};

/// The first token of a run and its length. Only a run such as `a:b` holds two.
pub fn classify(run: &str) -> Option<(Lexeme<'_>, usize)> {
    if let Some(lexeme) = whole(run) {
        return Some((lexeme, run.len()));
    }
    let (left, right) = run.split_at(run.find(':')?);
    let name = right.trim_start_matches(':');
    if (is_path(left) || left.starts_with("@/")) && (name.is_empty() || number(name).is_some()) {
        return Some((Lexeme::Invalid(Fault::SetPath), run.len()));
    }
    prefixed_word(right).filter(|_| is_name(left) || is_path(left))?;
    Some((whole(left)?, left.len()))
}

fn whole(run: &str) -> Option<Lexeme<'_>> {
    number(run)
        .or_else(|| word(run))
        .or_else(|| prefixed_word(run))
        .or_else(|| path(run))
        .or_else(|| is_identifier(run.split_once('@')?.0).then_some(Lexeme::Email(run)))
        .or_else(|| flag(run))
        .or_else(|| dot_word(run))
        .or_else(|| tag(run))
        .or_else(|| match after_lead(run) {
            Some(_) => is_led_word(run).then(|| starred(Form::Op, run)),
            None => pipe_word(run),
        })
}

fn number(run: &str) -> Option<Lexeme<'_>> {
    let mut syntax = all_consuming((opt(char::<_, ()>('-')), digit1, opt((char('.'), digit1))));
    let (_, (_, _, fraction)) = syntax.parse(run).ok()?;
    let number = match fraction {
        None => run.parse().ok().map(Lexeme::Integer),
        Some(_) => run.parse().ok().filter(|decimal: &f64| decimal.is_finite()).map(Lexeme::Decimal),
    };
    Some(number.unwrap_or(Lexeme::Invalid(Fault::OutOfRange)))
}

fn marked(form: Form, name: &str) -> Lexeme<'_> {
    Lexeme::Marked { form, name, star: false }
}

/// An op-, dot- or pipe-word, whose last star is a mark unless it is multiplication.
fn starred(form: Form, name: &str) -> Lexeme<'_> {
    match name.strip_suffix('*') {
        Some("" | "_") | None => marked(form, name),
        Some(name) => Lexeme::Marked { form, name, star: true },
    }
}

fn word(run: &str) -> Option<Lexeme<'_>> {
    let name = run.trim_end_matches(':');
    match (run, run.len() - name.len()) {
        ("_", _) => Some(Lexeme::Void),
        ("...", _) => Some(marked(Form::Op, run)),
        _ if is_operator(run) => Some(Lexeme::Operator(Form::Op, run)),
        _ if !is_name(name) => None,
        (_, 0) => Some(Lexeme::Word(name)),
        (_, 1) => Some(marked(Form::Set, name)),
        (_, 2) => Some(marked(Form::Mod, name)),
        _ => None,
    }
}

fn is_tail(text: &str) -> bool {
    is_word_chars(text) || is_name(text)
}

fn prefixed_word(run: &str) -> Option<Lexeme<'_>> {
    let marks =
        [("::", Form::LeftMod), (":", Form::LeftSet), ("?", Form::Get), ("'", Form::Lit), ("#", Form::Key)];
    let (form, name) = marks.into_iter().find_map(|(mark, form)| Some((form, run.strip_prefix(mark)?)))?;
    let is_valid = if form == Form::Key { is_name(name) } else { is_tail(name) };
    is_valid.then(|| marked(form, name))
}

fn is_part(part: &str) -> bool {
    !part.is_empty() && is_word_chars(part)
}

fn is_path(text: &str) -> bool {
    text.starts_with(is_letter) && text.contains('/') && text.split('/').all(is_part)
}

fn path(run: &str) -> Option<Lexeme<'_>> {
    let is_from_parent = || run.starts_with("@/") && run.split('/').all(|part| part == "@" || is_part(part));
    if is_path(run) || is_from_parent() {
        return Some(Lexeme::Path(PathMode::Plain, run));
    }
    let (mark, parts) = run.split_at_checked(1)?;
    let mode = match mark {
        "." | "+" | "*" | "/" | "!" => PathMode::Op,
        "|" => PathMode::Pipe,
        "?" => PathMode::Get,
        _ => return None,
    };
    is_path(parts).then_some(Lexeme::Path(mode, parts))
}

fn flag(run: &str) -> Option<Lexeme<'_>> {
    let names = run.strip_prefix('-')?;
    if let Some(long) = names.strip_prefix('-') {
        return is_identifier(long).then_some(Lexeme::Flag { short: None, long: Some(long) });
    }
    let (short, long) = names.split_once('|').map_or((names, None), |(short, long)| (short, Some(long)));
    let is_valid = short.strip_prefix(is_letter) == Some("") && long.is_none_or(is_part);
    is_valid.then_some(Lexeme::Flag { short: Some(short), long })
}

fn dot_word(run: &str) -> Option<Lexeme<'_>> {
    let name = run.strip_prefix('.')?;
    if is_operator(name) || name == "?" {
        return Some(Lexeme::Operator(Form::Dot, name));
    }
    (is_name(name) || (name.starts_with('-') && is_word_chars(name))).then(|| starred(Form::Dot, name))
}

/// `<name>` or `</name>`.
fn tag(run: &str) -> Option<Lexeme<'_>> {
    let name =
        run.strip_prefix('<')?.strip_suffix('>').filter(|name| !name.contains(['>', '#', '$', '&']))?;
    match name.strip_prefix('/') {
        Some(name) => (!name.is_empty()).then(|| marked(Form::ClosingTag, name)),
        None => (!name.starts_with(['-', '~', '=', '<'])).then(|| starred(Form::Op, name)),
    }
}

fn pipe_word(run: &str) -> Option<Lexeme<'_>> {
    match run.strip_prefix(['|', '~', '=', '>'])? {
        "" => Some(Lexeme::Operator(Form::Pipe, "|")),
        name if is_operator(name) || name == "?" => Some(Lexeme::Operator(Form::Pipe, name)),
        name => is_tail(name).then(|| starred(Form::Pipe, name)),
    }
}
