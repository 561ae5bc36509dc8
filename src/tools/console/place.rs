//! Names a context by the path that leads to it.

use std::collections::VecDeque;

use foldhash::HashSet;

use crate::value::{Context, Value};
use crate::words::contexts::explaining::clip;

/// How many contexts a search for a path looks into, and how many ancestors it starts from.
const SEARCHED: usize = 1000;
const ANCESTORS: usize = 16;
const WIDEST: usize = 60;

/// `×` at home, `box/inner` below it, `math` for a built-in context and `(context)` where no word leads.
pub fn name(context: &Context, home: &Context, root: &Context) -> String {
    let kind = context.kind().map(|kind| kind.name.to_string());
    let name = if context.is_same(home) {
        kind.unwrap_or_default() + "×"
    } else if context.is_same(root) {
        "(root)".into()
    } else {
        let below = |start: &Context| path(start, context, true).or_else(|| path(start, context, false));
        let ancestors: Vec<_> = context.chain().take(ANCESTORS).collect();
        (below(home).or_else(|| below(root)))
            .or_else(|| Some(format!("(context)/{}", ancestors.iter().rev().find_map(below)?)))
            .unwrap_or_else(|| format!("({})", kind.as_deref().unwrap_or("context")))
    };
    clip(&name, WIDEST)
}

/// The shortest path. With `is_lineal` each step leads from a parent to its child, and so none is an alias.
fn path(start: &Context, end: &Context, is_lineal: bool) -> Option<String> {
    let mut queue = VecDeque::from([(start.clone(), String::new())]);
    let mut seen = HashSet::from_iter([start.address()]);
    while let Some((holder, path)) = queue.pop_front() {
        for (word, value) in holder.entries() {
            let Value::Context(inner) = value else { continue };
            let is_child = inner.parent().is_some_and(|parent| parent.is_same(&holder));
            if (is_lineal && !is_child) || inner.is_same(start) {
                continue;
            } else if inner.is_same(end) {
                return Some(format!("{path}{word}"));
            } else if seen.len() < SEARCHED && seen.insert(inner.address()) {
                queue.push_back((inner, format!("{path}{word}/")));
            }
        }
    }
    None
}
