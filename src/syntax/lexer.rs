//! Cuts text into tokens. It allocates nothing, and goes on after a bad token, as a highlighter needs.

use std::ops::Range;

use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_till, take_till1, take_while};
use nom::character::complete::{char, one_of, satisfy};
use nom::combinator::{opt, peek, recognize, value};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use super::classify::classify;
use super::fault::Fault;

use crate::value::spelling::{is_letter, is_word_char};
use crate::value::{Bracket, Form, PathMode};

/// A token, with its parts still in the text.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "public only to the binary")]
pub enum Lexeme<'a> {
    /// A comment or the `#!` line.
    Comment,
    Comma,
    Open(Opener),
    Close(char),
    Void,
    Integer(i64),
    Decimal(f64),
    /// What stands between the quotes, with its escapes.
    String(&'a str),
    Uri {
        scheme: &'a str,
        body: &'a str,
    },
    Email(&'a str),
    Word(&'a str),
    Marked {
        form: Form,
        name: &'a str,
        star: bool,
    },
    /// An op-, dot- or pipe-word whose name is `_` and these symbols.
    Operator(Form, &'a str),
    /// The parts with the slashes between them.
    Path(PathMode, &'a str),
    Flag {
        short: Option<&'a str>,
        long: Option<&'a str>,
    },
    Invalid(Fault),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opener {
    Block(Bracket),
    List,
    Dict,
}

impl Opener {
    pub fn opener_and_closer(self) -> (&'static str, &'static str) {
        match self {
            Self::Block(bracket) => bracket.opener_and_closer(),
            Self::List => ("l{", "}"),
            Self::Dict => ("d{", "}"),
        }
    }
}

type Lexed<'a, T = Lexeme<'a>> = IResult<&'a str, T, ()>;

/// Every token of `text` with its range of bytes, comments and bad tokens included.
pub fn tokens(text: &str) -> impl Iterator<Item = (Lexeme<'_>, Range<usize>)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let input = text[end..].trim_start_matches(is_space);
        let start = text.len() - input.len();
        let (rest, lexeme) = if end == 0 && input.starts_with("#!") {
            rest_of_line(input).ok()?
        } else {
            token(input, start > end).ok()?
        };
        end = text.len() - rest.len();
        Some((lexeme, start..end))
    })
}

pub(super) fn is_space(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\r' | '\n')
}

fn is_delimiter(character: char) -> bool {
    is_space(character) || matches!(character, '{' | '}' | '[' | ']' | '(' | ')' | ',')
}

/// Fails only at the end of the text.
fn token(input: &str, follows_space: bool) -> Lexed<'_> {
    alt((
        preceded(char(';'), rest_of_line),
        value(Lexeme::Comma, char(',')),
        opener.map(Lexeme::Open),
        one_of("}])").map(Lexeme::Close),
        string,
        kind_word,
        value(Lexeme::Marked { form: Form::Expand, name: "", star: false }, tag("##")),
        uri,
        |input| run(input, follows_space),
    ))
    .parse(input)
}

fn rest_of_line(input: &str) -> Lexed<'_> {
    value(Lexeme::Comment, take_till(|character| matches!(character, '\r' | '\n'))).parse(input)
}

fn opener(input: &str) -> Lexed<'_, Opener> {
    let opener = match input.as_bytes() {
        [b'{', ..] => Opener::Block(Bracket::Curly),
        [b'[', ..] => Opener::Block(Bracket::Square),
        [b'(', ..] => Opener::Block(Bracket::Round),
        [b'.', b'{', ..] => Opener::Block(Bracket::DotCurly),
        [b'.', b'[', ..] => Opener::Block(Bracket::DotSquare),
        [b'.', b'(', ..] => Opener::Block(Bracket::DotRound),
        [b'l', b'[', ..] => Opener::Block(Bracket::ListSquare),
        [b'd', b'[', ..] => Opener::Block(Bracket::DictSquare),
        [b'l', b'{', ..] => Opener::List,
        [b'd', b'{', ..] => Opener::Dict,
        _ => return Err(nom::Err::Error(())),
    };
    value(opener, take(opener.opener_and_closer().0.len())).parse(input)
}

/// Gives the token if a delimiter follows it, and otherwise a bad one that takes in what touches it.
fn delimited<'a>(input: &'a str, lexeme: Lexeme<'a>) -> Lexed<'a> {
    let (rest, touching) = take_till(is_delimiter).parse(input)?;
    Ok((rest, if touching.is_empty() { lexeme } else { Lexeme::Invalid(Fault::Touching(touching.len())) }))
}

fn string(input: &str) -> Lexed<'_> {
    let (body, quote) = one_of("\"`").parse(input)?;
    let mut is_shielded = false;
    let end = body.bytes().position(|byte| {
        let is_end = (byte == quote as u8 && !is_shielded)
            || (quote == '"' && matches!(byte, b'\r' | b'\n') && !is_shielded);
        is_shielded = byte == b'\\' && !is_shielded;
        is_end
    });
    let (contents, rest) = body.split_at(end.unwrap_or(body.len()));
    match rest.strip_prefix(quote) {
        Some(rest) => delimited(rest, Lexeme::String(contents)),
        None => Ok((rest, Lexeme::Invalid(Fault::OpenString))),
    }
}

fn kind_word(input: &str) -> Lexed<'_> {
    let (rest, name) = preceded(tag("~("), take_while(is_word_char)).parse(input)?;
    match opt((char(')'), opt(char('~')))).parse(rest)? {
        (rest, Some(_)) => delimited(rest, Lexeme::Marked { form: Form::Kind, name, star: false }),
        (rest, None) => Ok((rest, Lexeme::Invalid(Fault::OpenKindWord))),
    }
}

fn uri(input: &str) -> Lexed<'_> {
    let scheme = terminated(recognize((satisfy(is_letter), take_while(is_word_char))), tag("://"));
    let file = value("file", (char('%'), peek(satisfy(|character| !is_delimiter(character)))));
    let (rest, scheme) = alt((scheme, file)).parse(input)?;
    let mut open = 0_usize;
    let end = rest.find(|character| {
        open += usize::from(character == '(');
        match character {
            ')' if open > 0 => {
                open -= 1;
                false
            }
            '(' | ',' => false,
            _ => is_delimiter(character),
        }
    });
    let body = rest[..end.unwrap_or(rest.len())].trim_end_matches(',');
    Ok((&rest[body.len()..], Lexeme::Uri { scheme, body }))
}

/// All characters up to the next delimiter.
fn run(input: &str, follows_space: bool) -> Lexed<'_> {
    let (rest, run) = take_till1(is_delimiter).parse(input)?;
    if run == "#=" && follows_space && rest.chars().next().is_none_or(is_space) {
        return Ok((rest, Lexeme::Marked { form: Form::Store, name: "", star: false }));
    }
    let Some((lexeme, len)) = classify(run) else { return Ok((rest, Lexeme::Invalid(Fault::NoToken))) };
    if let Lexeme::Integer(_) | Lexeme::Decimal(_) = lexeme
        && let [b',', b'0'..=b'9', ..] = rest.as_bytes()
    {
        return value(Lexeme::Invalid(Fault::CommaInNumber), (char(','), take_till(is_delimiter)))
            .parse(rest);
    }
    Ok((&input[len..], lexeme))
}
