//! The shape of a script: its outline, its groups, the names of its arguments, and its layout.

use std::cmp::Reverse;
use std::iter::Peekable;

use serde_json::Value as Json;

use crate::tools::format::lay_out;
use crate::tools::lsp::file::{File, object, touches};
use crate::tools::lsp::index::{Index, Symbol};
use crate::value::Span;

/// An editor's JSON parser refuses to nest without end.
const DEEPEST: usize = 50;

/// The protocol's `SymbolKind`s and `InlayHintKind`.
const NAMESPACE: u8 = 3;
const FUNCTION: u8 = 12;
const PARAMETER: u8 = 2;

pub fn outline(index: &Index) -> Json {
    let is_listed = |symbol: &&Symbol| {
        symbol.place.file == 0 && (symbol.meaning.is_context() || symbol.meaning.signature().is_some())
    };
    let mut symbols: Vec<_> = index.symbols.iter().filter(is_listed).collect();
    symbols.sort_by_key(|symbol| (symbol.extent.start, Reverse(symbol.extent.end)));
    entries(index.file(), &mut symbols.into_iter().peekable(), u32::MAX, 0)
}

/// Takes the symbols that are over by `end`.
fn entries<'a>(
    file: &File,
    symbols: &mut Peekable<impl Iterator<Item = &'a Symbol>>,
    end: u32,
    depth: usize,
) -> Json {
    let mut listed = Vec::new();
    while let Some(symbol) = symbols.next_if(|symbol| symbol.extent.end <= end && depth < DEEPEST) {
        listed.push(object([
            ("name", symbol.name.name().into()),
            ("detail", symbol.meaning.parameters().join(" ").into()),
            ("kind", if symbol.meaning.is_context() { NAMESPACE } else { FUNCTION }.into()),
            ("range", file.text.range(symbol.extent)),
            ("selectionRange", file.text.range(symbol.place.span)),
            ("children", entries(file, symbols, symbol.extent.end, depth + 1)),
        ]));
    }
    listed.into()
}

/// The token at the cursor, and each group around it.
pub fn selection(index: &Index, offset: u32) -> Json {
    let mut around: Vec<_> = index.groups.iter().copied().filter(|span| touches(*span, offset)).collect();
    // Between two tokens that touch, the cursor is on the second.
    around.sort_by_key(|span| (span.end == offset, span.end - span.start));
    around.dedup_by(|outer, inner| outer == inner || outer.start > inner.start || outer.end < inner.end);
    around.truncate(DEEPEST);
    let range = |span| object([("range", index.file().text.range(span))]);
    let nested = around.into_iter().rev().map(range).reduce(|parent, mut child| {
        child["parent"] = parent;
        child
    });
    nested.unwrap_or_else(|| range(Span { start: offset, end: offset }))
}

/// An operator's are left out, since they would only say left and right.
pub fn argument_names(index: &Index, range: Span) -> Json {
    let mut hints = Vec::new();
    for call in index.calls.iter().filter(|call| call.name.name() == call.name.spelling()) {
        let shown = || call.arguments[..call.written].iter().filter(|(_, span)| touches(range, span.start));
        let names = if shown().next().is_some() { call.callee.parameters() } else { Vec::new() };
        hints.extend(
            shown().filter_map(|&(number, span)| Some((span.start, format!("{}:", names.get(number)?)))),
        );
    }
    hints.sort_by_key(|&(start, _)| start);
    let hint = |(start, label): (u32, String)| {
        let position = index.file().text.position(start);
        object([
            ("position", position),
            ("label", label.into()),
            ("kind", PARAMETER.into()),
            ("paddingRight", true.into()),
        ])
    };
    hints.into_iter().map(hint).collect()
}

/// An edit for each line that changes, so that the cursor and the line ends stay. None if the file does not load.
pub fn formatting(file: &File) -> Json {
    let text = &file.text;
    let Some(mut formatted) = lay_out(&file.source).filter(|_| file.error.is_none()) else {
        return Json::Null;
    };
    if text.contents.starts_with('\u{feff}') {
        formatted.insert(0, '\u{feff}');
    }
    let lines = formatted.split('\n').enumerate().map(|(number, new)| (text.line(number), new));
    lines.filter(|&(line, new)| text.at(line) != new).map(|(line, new)| text.edit(line, new)).collect()
}
