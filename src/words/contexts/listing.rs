//! Listing the words of a context and the methods of a kind.

use super::explaining::inspected_start;
use crate::budget;
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::value::{Context, Items, Text, Value, Word};

const LONGEST_AT_CONSOLE: usize = 400;

fn print_entry(m: &mut Machine, indent: &str, word: &Word, shown: &str) -> Outcome<()> {
    budget::work(1)?;
    let (on, off) = if m.prints_in_colour() { ("\x1b[1;36m", "\x1b[0m") } else { ("", "") };
    m.print(&format!("{indent}{on}{word}{off}: "))?;
    m.print(shown)?;
    m.print("\n")
}

/// The inspected form, of which a console's screen gets only the start.
fn shown(m: &Machine, value: &Value) -> Outcome<Text> {
    if !(m.is_console && m.prints_to_terminal()) {
        return Ok(value.inspected()?);
    }
    let mut start = inspected_start(value, LONGEST_AT_CONSOLE)?;
    if start.chars().count() == LONGEST_AT_CONSOLE {
        start.push('…');
    }
    Ok(start.into())
}

/// Whether a binding passes the filter of `lc\`. Void lets all pass.
fn passes(m: &mut Machine, filter: &Value, word: &Word, value: &Value) -> Outcome<bool> {
    match filter {
        Value::String(part) => Ok(word.name().contains(part.as_str())),
        Value::Word(wanted) => Ok(value.type_name() == wanted.name()),
        Value::Native(_) => {
            let is_match = m.method(&Word::new("regexp"), &Word::new("Is-match")).unwrap_or_default();
            Ok(m.call(&is_match, [filter.clone(), word.text().clone().into()])?.is_truthy())
        }
        _ => Ok(true),
    }
}

/// Lists a context, and gives the current one.
fn list(m: &mut Machine, context: Option<Context>, filter: &Value) -> Outcome<Context> {
    m.print("Context:\n")?;
    let Some(context) = context else { return Ok(m.context().clone()) };
    if context.is_same(m.root()) {
        m.load_modules()?;
    }
    if let Some(doc) = context.doc().filter(|doc| !doc.is_empty()) {
        ["\"", &doc, "\"\n"].into_iter().try_for_each(|part| m.print(part))?;
    }
    let mut entries = context.entries();
    entries.sort_by(|(a, _), (b, _)| a.name().cmp(b.name()));
    for (word, value) in entries {
        if !passes(m, filter, &word, &value)? {
            continue;
        }
        let is_itself = matches!(&value, Value::Context(inner) if inner.is_same(&context));
        let shown = if is_itself { "[self reference]".into() } else { shown(m, &value)? };
        print_entry(m, " ", &word, &shown)?;
    }
    Ok(m.context().clone())
}

/// Lists what `choose` picks for the current context, or for the one that is given in place of a filter.
fn list_filtered(
    m: &mut Machine,
    filter: &Value,
    choose: fn(&Context) -> Option<Context>,
) -> Outcome<Context> {
    match filter {
        Value::Context(context) => return list(m, choose(context), &Value::Void),
        Value::String(_) => {}
        Value::Native(native) if native.kind() == "regexp" => {}
        Value::Word(word) if ["function", "builtin", "context"].contains(&word.name()) => {}
        Value::Word(word) => {
            return Err(failure!(
                "a listing can be filtered by 'function, 'builtin or 'context, not '{word}"
            ));
        }
        other => return Err(wrong_type("filter", "string, regexp, word or context", other)),
    }
    list(m, choose(m.context()), filter)
}

fn list_methods(m: &mut Machine, subject: &Value, part: &str) -> Outcome<()> {
    let kind = if let Value::Word(kind) = subject { Some(kind.clone()) } else { subject.kind() };
    m.print(&format!("Methods ({}):\n", kind.as_ref().map_or("", Word::name)))?;
    let mut methods = m
        .methods()
        .into_iter()
        .filter(|(of, name, _)| Some(of) == kind.as_ref() && name.name().contains(part));
    methods.try_for_each(|(_, name, method)| print_entry(m, " ", &name, &method.inspected()?))
}

