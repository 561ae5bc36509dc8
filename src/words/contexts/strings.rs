//! The store of text in which `#key#` expands. Each word also has the name that Gentee gives it.

use crate::budget;
use crate::context::strings;
use crate::eval::{Machine, Outcome, params, words, wrong_type};
use crate::value::{Context, Items, Series, Text, TextBuf, Value, Word};
use crate::words::text::encodings::push_html;

struct Key(Text);

params! {
    Key, "string or word" { Value::String(key) => Self(key), Value::Word(key) => Self(key.text().clone()) }
}

/// The text for a value that can be stored.
fn stored(value: &Value) -> Option<Text> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Decimal(decimal) => Some(decimal.shortest().into()),
        Value::Integer(_) | Value::True | Value::False => value.printed().ok(),
        Value::Ref(cell) => stored(&cell.get()),
        _ => None,
    }
}

words!(
    const FAMILY: Family = Family::new("The string context", Module::Base);

    /// Stores a value as text under a key, and gives that text. `key #= value` is short for it.
    #[word("ctx-set" | "CtxSet" | "CtxSetBool" | "CtxSetFloat", strict_types)]
    #[example(r#"ctx-set "port" 80"#, r#""80""#)]
    fn set(m: &mut Machine, key: Key, value: &Value) -> Outcome<Text> {
        let text =
            stored(value).ok_or_else(|| wrong_type("value", "string, integer, decimal or boolean", value))?;
        m.set_key(key.0, text.clone()).map(|()| text)
    }

    /// Gives a key's text, expanded. `#key` is short for it.
    #[word("ctx-get" | "CtxGet", strict_types)]
    #[example(r#"host #= "a.org"  url #= "https://#host#"  ctx-get "url""#, r#""https://a.org""#)]
    fn get(m: &mut Machine, key: Key) -> Outcome<Text> {
        // The key is copied, however long it is.
        crate::budget::reserve(key.0.read()?.len())?;
        Ok(m.reading_keys(|m| {
            strings::expand(&m.key(&key.0).unwrap_or_default(), Some(&key.0), &|key| m.key(key))
        })?)
    }

    /// Gives a key's text as it was stored.
    #[word("ctx-value" | "CtxValue", strict_types)]
    #[example(r#"url #= "https://#host#"  ctx-value "url""#, r#""https://#host#""#)]
    fn value(m: &mut Machine, key: Key) -> Text {
        m.reading_keys(|m| m.key(&key.0)).unwrap_or_default()
    }

    /// Tells whether a key is set.
    #[word("ctx-is" | "CtxIs", strict_types)]
    #[example(r#"name #= ""  ctx-is "name""#, "true")]
    fn is_set(m: &mut Machine, key: Key) -> bool {
        m.key(&key.0).is_some()
    }

    /// Fills in each `#key#` of a text. `## text` is short for it.
    #[word("ctx" | "Ctx", strict_types)]
    #[example(r#"name #= "Ada"  ctx "Hi, #name#!""#, r#""Hi, Ada!""#)]
    fn expand(m: &mut Machine, text: &str) -> Outcome<Text> {
        m.expand(text)
    }

    /// Fills in each `#key#` of a page. A value is escaped for HTML and not expanded, so it stays the text that it is.
    #[word("ctx\\html", strict_types)]
    #[example(r##"name #= "<b>#pin#"  pin #= 1  ctx\html "<p>#name#""##, r##""<p>&lt;b&gt;#pin#""##)]
    fn fill_page(m: &mut Machine, text: &str) -> Outcome<TextBuf> {
        Ok(m.reading_keys(|m| strings::fill_once(text, &|key| m.key(key), push_html))?)
    }

    /// Removes a key from the innermost scope, and tells whether it was there.
    #[word("ctx-unset", strict_types)]
    #[example("a #= 1  ctx-unset 'a", "true")]
    fn unset(m: &mut Machine, key: Key) -> bool {
        m.unset_key(&key.0)
    }

    /// Gives the visible keys, sorted.
    #[word("ctx-keys")]
    #[example("b #= 1  a #= 2  ctx-keys", r#"{ "a" "b" }"#)]
    fn keys(m: &mut Machine) -> Outcome<Items> {
        Ok(Items::collect(m.keys().into_iter().map(Value::from))?)
    }

    /// Stores each entry of a dict, or each own word of a context, whose value can be stored.
    #[word("ctx-load", strict_types)]
    #[example("ctx-load context { port: 80 }  #port", r#""80""#)]
    fn load(m: &mut Machine, source: Value) -> Outcome {
        let mut store = |key: &Text, value: &Value| {
            budget::work(1)?;
            stored(value).map_or(Ok(()), |text| m.set_key(key.clone(), text))
        };
        match source.clone().into_plain() {
            Value::Dict(dict) => dict.iter().try_for_each(|(key, value)| store(key, value))?,
            Value::Context(context) => {
                context.entries().iter().try_for_each(|(word, value)| store(word.text(), value))?
            }
            other => return Err(wrong_type("source", "dict or context", &other)),
        }
        Ok(source)
    }

    /// Runs a block over a new scope of keys, which sees the outer ones and is then dropped.
    #[word("ctx-scope", strict_types, code("block"))]
    #[example("a #= 1  ctx-scope { a #= 2 }  #a", r#""1""#)]
    fn scope(m: &mut Machine, block: Series) -> Outcome {
        m.with_key_scope(|m| m.run(&block))
    }

    /// Expands a text, taking each key first from the words that a context sees.
    #[word("ctx\\in", strict_types)]
    #[example(r#"ctx\in context { name: "Ada" } "Hi, #name#!""#, r#""Hi, Ada!""#)]
    fn expand_in(m: &mut Machine, context: Context, text: &str) -> Outcome<Text> {
        let own = |key: &str| context.lookup(&Word::new(key)).as_ref().and_then(stored);
        Ok(m.reading_keys(|m| strings::expand(text, None, &|key| own(key).or_else(|| m.key(key))))?)
    }

    /// Lists the string context.
    #[word("lcs")]
    #[example("a #= 1  capture-stdout { lcs }", r#""String context:\n a: 1\n""#)]
    fn list(m: &mut Machine) -> Outcome<()> {
        m.print("String context:\n")?;
        m.keys().into_iter().try_for_each(|key| {
            budget::work(1)?;
            [" ", &key, ": ", &m.key(&key).unwrap_or_default(), "\n"]
                .into_iter()
                .try_for_each(|part| m.print(part))
        })
    }
);
