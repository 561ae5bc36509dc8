//! The names that can be typed at a place. Looking them up runs no code.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use crate::eval::Machine;
use crate::modules::support::paths::working_folder;
use crate::value::{BuiltinAccess, Context, Value, Word};
use crate::words::contexts::explaining::{argument_names, documentation, summary};

const SUMMARY_WIDTH: usize = 120;

/// The words, methods and keys that a line can use.
pub struct Names {
    context: Context,
    /// The generic methods by name, those of the last result's kind first.
    methods: Vec<(Word, Value)>,
    fitting_methods: usize,
    keys: Vec<String>,
    folder: PathBuf,
}

/// What a word holds.
pub struct Description {
    /// The names of a function's arguments.
    pub arguments: Vec<String>,
    /// A function's documentation, or the start of any other value.
    pub about: String,
}

impl Names {
    pub(super) fn new(m: &mut Machine, context: Context, last_kind: Option<Word>) -> Self {
        let mut methods = if context.access() == BuiltinAccess::All { m.methods() } else { Vec::new() };
        let fits = |kind: &Word| Some(kind) == last_kind.as_ref();
        methods.sort_by_cached_key(|(kind, name, _)| (!fits(kind), name.to_string()));
        Self {
            context,
            fitting_methods: methods.iter().filter(|(kind, ..)| fits(kind)).count(),
            methods: methods.into_iter().map(|(_, name, method)| (name, method)).collect(),
            keys: m.keys().iter().map(|key| key.to_string()).collect(),
            folder: working_folder(m).unwrap_or_default(),
        }
    }

    /// The keys of the string context.
    pub fn keys(&self) -> Vec<String> {
        self.keys.clone()
    }

    /// Where relative paths start.
    pub fn working_folder(&self) -> &Path {
        &self.folder
    }

    /// The names that can follow the steps of a path, nearest first. After a link, the methods of the last
    /// result go before all.
    pub fn words(&self, path: &[&str], is_link: bool) -> Vec<String> {
        let own = |context: Context| sorted(context.bindings().iter().map(|(word, _)| word.to_string()));
        let mut names: Vec<_> = match self.follow(path) {
            Some(Value::Context(context)) if path.is_empty() => {
                let methods = self.methods.iter().map(|(name, _)| name.to_string());
                let fitting = methods.clone().take(if is_link { self.fitting_methods } else { 0 });
                fitting.chain(context.chain().flat_map(own)).chain(methods).collect()
            }
            // A path sees the built-in words too, but nobody means them.
            Some(Value::Context(context)) => {
                let ancestors = context.chain().skip(1).filter(|ancestor| ancestor.parent().is_some());
                let inherited = ancestors.take_while(|ancestor| !self.context.descends_from(ancestor));
                std::iter::once(context).chain(inherited).flat_map(own).collect()
            }
            Some(Value::Dict(dict)) => sorted(dict.iter().map(|(key, _)| key.to_string())),
            _ => Vec::new(),
        };
        let mut seen = HashSet::default();
        names.retain(|name| seen.insert(name.clone()));
        names
    }

    /// What the name after the steps of a path holds.
    pub fn describe(&self, path: &[&str], name: &str) -> Option<Description> {
        let method = || self.methods.iter().find(|(method, _)| path.is_empty() && method.name() == name);
        let value = self.follow(&[path, &[name]].concat()).or_else(|| Some(method()?.1.clone()))?;
        let about = if value.is_callable() {
            documentation(&value).into()
        } else {
            summary(&value, SUMMARY_WIDTH).ok()?
        };
        Some(Description { arguments: argument_names(&value), about })
    }

    fn follow(&self, path: &[&str]) -> Option<Value> {
        path.iter().try_fold(Value::from(self.context.clone()), |value, &step| {
            let next = match value {
                Value::Context(context) if step == "@" => context.parent().map(Value::from),
                Value::Context(context) => context.lookup(&Word::new(step)),
                Value::Dict(dict) => dict.get(step).cloned(),
                _ => None,
            };
            next.map(Value::into_plain)
        })
    }
}

fn sorted(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut names: Vec<_> = names.collect();
    names.sort_unstable();
    names
}
