//! Loads a half-typed text as what it will probably become, for an editor.

use std::ops::Range;

use super::fault::Fault;
use super::lexer::Opener;
use super::loader::load_tokens;
use super::{Lexeme, tokens};
use crate::value::Series;

/// A closer that fits none of this many innermost brackets is a stray one.
const LOOK_BACK: usize = 8;

type Tokens<'a> = Vec<(Lexeme<'a>, Range<usize>)>;

/// A bad token becomes a plain value, a dict a list, and every bracket gets closed. Spans stay those of `text`.
pub fn load_mended(name: &str, text: &str) -> Series {
    let found: Tokens = tokens(text).filter(|(lexeme, _)| *lexeme != Lexeme::Comment).collect();
    let (by_brackets, is_balanced) = mend(text, &found, false);
    let mended = if is_balanced { by_brackets } else { mend(text, &found, true).0 };
    load_tokens(name, text, mended.into_iter()).unwrap_or_else(|_| Vec::new().into())
}

/// Also tells whether no closer had to be added. With `trusts_indentation` a bracket ends before the first line that
/// is not indented under it, so that one missing closer does not swallow the rest of the file.
fn mend<'a>(text: &str, found: &Tokens<'a>, trusts_indentation: bool) -> (Tokens<'a>, bool) {
    let (mut mended, mut is_balanced) = (Tokens::with_capacity(found.len()), true);
    // The closer of each open bracket, and the indentation of the line that opened it.
    let mut open: Vec<(char, usize)> = Vec::new();
    let (mut indent, mut end) = (0, 0);
    for (lexeme, range) in found.iter().cloned() {
        if let Some((_, margin)) = text[end..range.start].rsplit_once('\n') {
            indent = margin.len();
            let inside = indent + usize::from(matches!(lexeme, Lexeme::Close(_)));
            let line_break = range.start - margin.len() - 1;
            while let Some((closer, _)) = open.pop_if(|(_, outer)| trusts_indentation && *outer >= inside) {
                mended.push((Lexeme::Close(closer), line_break..line_break));
            }
        }
        end = range.end;
        let lexeme = match lexeme {
            Lexeme::Open(opener) => {
                open.extend(opener.opener_and_closer().1.chars().map(|closer| (closer, indent)));
                Lexeme::Open(if opener == Opener::Dict { Opener::List } else { opener })
            }
            Lexeme::Close(found) => {
                let Some(at) = open.iter().rev().take(LOOK_BACK).position(|(closer, _)| *closer == found)
                else {
                    continue;
                };
                is_balanced &= at == 0;
                let skipped = open.drain(open.len() - at..).rev();
                mended.extend(skipped.map(|(closer, _)| (Lexeme::Close(closer), range.start..range.start)));
                open.pop();
                lexeme
            }
            Lexeme::Invalid(Fault::OpenString) => Lexeme::String(""),
            Lexeme::Invalid(_) => Lexeme::Void,
            _ => lexeme,
        };
        mended.push((lexeme, range));
    }
    mended.extend(open.iter().rev().map(|&(closer, _)| (Lexeme::Close(closer), text.len()..text.len())));
    (mended, is_balanced && open.is_empty())
}
