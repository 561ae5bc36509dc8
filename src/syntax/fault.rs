//! Explains a bad token: what was probably meant, and how to write it.

use std::ops::Range;
use std::rc::Rc;

use super::LoadError;
use crate::value::Source;
use crate::value::spelling::{is_letter, is_word_char};

/// A message quotes at most this many characters of a token.
const QUOTED: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    OpenString,
    OpenKindWord,
    /// A string or a kind word is followed by this many bytes without a delimiter.
    Touching(usize),
    CommaInNumber,
    OutOfRange,
    /// `c/a:` or `c/a::`.
    SetPath,
    /// A run that matches no rule.
    NoToken,
}

impl Fault {
    pub(super) fn explain(self, source: &Rc<Source>, range: Range<usize>) -> LoadError {
        let (token, start) = (&source.text[range.clone()], range.start);
        let shown = shorten(token);
        match self {
            Self::OpenString if token.starts_with('`') => LoadError {
                is_incomplete: true,
                ..LoadError::new("Missing closing quote: this backtick string never ends").at(source, start..start + 1)
            },
            Self::OpenString => LoadError::new("Missing closing quote: this string does not end on its line")
                .help(match token.contains(['“', '”']) {
                    true => "a curly quote does not end a string; use the straight quote \"",
                    false => "close it with \", or put it in backticks if it is to span lines",
                })
                .at(source, range),
            Self::OpenKindWord => LoadError::new(format!("Missing closing parenthesis in the kind word `{shown}`"))
                .help("a kind word is written `~(name)`")
                .at(source, range),
            Self::Touching(len) => {
                let touching = range.end - len..range.end;
                foreign_character(source, touching.start..source.text.ceil_char_boundary(touching.start + 1))
                    .unwrap_or_else(|| {
                        LoadError::new(format!("Missing space before `{}`", shorten(&token[token.len() - len..])))
                            .help("put a space between the two; a quote inside a string is written \\\"")
                            .at(source, touching)
                    })
            }
            Self::CommaInNumber => LoadError::new(format!("A comma stands between digits in `{shown}`"))
                .help("write a decimal with a point and no separators; between two numbers, put a space after the comma")
                .at(source, range),
            Self::OutOfRange if token.contains('.') => {
                LoadError::new(format!("The decimal `{shown}` is out of range")).at(source, range)
            }
            Self::OutOfRange => LoadError::new(format!("The integer `{shown}` is out of range"))
                .help(format!("integers run from {} to {}; add `.0` to make a decimal", i64::MIN, i64::MAX))
                .at(source, range),
            Self::SetPath => {
                let path = shown.split(':').next().unwrap_or_default();
                let (holder, name) = path.rsplit_once('/').unwrap_or_default();
                let context = if holder == "@" { "parent?" } else { holder };
                LoadError::new(format!("`{shown}` is not a set-word: no path assigns"))
                    .help(format!(
                        "in a context, write `do\\inside {context} {{ {name}:: value }}`; `change dict \"{name}\" value` gives a changed dict"
                    ))
                    .at(source, range)
            }
            Self::NoToken => {
                // What follows a quote or a semicolon was meant as a string or a comment.
                let code = start..start + token.find(['"', '`', ';']).unwrap_or(token.len());
                foreign_character(source, code).unwrap_or_else(|| bad_run(&shown).at(source, range))
            }
        }
    }
}

fn shorten(token: &str) -> String {
    match token.char_indices().nth(QUOTED) {
        Some((end, _)) => format!("{}…", &token[..end]),
        None => token.to_owned(),
    }
}

