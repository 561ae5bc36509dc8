//! The word that is being typed.

use super::lines::within_lines;
use crate::syntax::{Lexeme, tokens};

const MARKS: [&str; 9] = ["##", "#", "%", ".", "|", "?", "'", "::", ":"];

/// The end of a line, taken apart: `|box/ze` has the mark `|`, the path `box` and the part `ze`.
pub struct Stem<'a> {
    /// The sign before the word, if any.
    pub mark: &'a str,
    /// The steps that are complete.
    pub path: Vec<&'a str>,
    /// The last step, as far as it has been typed.
    pub part: &'a str,
}

impl<'a> Stem<'a> {
    /// `None` in a comment, and in a string unless a `#key` is open there.
    pub fn ending(text: &'a str) -> Option<Self> {
        let joined = within_lines(text, " ");
        let run = match tokens(&joined).last().filter(|(_, range)| range.end == text.len()) {
            Some((Lexeme::Comment, _)) => return None,
            None | Some((Lexeme::Open(_) | Lexeme::Close(_) | Lexeme::Comma, _)) => "",
            Some((_, range)) if text[range.clone()].starts_with(['"', '`']) => {
                let string = &text[range];
                let has_open_key = string.matches('#').count() % 2 == 1;
                &string[string.rfind('#').filter(|_| has_open_key)?..]
            }
            Some((_, range)) => &text[range],
        };
        let mark = MARKS.into_iter().find(|mark| run.starts_with(mark)).unwrap_or_default();
        let mut path: Vec<_> = run[mark.len()..].split('/').collect();
        let part = path.pop()?;
        Some(Self { mark, path, part })
    }

    /// Whether the word is called where it stands, if it holds a function.
    pub fn is_call(&self) -> bool {
        matches!(self.mark, "" | "." | "|") && !self.part.is_empty()
    }

    /// How many arguments come from the left.
    pub fn arguments_given(&self) -> usize {
        matches!(self.mark, "." | "|").into()
    }
}
