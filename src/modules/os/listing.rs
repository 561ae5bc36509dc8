//! Reading folders, one at a time or by a pattern.

use std::path::{Path, PathBuf};

use crate::budget::{self, Charge};
use crate::eval::{Machine, Outcome, Param, failure, wrong_type};
use crate::modules::support::paths::{self, cannot};
use crate::value::{Text, Value};
use crate::words::text::Regexp;

pub struct Entry {
    pub name: Text,
    pub is_folder: bool,
}

/// The entries of a folder, sorted by name.
pub fn entries(m: &mut Machine, folder: &Path) -> Outcome<Vec<Entry>> {
    let name = folder.to_string_lossy();
    let refused = cannot("list", &name);
    let mut entries = Vec::new();
    for entry in paths::resolve(m, folder)?.read_dir().map_err(refused)? {
        budget::work(1)?;
        let entry = entry.map_err(refused)?;
        let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
        entries.push(Entry { name: entry.file_name().to_string_lossy().as_ref().into(), is_folder });
    }
    entries.sort_unstable_by(|a, b| a.name.as_str().cmp(&b.name));
    Ok(entries)
}

/// Whether a name contains a string or matches a regexp.
pub fn name_filter(filter: &Value) -> Outcome<impl Fn(&str) -> Outcome<bool>> {
    if !matches!(filter, Value::String(_)) && <&Regexp>::from_value(&mut filter.clone()).is_err() {
        return Err(wrong_type("filter", "string or regexp", filter));
    }
    Ok(move |name: &str| match filter {
        Value::Native(native) if let Some(regexp) = native.get::<Regexp>() => regexp.is_match(name),
        _ => Ok(filter.as_key().is_some_and(|part| name.contains(part.as_str()))),
    })
}

/// The paths that a pattern matches, in order.
pub fn glob(m: &mut Machine, pattern: &str) -> Outcome<Vec<PathBuf>> {
    if pattern.is_empty() {
        return Ok(Vec::new());
    }
    let (mut found, scratch) = (vec![paths::working_folder(m)?], Charge::default());
    for component in Path::new(pattern).iter() {
        budget::work(found.len())?;
        let Some(wildcard) = wildcard(&component.to_string_lossy())? else {
            found.iter_mut().for_each(|path| path.push(component));
            continue;
        };
        for folder in std::mem::take(&mut found) {
            for entry in or_nothing(entries(m, &folder))?.unwrap_or_default() {
                if wildcard.is_match(&entry.name)? {
                    scratch.add(folder.as_os_str().len() + entry.name.len() + 2 * size_of::<PathBuf>());
                    found.push(folder.join(&*entry.name));
                }
            }
        }
    }
    found.retain(|path| paths::resolve_entry(m, path).is_ok_and(|entry| entry.symlink_metadata().is_ok()));
    budget::checkpoint()?;
    Ok(found)
}

/// Drops a failure, and lets a limit pass.
fn or_nothing<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(signal) if matches!(signal.stop(), crate::eval::Stop::Failure(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// The regexp for one component of a pattern, unless that is a plain name.
fn wildcard(component: &str) -> Outcome<Option<Regexp>> {
    if !component.contains(['*', '?', '[', '\\']) {
        return Ok(None);
    }
    let (mut pattern, mut characters, mut is_in_class) = (Text::from("(?s)^"), component.chars(), false);
    while let Some(character) = characters.next() {
        let literal = |character: char| regex_syntax::escape(character.encode_utf8(&mut [0; 4]));
        pattern.push_str(&match (character, is_in_class) {
            ('\\', _) => characters.next().map(literal).unwrap_or_default(),
            ('*', false) => ".*".into(),
            ('?', false) => ".".into(),
            ('[', false) | (']' | '-' | '^', true) => {
                is_in_class = character != ']';
                character.into()
            }
            _ => literal(character),
        })?;
    }
    pattern.push_str("$")?;
    let regexp = or_nothing(Regexp::compile(pattern))?;
    regexp.map(Some).ok_or_else(|| failure!("`{component:.80}` is not a valid pattern"))
}
