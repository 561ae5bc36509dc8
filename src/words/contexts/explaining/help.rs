//! Arguments, documentation and examples.

use super::{Style, VALUE_WIDTH, argument_names, documentation, styled, summary};
use crate::budget;
use crate::eval::{Machine, Outcome, failure};
use crate::value::{BuiltinAccess, Value, Word};

/// Something that code here can name.
struct Topic {
    word: Word,
    /// As it is written: `math/sqrt`.
    name: String,
    /// The kind of which it is a method.
    kind: Option<Word>,
    value: Value,
}

/// The visible words, the words of the visible contexts, and the generic methods.
fn topics(m: &mut Machine) -> Outcome<Vec<Topic>> {
    m.load_modules()?;
    let visible = m.context().visible();
    let (mut topics, charge) = (Vec::new(), budget::Charge::new(0));
    let mut add = |name: String, word, kind, value| {
        charge.add(2 * size_of::<Topic>() + name.len());
        topics.push(Topic { word, name, kind, value });
        budget::work(1)
    };
    for (word, value) in &visible {
        add(word.spelling().into(), word.clone(), None, value.clone())?;
    }
    for (holder, value) in &visible {
        let Value::Context(context) = value else { continue };
        if !m.context().descends_from(context) {
            for (word, value) in context.entries().into_iter().filter(|(word, _)| !is_private(word.name())) {
                add(format!("{holder}/{word}"), word, None, value)?;
            }
        }
    }
    if m.context().access() == BuiltinAccess::All {
        for (kind, word, value) in m.methods() {
            add(word.to_string(), word, Some(kind), value)?;
        }
    }
    Ok(topics)
}

impl Topic {
    fn title(&self, m: &Machine) -> String {
        let kind = self.kind.as_ref().map(|kind| styled(m, Style::Faint, &format!("  (method of {kind})")));
        usage(m, &self.name, &self.value) + &kind.unwrap_or_default()
    }
}

fn usage(m: &Machine, name: &str, value: &Value) -> String {
    argument_names(value).iter().fold(styled(m, Style::Name, name), |usage, argument| usage + " " + argument)
}

/// One line on what a value is for, or else on what it is.
fn about(value: &Value) -> Outcome<String> {
    Ok(match value {
        Value::Context(context) if let Some(doc) = context.doc().filter(|doc| !doc.is_empty()) => {
            doc.to_string()
        }
        _ if !documentation(value).is_empty() => documentation(value).into(),
        _ => summary(value, VALUE_WIDTH)?,
    })
}

/// A module's own helpers start with `_`, as operators do, but go on with a letter.
fn is_private(name: &str) -> bool {
    name.strip_prefix('_').is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}

fn print_details(m: &mut Machine, title: &str, value: &Value) -> Outcome<()> {
    m.print(&format!("{title}\n  {}\n", about(value)?))?;
    match value {
        Value::Builtin(builtin) if !builtin.example.0.is_empty() => {
            let (code, result) = builtin.example;
            m.print(&format!(
                "Example:\n  {code}\n  {}\n",
                styled(m, Style::Faint, &format!("; gives {result}"))
            ))
        }
        Value::Context(context) => {
            let mut names: Vec<_> = context.bindings().iter().map(|(word, _)| word.to_string()).collect();
            names.retain(|name| !is_private(name));
            names.sort_unstable();
            m.print(&format!("Words:\n  {}\n", names.join(" ")))
        }
        _ => Ok(()),
    }
}

pub fn explain_value(m: &mut Machine, name: &str, value: &Value) -> Outcome<()> {
    print_details(m, &usage(m, name, value), value)
}

/// Explains what the word holds here, or else each method and each word of a context that has its name.
pub fn explain(m: &mut Machine, word: &Word) -> Outcome<()> {
    let _scratch = budget::Charge::reserved(2 * word.name().len())?;
    let operator = Word::new(&format!("_{word}"));
    if let Some(value) = m.lookup_loading(word)?.or_else(|| m.lookup(&operator)) {
        return explain_value(m, word.spelling(), &value);
    }
    let mut topics = topics(m)?;
    topics.retain(|topic| topic.word == *word || topic.name == word.name());
    if topics.is_empty() {
        return Err(failure!("the word `{word:.200}` is not bound; `help \"{word:.200}\"` searches for it"));
    }
    topics.iter().try_for_each(|topic| print_details(m, &topic.title(m), &topic.value))
}

/// Lists the words whose name has the text, and then those whose documentation has, in any case.
pub fn search(m: &mut Machine, text: &str) -> Outcome<()> {
    let _scratch = budget::Charge::reserved(text.len().saturating_mul(2))?;
    let (wanted, mut has_found, topics) = (text.to_lowercase(), false, topics(m)?);
    for is_by_name in [true, false] {
        for topic in &topics {
            let has_text = |text: &str| {
                budget::work(1 + text.len() / 64).map(|()| text.to_lowercase().contains(&wanted))
            };
            if has_text(&topic.name)? == is_by_name && (is_by_name || has_text(documentation(&topic.value))?)
            {
                has_found = true;
                m.print(&format!("{}\n  {}\n", topic.title(m), about(&topic.value)?))?;
            }
        }
    }
    if has_found {
        Ok(())
    } else {
        m.print(&format!("No word's name or documentation has \"{text:.80}\".\n"))
    }
}
