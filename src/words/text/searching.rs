//! Finding text in a string, or a value in a block.

use crate::budget::{self, Refusal};
use crate::eval::{Outcome, Signal, words, wrong_type};
use crate::value::{Series, Text, Value};

words!(
    const FAMILY: Family = Family::new("Searching", Module::Base);

    /// Whether a string begins with another.
    #[word("has-prefix", pure)]
    #[example(r#"has-prefix "draft.md" "draft""#, "true")]
    fn has_prefix(text: Text, prefix: &str) -> Result<bool, Refusal> {
        Ok(text.read()?.starts_with(prefix))
    }

    /// Whether a string ends with another.
    #[word("has-suffix", pure)]
    #[example(r#"has-suffix "draft.md" ".txt""#, "false")]
    fn has_suffix(text: Text, suffix: &str) -> Result<bool, Refusal> {
        Ok(text.read()?.ends_with(suffix))
    }

    /// Whether a string holds a text, a block or list holds a value, or a dict has a key.
    #[word("contains", pure)]
    #[example("contains { 4 5 } 5", "true")]
    fn contains(haystack: &Value, needle: &Value) -> Outcome<bool> {
        match haystack {
            Value::String(text) => Ok(find_text(text, needle)?.is_some()),
            Value::Block(items) | Value::List(items) => Ok(find_item(items, needle)?.is_some()),
            Value::Dict(dict) => {
                let key = needle.as_key().ok_or_else(|| wrong_type("needle", "string or word", needle))?;
                Ok(dict.get(key).is_some())
            }
            other => Err(wrong_type("haystack", "string, block, list or dict", other)),
        }
    }

    /// Whether a block holds a flag by its short or long name, as a flag-word or as a string.
    #[word("contains\\flag", pure)]
    #[example(r#"contains\flag { "build" "--verbose" } -v|verbose"#, "true")]
    fn contains_flag(arguments: Series, flag: &Value) -> Outcome<bool> {
        let Value::Flag(names) = flag else { return Err(wrong_type("flag", "flagword", flag)) };
        let spelled =
            |dashes, name: &Option<Text>| name.as_ref().map(|name| format!("{dashes}{name}").into());
        for needle in
            [Some(flag.clone()), spelled("-", &names.short), spelled("--", &names.long)].iter().flatten()
        {
            if find_item(&arguments, needle)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The place of the first match, from 0. With no match, -1 for a string and a failure for a block.
    #[word("index?", pure)]
    #[example(r#"index? "banana" "na""#, "2")]
    fn index(haystack: &Value, needle: &Value) -> Outcome<i64> {
        match haystack {
            Value::String(text) => {
                Ok(find_text(text, needle)?.map_or(-1, |at| text[..at].chars().count() as i64))
            }
            Value::Block(items) => match find_item(items, needle)? {
                Some(index) => Ok(index as i64),
                None => Err(Signal::failure("the value is not in the block")),
            },
            other => Err(wrong_type("haystack", "string or block", other)),
        }
    }

    /// The place of the first match, from 1. With no match, 0 for a string and a failure for a block.
    #[word("position?", pure)]
    #[example("position? { 10 20 } 20", "2")]
    fn position(haystack: &Value, needle: &Value) -> Outcome<i64> {
        Ok(index(haystack, needle)? + 1)
    }
);

/// The byte offset of the first match.
fn find_text(text: &str, needle: &Value) -> Outcome<Option<usize>> {
    let Value::String(needle) = needle else { return Err(wrong_type("needle", "string", needle)) };
    budget::touch(text.len() + needle.len());
    Ok(memchr::memmem::find(text.as_bytes(), needle.read()?.as_bytes()))
}

fn find_item(items: &[Value], needle: &Value) -> Result<Option<usize>, Refusal> {
    for (index, item) in items.iter().enumerate() {
        budget::work(1)?;
        if item.equals(needle)? {
            return Ok(Some(index));
        }
    }
    Ok(None)
}