fn search_methods(m: &mut Machine, part: &str) -> Outcome<()> {
    ["All matching methods for filter \"", part, "\":\n"].into_iter().try_for_each(|piece| m.print(piece))?;
    let mut methods = m.methods();
    methods.retain(|(_, name, _)| name.name().contains(part));
    for of_kind in methods.chunk_by(|a, b| a.0 == b.0) {
        m.print(&format!("\nKind: {}\n", of_kind[0].0))?;
        of_kind.iter().try_for_each(|(_, name, method)| print_entry(m, "  ", name, &method.inspected()?))?;
    }
    if methods.is_empty() { m.print("  (no matching methods found)\n") } else { Ok(()) }
}

words!(
    const FAMILY: Family = Family::new("Listing", Module::Base);

    /// Lists the current context.
    #[word("lc" | "ls", pure)]
    #[example("a: 1  capture-stdout { lc }", r#""Context:\n a: [Integer: 1]\n""#)]
    fn list_current(m: &mut Machine) -> Outcome<Context> {
        list(m, Some(m.context().clone()), &Value::Void)
    }

    /// Lists the current context's parent.
    #[word("lcp" | "lsp")]
    #[example("a: 1  private { capture-stdout { lcp } }", r#""Context:\n a: [Integer: 1]\n""#)]
    fn list_parent(m: &mut Machine) -> Outcome<Context> {
        list(m, m.context().parent(), &Value::Void)
    }

    /// Lists the words here that match a string, a regexp or a type; or lists a given context.
    #[word("lc\\" | "ls\\")]
    #[example(r#"a: 1  b: 2  capture-stdout { lc\ "b" }"#, r#""Context:\n b: [Integer: 2]\n""#)]
    fn list_current_filtered(m: &mut Machine, filter: &Value) -> Outcome<Context> {
        list_filtered(m, filter, |context| Some(context.clone()))
    }

    /// As `lc\`, for the parent.
    #[word("lcp\\" | "lsp\\")]
    #[example(r#"capture-stdout { lcp\ "upper" } |contains "BFunction""#, "true")]
    fn list_parent_filtered(m: &mut Machine, filter: &Value) -> Outcome<Context> {
        list_filtered(m, filter, |context| context.parent())
    }

    /// Gives a block of the current context's own words.
    #[word("lc\\data")]
    #[example(r"b: 1  a: 2  lc\data", "{ b a }")]
    fn own_words(m: &mut Machine) -> Outcome<Items> {
        words_of(m, m.context().clone())
    }

    /// Gives a block of a context's own words.
    #[word("lc\\data\\")]
    #[example(r"lc\data\ context { x: 1 y: 2 }", "{ x y }")]
    fn words_of(m: &mut Machine, context: Context) -> Outcome<Items> {
        if context.is_same(m.root()) {
            m.load_modules()?;
        }
        Ok(Items::collect(context.bindings().into_iter().map(|(word, _)| word.into()))?)
    }

    /// Lists the kinds that have generic methods.
    #[word("lk")]
    #[example(r#"capture-stdout { lk } |contains "file-uri""#, "true")]
    fn list_kinds(m: &mut Machine) -> Outcome<()> {
        list_kinds_filtered(m, "")
    }

    /// Lists the kinds whose name contains a text.
    #[word("lk\\")]
    #[example(r#"capture-stdout { lk\ "regexp" }"#, r#""Kinds:\n regexp\n""#)]
    fn list_kinds_filtered(m: &mut Machine, text: &str) -> Outcome<()> {
        m.print("Kinds:\n")?;
        let mut kinds: Vec<_> = m.methods().into_iter().map(|(kind, ..)| kind).collect();
        kinds.dedup();
        kinds
            .iter()
            .filter(|kind| kind.name().contains(text))
            .try_for_each(|kind| m.print(&format!(" {kind}\n")))
    }

    /// Lists the methods of a kind or of a value's kind, or those whose name contains a text.
    #[word("lg")]
    #[example(r#"capture-stdout { lg 'regexp } |contains "Is-match""#, "true")]
    fn list_generic(m: &mut Machine, subject: Value) -> Outcome {
        match &subject {
            Value::String(part) => search_methods(m, part).map(Value::from),
            Value::Word(_) => list_methods(m, &subject, "").map(Value::from),
            _ => list_methods(m, &subject, "").map(|()| subject),
        }
    }

    /// Lists the methods of a kind whose name contains a text.
    #[word("lg\\")]
    #[example(r#"capture-stdout { lg\ 'regexp "nothing" }"#, r#""Methods (regexp):\n""#)]
    fn list_generic_filtered(m: &mut Machine, subject: Value, text: &str) -> Outcome<()> {
        list_methods(m, &subject, text)
    }
);
