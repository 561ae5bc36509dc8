//! The checker's findings, and the fixes for them.

use serde_json::{Value as Json, json};

use crate::tools::check::{Survey, Use};
use crate::tools::lsp::file::{File, overlaps};
use crate::value::{Map, Position, Span};

const ERROR: u8 = 1;
const WARNING: u8 = 2;
const MOST_SHOWN: usize = 1000;
/// The search for a near word is slow. Beyond this many different words it is left to the quick fix.
const MOST_SUGGESTIONS: usize = 12;

fn diagnostic(file: &File, severity: u8, span: Span, message: &str, help: Option<&str>) -> Json {
    let message = help.map_or_else(|| message.into(), |help| format!("{message}\nhelp: {help}"));
    json!({ "range": file.text.range(span), "severity": severity, "source": "secale", "message": message })
}

/// A place in an imported file is shown at the start of this one.
fn span_in(file: &File, position: Option<&Position>) -> Span {
    position.filter(|it| *it.source.name == file.path.to_string_lossy()).map(|it| it.span).unwrap_or_default()
}

pub fn of(file: &File, survey: Option<Survey>) -> Json {
    let mut found = Vec::from_iter(file.error.iter().map(|error| {
        let bytes = error.location().map(|location| location.span()).unwrap_or_default();
        let span = Span { start: bytes.start as u32, end: bytes.end as u32 };
        diagnostic(file, ERROR, span, error.message(), error.0.help.as_deref())
    }));
    let Some(survey) = survey else { return found.into() };
    found.extend(survey.broken.iter().map(|(position, error)| {
        diagnostic(file, ERROR, span_in(file, position.as_ref()), &error.to_string(), error.0.help.as_deref())
    }));
    found.extend(survey.lints.iter().take(MOST_SHOWN).filter_map(|lint| {
        let (problem, span) = (lint.problem.error_value()?, span_in(file, lint.position.as_ref()));
        Some(diagnostic(file, WARNING, span, &problem.message, problem.trail.borrow().help.as_deref()))
    }));
    let mut suggestions = Map::default();
    found.extend(survey.unbound.iter().take(MOST_SHOWN).map(|used| {
        let has_time = suggestions.len() < MOST_SUGGESTIONS;
        let suggestion = (suggestions.entry((&used.word, &used.within)))
            .or_insert_with(|| has_time.then(|| survey.suggestion(used)).flatten());
        unbound(file, used, suggestion.as_ref().map(|suggestion| &*suggestion.help))
    }));
    found.into()
}

fn unbound(file: &File, used: &Use, help: Option<&str>) -> Json {
    diagnostic(file, WARNING, span_in(file, used.position.as_ref()), &used.complaint(), help)
}

pub fn fixes(file: &File, survey: &Survey, range: Span) -> Json {
    let token = |used: &Use| span_in(file, used.position.as_ref());
    let fix = |used: &Use| {
        let (suggestion, written) = (survey.suggestion(used)?, file.text.at(token(used)));
        let (old, new) = (used.word.spelling(), suggestion.replacement?);
        // Only the name changes: `.uper` keeps its dot, and `math/sqr` its context.
        let from = if used.within.is_some() { written.find('/')? } else { 0 };
        let start = token(used).start + (from + written[from..].find(old)?) as u32;
        let edit = file.text.edit(Span { start, end: start + old.len() as u32 }, &new);
        Some(json!({
            "title": format!("Change `{old}` to `{new}`"),
            "kind": "quickfix",
            "isPreferred": true,
            "diagnostics": [unbound(file, used, Some(&suggestion.help))],
            "edit": { "changes": { &file.uri: [edit] } },
        }))
    };
    survey
        .unbound
        .iter()
        .filter(|used| overlaps(token(used), range))
        .take(MOST_SUGGESTIONS)
        .filter_map(fix)
        .collect()
}
