//! The contexts and the keys of a session, for a display beside it. Looking at them runs no code.

use foldhash::HashSet;

use super::{Session, place};
use crate::value::{Context, Value};
use crate::words::contexts::explaining::{clip, summary};

const MOST_ROWS: usize = 500;
const DEEPEST: usize = 12;
const WIDTH: usize = 80;

/// A line of the tree of contexts.
pub struct Row {
    /// How many contexts it is inside.
    pub depth: usize,
    /// Its word.
    pub name: String,
    /// The start of what the word holds. A context whose words follow has none.
    pub value: Option<String>,
    /// Whether it is the console's context.
    pub is_current: bool,
}

struct Tree<'a> {
    current: &'a Context,
    listed: HashSet<usize>,
    rows: Vec<Row>,
}

impl Tree<'_> {
    /// Adds a context with its words, until there are `most` rows.
    fn add(&mut self, name: String, context: &Context, depth: usize, most: usize) {
        self.listed.insert(context.address());
        self.rows.push(Row { depth, name, value: None, is_current: context.is_same(self.current) });
        for (word, value) in context.entries() {
            let name = clip(word.name(), WIDTH);
            let leaf = |name, value| Row { depth: depth + 1, name, value: Some(value), is_current: false };
            match value {
                _ if self.rows.len() >= most => return self.rows.push(leaf("…".into(), String::new())),
                Value::Context(inner) if depth < DEEPEST && !self.listed.contains(&inner.address()) => {
                    self.add(name, &inner, depth + 1, most);
                }
                _ => self.rows.push(leaf(name, summary(&value, WIDTH).unwrap_or_else(|_| "…".into()))),
            }
        }
    }
}

impl Session<'_, '_> {
    /// The top context with all below it, and then the current one if it is not among those.
    pub fn tree(&self) -> Vec<Row> {
        let mut tree = Tree { current: &self.context, listed: HashSet::default(), rows: Vec::new() };
        for context in [&self.home, &self.context] {
            if !tree.listed.contains(&context.address()) {
                let most = tree.rows.len() + MOST_ROWS;
                tree.add(place::name(context, &self.home, self.m.root()), context, 0, most);
            }
        }
        tree.rows
    }

    /// The keys of the string context, each with the start of its text as it was stored.
    pub fn keys(&self) -> Vec<(String, String)> {
        let keys = self.m.keys().into_iter().take(MOST_ROWS);
        keys.filter_map(|key| Some((key.to_string(), clip(&self.m.key(&key)?, WIDTH)))).collect()
    }
}
