//! Lines that other consoles understand, and that would only fail here.

use crate::value::spelling::is_name;
use crate::value::{Context, Value, Word};

/// The line that was meant, if it is another. A word that the user has bound keeps its meaning.
pub fn meant(line: &str, context: &Context, root: &Context) -> Option<String> {
    let words: Vec<_> = line.split_whitespace().take(3).collect();
    if context.holder(&Word::new(words.first()?)).is_some_and(|holder| !holder.is_same(root)) {
        return None;
    }
    let value = |name: &str| context.lookup(&Word::new(name));
    Some(match words[..] {
        ["quit" | "exit" | "quit()" | "exit()" | ":q"] => "exit 0".into(),
        ["cc" | "cd", ".."] => "ccp".into(),
        ["?"] => "help".into(),
        ["?", topic] if is_name(topic) => format!("help '{topic}"),
        ["help", topic]
            if is_name(topic)
                && !matches!(value(topic), Some(Value::Word(_) | Value::String(_) | Value::Context(_))) =>
        {
            format!("help '{topic}")
        }
        ["help", path] if path.contains('/') && path.split('/').all(is_name) => format!("help ?{path}"),
        ["why", name] if is_name(name) && !matches!(value(name), Some(Value::Word(_))) => {
            format!("why '{name}")
        }
        _ => return None,
    })
}
