//! Makes `docs/words.md` from the declarations of the built-ins and the docstrings of the modules.

use std::rc::Rc;

use crate::eval::{Declaration, Family};
use crate::library::{RYE_MODULES, families, new_machine};
use crate::value::{Value, Word};
use crate::words::contexts::explaining::{argument_names, documentation};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/words.md");
const REGENERATE: &str = "UPDATE_DOCS=1 cargo test --lib reference";

const INTRODUCTION: &str = "\
Every built-in word, with its arguments and an example that the tests run. `help 'word` shows the same in the console.
An argument of the wrong type is a failure, or for a few words an error. The notes say:

| note | meaning |
| --- | --- |
| pure | It has no effects, and a `pfn` can see it. |
| takes a failure | Its first argument may be a [failure](language.md#failures-and-errors). |
| method of | It is chosen by the [kind](language.md#methods) of its first argument. |
| needs | It fails without that [capability](embedding.md#capabilities). |
";

struct Section {
    title: String,
    body: String,
}

/// Text as code in a cell of a table.
fn code(text: &str) -> String {
    let text = text.split('\n').map(str::trim).collect::<Vec<_>>().join(" ");
    if text.contains('`') { format!("`` {text} ``") } else { format!("`{text}`") }
}

fn row(cells: &[&str]) -> String {
    let cells: Vec<_> = cells.iter().map(|cell| cell.replace('|', r"\|")).collect();
    format!("| {} |\n", cells.join(" | "))
}

fn usage(context: Option<&str>, name: &str, value: &Value) -> String {
    let mut parts = argument_names(value);
    match (context, name.strip_prefix('_')) {
        (Some(context), _) => parts.insert(0, format!("{context}/{name}")),
        (_, Some(operator)) if !parts.is_empty() && !operator.starts_with(char::is_alphabetic) => {
            parts.insert(1, operator.into());
        }
        _ => parts.insert(0, name.into()),
    }
    code(&parts.join(" "))
}

fn notes(word: &Declaration) -> String {
    let capabilities: Vec<_> = word.capabilities.iter().map(|capability| capability.name()).collect();
    let notes = [
        (word.traits.pure, "pure".into()),
        (word.traits.handles_failure, "takes a failure".into()),
        (!word.kinds.is_empty(), format!("method of {}", word.kinds.join(", "))),
        (!capabilities.is_empty(), format!("needs {}", capabilities.join(", "))),
    ];
    notes.into_iter().filter_map(|(holds, note)| holds.then_some(note)).collect::<Vec<String>>().join("; ")
}

fn family_section(family: &Family) -> Section {
    let mut body = row(&["word", "does", "example", "notes"]) + &row(&["---"; 4]);
    for word in family.words {
        let usages = word
            .names
            .iter()
            .map(|name| usage(family.context, name, &Value::Builtin(Rc::new(word.builtin(name)))));
        let example = match word.example {
            (example, "") => code(example),
            (example, result) => format!("{} → {}", code(example), code(result)),
        };
        body += &row(&[&usages.collect::<Vec<_>>().join("<br>"), word.doc, &example, &notes(word)]);
    }
    Section { title: family.title.into(), body }
}

fn module_section(name: &str) -> Section {
    let mut m = new_machine();
    let top = m.context().clone();
    let Ok(Some(Value::Context(module))) = m.enter(&top, |m| m.lookup_loading(&Word::new(name))) else {
        panic!("`{name}` does not load");
    };
    let doc = module.doc().unwrap_or_else(|| panic!("`{name}` has no docstring"));
    let mut body = format!("{doc}\n\n{}{}", row(&["word", "does"]), row(&["---"; 2]));
    for (word, value) in module.entries().iter().filter(|(word, _)| !word.name().starts_with('_')) {
        assert_ne!(documentation(value), "", "`{name}/{word}` has no docstring");
        body += &row(&[&usage(Some(name), word.name(), value), documentation(value)]);
    }
    Section { title: format!("The {name} module"), body }
}

fn link_to(title: &str) -> String {
    let anchor =
        title.to_lowercase().replace(' ', "-").replace(|c: char| c != '-' && !c.is_alphanumeric(), "");
    format!("[{title}](#{anchor})")
}

fn page() -> String {
    let modules = RYE_MODULES.iter().map(|module| module_section(module.name));
    let sections: Vec<_> = families().map(family_section).chain(modules).collect();
    let contents: Vec<_> = sections.iter().map(|section| link_to(&section.title)).collect();
    let start = format!(
        "# Words\n\n<!-- Generated from the declarations by `{REGENERATE}`. -->\n\n{INTRODUCTION}\n{}\n",
        contents.join(" ·\n")
    );
    sections.iter().fold(start, |page, Section { title, body }| page + &format!("\n## {title}\n\n{body}"))
}

#[test]
fn the_page_of_words_is_up_to_date() {
    let page = page();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(PAGE, &page).unwrap();
    }
    let written = std::fs::read_to_string(PAGE).unwrap_or_default().replace("\r\n", "\n");
    assert!(written == page, "docs/words.md is stale; regenerate it with `{REGENERATE}`");
}
