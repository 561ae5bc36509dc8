//! How typed lines differ from a file: they can be unfinished, and can be continued in more ways.

use crate::syntax::{self, Fault, Lexeme, tokens};
use crate::value::{Form, PathMode, Value};

/// The text with `filler` for each line break inside double quotes, where the loader allows none.
pub fn within_lines(text: &str, filler: &str) -> String {
    let (mut text, mut from) = (text.to_owned(), 0);
    loop {
        let broken = tokens(&text[from..]).find(|(lexeme, range)| {
            *lexeme == Lexeme::Invalid(Fault::OpenString) && text[from + range.end..].starts_with('\n')
        });
        let Some((_, range)) = broken else { return text };
        text.replace_range(from + range.end..=from + range.end, filler);
        from += range.start;
    }
}

/// What the loader is given: a line break in a string is an escape, and a lone `\` that ends a line is a space.
pub fn source(typed: &str) -> String {
    let mut text = within_lines(typed, "\\n");
    let ends_line = |rest: &str| rest.trim_start_matches([' ', '\r']).starts_with('\n');
    let marks: Vec<_> = (tokens(&text).map(|(_, range)| range))
        .filter(|range| &text[range.clone()] == "\\" && ends_line(&text[range.end..]))
        .collect();
    marks.into_iter().for_each(|range| text.replace_range(range, " "));
    text
}

/// Whether input goes on to another line: in an open bracket or string, or after a final `\` or set-word.
pub fn is_unfinished(typed: &str) -> bool {
    let text = source(typed);
    let goes_on = match tokens(&text).filter(|(lexeme, _)| *lexeme != Lexeme::Comment).last() {
        // An empty line ends the wait for a value.
        Some((_, range)) if text[range.end..].contains('\n') => false,
        Some((
            Lexeme::Invalid(Fault::OpenString) | Lexeme::Marked { form: Form::Set | Form::Mod, .. },
            _,
        )) => true,
        Some((Lexeme::Word(_) | Lexeme::Invalid(_), range)) => text[range].ends_with('\\'),
        _ => false,
    };
    goes_on || syntax::load("", &text).is_err_and(|error| error.is_incomplete)
}

/// Whether a token takes the value on its left.
pub fn is_link(token: &Value) -> bool {
    match token {
        Value::Token(token) => {
            matches!(token.form, Form::Op | Form::Dot | Form::Pipe | Form::LeftSet | Form::LeftMod)
        }
        Value::Path(path) => matches!(path.mode, PathMode::Op | PathMode::Pipe),
        _ => false,
    }
}
