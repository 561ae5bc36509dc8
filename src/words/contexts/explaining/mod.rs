//! Words that explain a word, a lookup or a nest of contexts to a person.

mod brief;
mod chain;
mod help;
mod tree;

pub use brief::{argument_names, clip, documentation, inspected_start, summary};

use crate::eval::{Machine, Outcome, words, wrong_type};
use crate::value::Value;

/// The columns that a value may take in a line of an explanation.
const VALUE_WIDTH: usize = 48;

#[derive(Clone, Copy)]
enum Style {
    Name,
    Winner,
    Faint,
}

fn styled(m: &Machine, style: Style, text: &str) -> String {
    let code = match style {
        Style::Name => "1;36",
        Style::Winner => "1;32",
        Style::Faint => "2",
    };
    if m.prints_in_colour() { format!("\x1b[{code}m{text}\x1b[0m") } else { text.into() }
}

words!(
    const FAMILY: Family = Family::new("Explaining words and contexts", Module::Base);

    /// Draws the contexts from here to the root, with the binding of a word that wins and those that it shadows.
    #[word("why")]
    #[example(r#"a: 1  private { a: 2  capture-stdout { why 'a } } |contains "shadowed""#, "true")]
    fn why(m: &mut Machine, word: &Value) -> Outcome<()> {
        chain::draw(m, word.as_any_word().ok_or_else(|| wrong_type("word", "word", word))?)
    }

    /// Draws the contexts that are nested in the current one, with their words.
    #[word("lc\\tree")]
    #[example(
        r"box: context { n: 1 }  capture-stdout { lc\tree }",
        r#"".\n└─ box/\n   └─ n: [Integer: 1]\n""#
    )]
    fn draw_tree(m: &mut Machine) -> Outcome<()> {
        tree::draw(m)
    }

    /// Explains a word or a function, or searches the names and documentation of all words for a text.
    #[word("help")]
    #[example(r#"capture-stdout { help 'upper } |contains "Example""#, "true")]
    fn explain(m: &mut Machine, topic: &Value) -> Outcome<()> {
        match topic {
            Value::String(text) => help::search(m, text),
            Value::Builtin(builtin) => help::explain_value(m, &builtin.name, topic),
            Value::Function(_) | Value::Partial(_) | Value::Context(_) => {
                help::explain_value(m, topic.type_name(), topic)
            }
            _ => help::explain(
                m,
                topic.as_any_word().ok_or_else(|| wrong_type("topic", "word, string or function", topic))?,
            ),
        }
    }
);
