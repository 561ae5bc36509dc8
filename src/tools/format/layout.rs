//! The white space between tokens.

use crate::budget::MAX_TEXT;
use crate::syntax::{Lexeme, tokens};
use crate::value::Form;

const INDENT: usize = 4;
const BLANKS: [char; 2] = [' ', '\t'];

/// Lays out a text that loads, with all its line breaks. `None` if the result would be too long to load.
pub fn lay_out(text: &str) -> Option<String> {
    let mut result = String::with_capacity(text.len());
    let (mut depth, mut end, mut previous) = (0_usize, 0, None);
    for (lexeme, range) in tokens(text) {
        let gap = &text[end..range.start];
        result.extend(line_breaks(gap));
        let spaces = match previous {
            Some(previous) if line_breaks(gap).next().is_none() => between(previous, gap, lexeme),
            // `#=` is a token only after white space.
            None if result.is_empty() && matches!(lexeme, Lexeme::Marked { form: Form::Store, .. }) => 1,
            _ => depth.saturating_sub(leading_closers(&text[range.start..])) * INDENT,
        };
        result.extend(std::iter::repeat_n(' ', spaces));
        let token = &text[range.clone()];
        result += if lexeme == Lexeme::Comment { token.trim_end_matches(BLANKS) } else { token };
        match lexeme {
            Lexeme::Open(_) => depth += 1,
            Lexeme::Close(_) => depth = depth.saturating_sub(1),
            _ => {}
        }
        if result.len() > MAX_TEXT {
            return None;
        }
        (end, previous) = (range.end, Some(lexeme));
    }
    result.extend(line_breaks(&text[end..]));
    Some(result)
}

fn line_breaks(gap: &str) -> impl Iterator<Item = char> {
    gap.chars().filter(|character| !BLANKS.contains(character))
}

/// A line that begins by closing brackets stands where those were opened.
fn leading_closers(line: &str) -> usize {
    let marks = line.chars().filter(|character| !BLANKS.contains(character));
    marks.take_while(|character| matches!(character, '}' | ']' | ')')).count()
}

/// How many spaces stand between two tokens of a line.
fn between(left: Lexeme<'_>, gap: &str, right: Lexeme<'_>) -> usize {
    match (left, right) {
        // Comments are often lined up.
        (_, Lexeme::Comment) => gap.len().max(1),
        (Lexeme::Open(_), _) | (_, Lexeme::Close(_)) => 1,
        (Lexeme::Marked { form: Form::Set | Form::Mod, .. }, _) => 1,
        (Lexeme::Marked { form: Form::Expand, .. }, _) => gap.len().min(1),
        // A wide gap separates expressions.
        _ => gap.len().clamp(1, 2),
    }
}
