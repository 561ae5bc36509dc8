//! Semantic tokens: the lexer's, with each word coloured by what it holds.

use serde_json::{Value as Json, json};

use crate::syntax::{Fault, Lexeme, tokens};
use crate::tools::lsp::file::{Text, object};
use crate::tools::lsp::index::{Index, KEYS, Mention, Role, Target};
use crate::value::{Form, Span};

#[derive(Clone, Copy)]
enum Colour {
    Comment,
    String,
    Number,
    Operator,
    Function,
    Method,
    Context,
    Parameter,
    Variable,
    Key,
    Literal,
}

const DECLARATION: u32 = 1;
const BUILT_IN: u32 = 2;

/// In the order of [`Colour`] and of the bits above.
pub fn legend() -> Json {
    json!({
        "tokenTypes": [
            "comment", "string", "number", "operator", "function", "method",
            "namespace", "parameter", "variable", "property", "enumMember",
        ],
        "tokenModifiers": ["declaration", "defaultLibrary"],
    })
}

/// Writes each token relative to the one before, as the protocol wants.
struct Painter<'a> {
    text: &'a Text,
    last: (u32, u32),
    data: Vec<Json>,
}

impl Painter<'_> {
    /// Not every editor takes a token that spans lines.
    fn paint(&mut self, span: Span, (colour, modifiers): (Colour, u32)) {
        let mut start = span.start;
        for piece in self.text.at(span).split('\n') {
            let ((line, column), len) =
                (self.text.line_and_column(start), piece.encode_utf16().count() as u32);
            if len > 0 {
                let from = if line == self.last.0 { self.last.1 } else { 0 };
                self.data.extend(
                    [line - self.last.0, column - from, len, colour as u32, modifiers].map(Json::from),
                );
                self.last = (line, column);
            }
            start += piece.len() as u32 + 1;
        }
    }
}

pub fn paint(index: &Index) -> Json {
    let file = index.file();
    let mut painter = Painter { text: &file.text, last: (0, 0), data: Vec::new() };
    let mut rest = &index.mentions[..index.mentions.partition_point(|mention| mention.place.file == 0)];
    for (lexeme, range) in tokens(&file.source) {
        let span = Span { start: range.start as u32, end: range.end as u32 };
        let inside;
        (inside, rest) = rest.split_at(rest.iter().take_while(|it| it.place.span.start < span.end).count());
        match (lexeme, inside) {
            (Lexeme::Path(..), [_, ..]) => {
                inside.iter().for_each(|it| painter.paint(it.place.span, of_word(index, it)))
            }
            (Lexeme::Word(_) | Lexeme::Marked { .. }, [word, ..]) => {
                painter.paint(span, of_word(index, word))
            }
            _ => of_token(lexeme).into_iter().for_each(|colour| painter.paint(span, (colour, 0))),
        }
    }
    object([("data", painter.data.into())])
}

fn of_token(lexeme: Lexeme<'_>) -> Option<Colour> {
    Some(match lexeme {
        Lexeme::Comment => Colour::Comment,
        Lexeme::String(_) | Lexeme::Uri { .. } | Lexeme::Email(_) | Lexeme::Invalid(Fault::OpenString) => {
            Colour::String
        }
        Lexeme::Integer(_) | Lexeme::Decimal(_) => Colour::Number,
        Lexeme::Operator(..) | Lexeme::Marked { form: Form::Store | Form::Expand, .. } => Colour::Operator,
        Lexeme::Marked { .. } | Lexeme::Flag { .. } | Lexeme::Void => Colour::Literal,
        Lexeme::Word(_) | Lexeme::Path(..) => Colour::Variable,
        Lexeme::Open(_) | Lexeme::Close(_) | Lexeme::Comma | Lexeme::Invalid(_) => return None,
    })
}

fn of_word(index: &Index, mention: &Mention) -> (Colour, u32) {
    let meaning = index.meaning(&mention.target);
    let colour = match mention.target {
        _ if mention.scope == Some(KEYS) => Colour::Key,
        Target::Symbol(symbol) if index.symbols[symbol].is_parameter => Colour::Parameter,
        _ if meaning.is_context() => Colour::Context,
        _ if meaning.signature().is_none() => Colour::Variable,
        _ if mention.name.is_generic() => Colour::Method,
        _ => Colour::Function,
    };
    match mention.target {
        Target::Value(_) => (colour, BUILT_IN),
        _ => (colour, if mention.role == Role::Binding { DECLARATION } else { 0 }),
    }
}
