//! Colours for code and for results.

use colored::{ColoredString, Colorize};
use secale::tooling::{Form, Lexeme, tokens, within_lines};

/// Colours each token, and marks the bracket at the cursor together with its partner.
pub fn code(text: &str, cursor: Option<usize>) -> String {
    let joined = within_lines(text, " ");
    let pair = cursor.and_then(|cursor| brackets_at(&joined, cursor));
    let (mut painted, mut end) = (String::new(), 0);
    for (lexeme, range) in tokens(&joined) {
        let token = &text[range.clone()];
        let is_being_typed = cursor == Some(range.end);
        let token = match lexeme {
            _ if pair.is_some_and(|pair| pair.contains(&range.start)) => token.bold().reversed(),
            Lexeme::Invalid(_) if is_being_typed && token.starts_with(['"', '`']) => token.green(),
            Lexeme::Invalid(_) if is_being_typed => token.normal(),
            _ => paint(lexeme, token),
        };
        painted += &format!("{}{token}", &text[end..range.start]);
        end = range.end;
    }
    painted + &text[end..]
}

fn paint(lexeme: Lexeme<'_>, token: &str) -> ColoredString {
    match lexeme {
        Lexeme::Comment => token.dimmed(),
        Lexeme::Integer(_) | Lexeme::Decimal(_) | Lexeme::Void => token.cyan(),
        Lexeme::String(_) | Lexeme::Uri { .. } | Lexeme::Email(_) => token.green(),
        Lexeme::Marked { form: Form::Set | Form::Mod | Form::LeftSet | Form::LeftMod, .. } => token.yellow(),
        Lexeme::Marked { form: Form::Op | Form::Dot | Form::Pipe, .. } | Lexeme::Operator(..) => {
            token.magenta()
        }
        Lexeme::Marked { .. } | Lexeme::Flag { .. } => token.bright_blue(),
        Lexeme::Invalid(_) => token.red(),
        Lexeme::Word(_) | Lexeme::Path(..) | Lexeme::Comma | Lexeme::Open(_) | Lexeme::Close(_) => {
            token.normal()
        }
    }
}

/// Where the innermost two brackets start of which one touches the cursor.
fn brackets_at(text: &str, cursor: usize) -> Option<[usize; 2]> {
    let mut open = Vec::new();
    tokens(text).find_map(|(lexeme, range)| match lexeme {
        Lexeme::Open(opener) => {
            open.push((opener.opener_and_closer().1, range));
            None
        }
        Lexeme::Close(_) => {
            let (closer, opening) = open.pop()?;
            let is_touched =
                [&opening, &range].iter().any(|token| (token.start..=token.end).contains(&cursor));
            (is_touched && *closer == text[range.clone()]).then_some([opening.start, range.start])
        }
        _ => None,
    })
}

/// A result in the colour that its type has in code. It is one span, so that its text can be searched for.
pub fn inspected(text: &str) -> ColoredString {
    match text.split([':', ' ', '(', ']']).next().unwrap_or_default() {
        "[Integer" | "[Decimal" | "[Complex" | "[Boolean" | "[Void" => text.cyan(),
        "[String" | "[Email" => text.green(),
        "[Function" | "[BFunction" | "[Pure" | "[CurriedCaller" => text.magenta(),
        "[Error" => text.yellow(),
        _ => text.bright_blue(),
    }
}

/// Makes the headings bold.
pub fn introduction(text: &str) -> String {
    text.lines()
        .map(|line| format!("{}\n", if line.starts_with(' ') { line.normal() } else { line.bold() }))
        .collect()
}
