//! Persistent contexts: contexts whose words live in a file.
//!
//! All of a store is in memory as ordinary values, so reading costs nothing. The [`graph`] knows which contexts, refs
//! and matrices are its parts. Each word, and the head of each part, is an [`entry`] with a row of its own in the
//! [`file`], in the [`format`] that every release must read. A change therefore writes only what it has touched. The
//! [`opening`] makes changes transactions, with a [`journal`] to undo them, and [`intake`] applies the commits of others.

mod decode;
mod encode;
mod entry;
mod file;
mod format;
mod graph;
mod intake;
mod journal;
mod opening;

use super::FILES;
use crate::eval::{Machine, Outcome, words, wrong_type};
use crate::value::{Context, Text, Value};

fn name_of<'a>(path: &'a Value, parameter: &'static str) -> Outcome<&'a Text> {
    match path {
        Value::Uri(uri) if uri.is_file() => Ok(&uri.body),
        Value::String(name) => Ok(name),
        other => Err(wrong_type(parameter, "file uri or string", other)),
    }
}

words!(
    const FAMILY: Family = Family::new("Persistent contexts", Module::Io);

    /// Opens or creates a file, and gives a context whose own words live in it.
    #[word("persistent-context", needs(FILES))]
    #[example(r"loop 2 { do\inside persistent-context %shop.db { visits: 0  inc! 'visits } }", "2")]
    fn open(m: &mut Machine, path: &Value) -> Outcome<Context> {
        opening::open(m, name_of(path, "path")?)
    }

    /// Writes what is committed in a store to a new file, while it is in use, and gives the store.
    #[word("backup", needs(FILES))]
    #[example(r"do\inside backup persistent-context %mill.db %copy.db { n:: 1 }  length? persistent-context %copy.db", "0")]
    fn back_up(m: &mut Machine, store: Value, file: &Value) -> Outcome {
        opening::back_up(m, &store, name_of(file, "file")?).map(|()| store)
    }
);