/// Points at the first character that belongs to no token at all.
fn foreign_character(source: &Rc<Source>, range: Range<usize>) -> Option<LoadError> {
    let is_known = |character| is_word_char(character) || "/:@|~'\"`;".contains(character);
    let (offset, character) = source.text[range.clone()].char_indices().find(|&(_, c)| !is_known(c))?;
    let code = format!("U+{:04X}", u32::from(character));
    let error = match character {
        '“' | '”' | '„' | '‟' | '«' | '»' => {
            LoadError::new(format!("A curly quote {character} cannot mark a string"))
                .help("use the straight quote \" instead, and turn off smart quotes in the editor")
        }
        '‘' | '’' | '‚' => {
            LoadError::new(format!("A curly quote {character} is not part of the language"))
                .help("use the straight quote ' before a word, or \" around a string")
        }
        '\u{a0}' | '\u{202f}' | '\u{2007}' => {
            LoadError::new(format!("A no-break space ({code}) does not separate tokens"))
                .help("replace it with an ordinary space")
        }
        '‐'..='―' | '−' => LoadError::new(format!("The dash {character} ({code}) is not a minus sign"))
            .help("replace it with the hyphen -"),
        '\u{feff}' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' => {
            LoadError::new(format!("An invisible character ({code}) stands in the code")).help("delete it")
        }
        '\u{300}'..='\u{36f}' => LoadError::new(format!("A combining accent ({code}) is no letter"))
            .help("type the accented letter as one character (Unicode form NFC)"),
        '#' => LoadError::new("Unexpected `#`").help(
            "a comment begins with `;`; the string context is written `#key`, `## text` and `key #= value`",
        ),
        _ if character.is_whitespace() || character.is_control() => {
            LoadError::new(format!("The character {code} does not separate tokens"))
                .help("replace it with an ordinary space")
        }
        _ => LoadError::new(format!("Unexpected character `{character}` ({code})"))
            .help("it can stand only in a string or a comment"),
    };
    let start = range.start + offset;
    Some(error.at(source, start..start + character.len_utf8()))
}

fn bad_run(run: &str) -> LoadError {
    let not = |what: &str, help: &str| LoadError::new(format!("`{run}` is not {what}")).help(help);
    let unsigned = run.strip_prefix('-').unwrap_or(run);
    let shape: String = unsigned.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    let after_digits = shape.trim_start_matches(['0', '.']);
    if shape == "0000-00-00" {
        not("a value: there are no date literals", &format!("write `date \"{run}\"`"))
    } else if shape.contains('0') && after_digits.is_empty() {
        not("a number", "a decimal has one point, with digits on both sides: `0.5`, `1.0`")
    } else if shape.starts_with('0') && after_digits.starts_with(is_letter) && !shape.contains("0.") {
        not(
            "a number or a word",
            "a number has no exponent, radix, separator or unit, and a word begins with a letter",
        )
    } else if run.starts_with("//") || run.starts_with("/*") {
        not("a token", "a comment begins with `;`")
    } else if run.starts_with('\\') {
        not("a word", "a word cannot begin with a backslash")
    } else if !run.contains(|c: char| c.is_alphanumeric() || "\"`;".contains(c)) {
        not("an operator", "put a space between two operators")
    } else if run.len() > 2 && run.starts_with('\'') && run.ends_with('\'') {
        not("a string", "a string stands in double quotes or backticks")
    } else if let Some(path) = run
        .strip_prefix('\'')
        .filter(|it| it.split('/').all(|part| part.starts_with(is_letter)) && it.contains('/'))
    {
        not("a lit-word: a path has no such form", &format!("`?{path}` gives what the path holds"))
    } else if run.starts_with(is_letter) && (run.contains("//") || run.ends_with('/')) {
        not("a path: it has an empty part", "a path is written `context/word`")
    } else if run.len() > unsigned.len() && unsigned.starts_with(is_letter) {
        not("a flag", &format!("write `-{run}` for a long flag, or `- {unsigned}` to subtract"))
    } else {
        let help = match spaced(run) {
            spaced if spaced == run => "operators and values need spaces between them".to_owned(),
            spaced => format!("operators and values need spaces between them: `{spaced}`"),
        };
        LoadError::new(format!("Missing space in `{run}`")).help(help)
    }
}

/// The run with a space wherever one token seems to end and another to begin.
fn spaced(run: &str) -> String {
    let is_symbol = |character| "+-*/%=<>!".contains(character);
    let mut spaced = String::new();
    let mut previous: Option<char> = None;
    for (at, character) in run.char_indices() {
        let is_boundary = match (previous, character) {
            (None, _) => false,
            (Some('-'), '0'..='9') if at == 1 => false,
            (_, '"' | '`' | ';') => return format!("{spaced} {}", &run[at..]),
            (_, '|' | '\'') => true,
            (Some('0'..='9'), '.') => run[at + 1..].starts_with(is_letter),
            (Some('|' | '.'), _) => false,
            (Some(previous), _) => is_symbol(previous) != is_symbol(character),
        };
        spaced.extend(is_boundary.then_some(' ').into_iter().chain([character]));
        previous = Some(character);
    }
    spaced
}
