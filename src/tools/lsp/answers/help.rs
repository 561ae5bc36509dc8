//! What a word is for: on hover, and while its arguments are typed.

use serde_json::{Value as Json, json};

use crate::tools::lsp::file::touches;
use crate::tools::lsp::index::{Index, Meaning, Symbol, Target};
use crate::value::{Span, Value, Word};
use crate::words::contexts::explaining::{clip, summary};

const WIDTH: usize = 100;

/// A name followed by those of its arguments.
pub fn usage(name: &Word, meaning: &Meaning) -> String {
    meaning.parameters().iter().fold(name.spelling().to_owned(), |usage, parameter| usage + " " + parameter)
}

/// The fence is longer than any run of backticks inside.
fn fenced(code: &str) -> String {
    let longest = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}rye\n{code}\n{fence}\n")
}

/// A script's docstring is text: it must not bring links, pictures or HTML into the editor.
fn escaped(text: &str) -> String {
    let marks = |character| "\\`*_[]<>#|~&".contains(character).then_some('\\');
    text.chars().flat_map(|character| marks(character).into_iter().chain([character])).collect()
}

pub fn hover(index: &Index, offset: u32) -> Option<Json> {
    let mention = index.mention_at(offset)?;
    let text = match &mention.target {
        Target::Symbol(symbol) => of_symbol(index, &index.symbols[*symbol]),
        Target::Value(Value::Builtin(_)) if let Some(methods) = index.builtins.methods.get(&mention.name) => {
            let sections =
                methods.chunk_by(|(_, one), (_, other)| doc_of(one) == doc_of(other)).map(|alike| {
                    let kinds: Vec<_> = alike.iter().map(|(kind, _)| format!("`{kind}`")).collect();
                    format!("{}\nA method of {}.\n", of_value(&mention.name, &alike[0].1), kinds.join(", "))
                });
            sections.collect::<Vec<_>>().join("\n---\n")
        }
        Target::Value(value) => of_value(&mention.name, value),
        Target::Unknown => return None,
    };
    Some(
        json!({ "contents": { "kind": "markdown", "value": text }, "range": index.file().text.range(mention.place.span) }),
    )
}

fn doc_of(value: &Value) -> String {
    Meaning::Value(value.clone()).documentation()
}

fn of_value(name: &Word, value: &Value) -> String {
    let about = fenced(&usage(name, &Meaning::Value(value.clone()))) + &doc_of(value) + "\n";
    match value {
        Value::Builtin(builtin) if !builtin.example.0.is_empty() => {
            about + &fenced(&format!("{}\n; gives {}", builtin.example.0, builtin.example.1))
        }
        Value::Builtin(_) | Value::Function(_) | Value::Context(_) | Value::Void => about,
        _ => fenced(&format!("{name}: {}", summary(value, WIDTH).unwrap_or_default())),
    }
}

fn of_symbol(index: &Index, symbol: &Symbol) -> String {
    let file = &index.files[symbol.place.file];
    let heading = match symbol.meaning.signature() {
        Some(_) => usage(&symbol.name, &symbol.meaning),
        None => file.text.at(symbol.extent).lines().next().unwrap_or_default().into(),
    };
    let (line, _) = file.text.line_and_column(symbol.place.span.start);
    let name = file.path.file_name().unwrap_or_default().to_string_lossy();
    format!(
        "{}{}\n\n{} on line {} of {}.",
        fenced(&clip(&heading, WIDTH)),
        escaped(&symbol.meaning.documentation()),
        if symbol.is_parameter { "A parameter" } else { "Bound" },
        line + 1,
        escaped(&name),
    )
}

/// Of the innermost call among whose arguments the cursor is.
pub fn signature(index: &Index, offset: u32) -> Option<Json> {
    let around = index.calls.iter().filter(|call| {
        let start = call.token.end + 1;
        call.arguments.last().is_some_and(|(_, last)| touches(Span { start, end: last.end }, offset))
    });
    let call = around.max_by_key(|call| call.token.start)?;
    let (active, _) = call.arguments.iter().find(|(_, span)| offset <= span.end)?;
    let units = |text: &str| text.encode_utf16().count();
    let parameters = call.callee.parameters().into_iter().scan(units(call.name.spelling()), |end, name| {
        let start = *end + 1;
        *end = start + units(&name);
        Some(json!({ "label": [start, *end] }))
    });
    let signature = json!({
        "label": usage(&call.name, &call.callee),
        "documentation": call.callee.documentation(),
        "parameters": parameters.collect::<Json>(),
    });
    Some(json!({ "signatures": [signature], "activeSignature": 0, "activeParameter": active }))
}
