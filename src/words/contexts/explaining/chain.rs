//! The way that a lookup takes.

use foldhash::HashSet;

use super::{Style, VALUE_WIDTH, clip, styled, summary};
use crate::budget;
use crate::eval::{Machine, Outcome};
use crate::value::{BuiltinAccess, Context, Role, Value, Word};

/// One context of the chain, or a run of like ones that lack the word.
struct Link {
    name: String,
    count: usize,
    binding: Option<String>,
}

/// The word under which its parent or `top` holds a context, or else what sort of context it is.
fn name_of(context: &Context, top: &[(Word, Value)]) -> String {
    let parent = context.parent();
    let holds_it =
        |(_, value): &&(Word, Value)| matches!(value, Value::Context(held) if held.is_same(context));
    match (context.role.get(), parent) {
        (Role::Root, _) => "root (built-in words)".into(),
        (Role::PureRoot, _) => "root (pure words)".into(),
        (Role::PureCall, _) => "(pure call)".into(),
        (_, None) => "(context without a parent)".into(),
        (_, Some(parent)) => match parent.entries().iter().chain(top).find(holds_it) {
            Some((word, _)) => clip(word.name(), VALUE_WIDTH),
            None if parent.role.get() == Role::Root => "top".into(),
            None => "(call or unnamed context)".into(),
        },
    }
}

fn links(m: &Machine, word: &Word) -> Outcome<Vec<Link>> {
    let fallback = (m.context().access() == BuiltinAccess::Pure).then(|| m.pure_root().clone());
    let winner = m.context().holder(word).or_else(|| fallback.clone());
    let (mut links, mut seen, mut has_won) = (Vec::<Link>::new(), HashSet::default(), false);
    let charge = budget::Charge::new(0);
    let top = m.context().chain().take_while(|context| !context.is_same(m.root())).last();
    let mut top = top.map(|top| top.entries()).unwrap_or_default();
    top.retain(|(_, value)| matches!(value, Value::Context(_)));
    for context in m.context().chain().chain(fallback).filter(|context| seen.insert(context.address())) {
        budget::work(1)?;
        let mut binding = None;
        if let Some(value) = context.get(word) {
            let verdict = if winner.as_ref().is_some_and(|winner| winner.is_same(&context)) {
                has_won = true;
                styled(m, Style::Winner, "← wins")
            } else {
                styled(m, Style::Faint, if has_won { "← shadowed" } else { "← hidden from pure code" })
            };
            binding = Some(format!("{word:.200}: {} {verdict}", summary(&value, VALUE_WIDTH)?));
        }
        let name = name_of(&context, &top) + if links.is_empty() { " (here)" } else { "" };
        match links.last_mut() {
            Some(last) if last.name == name && last.binding.is_none() && binding.is_none() => last.count += 1,
            _ => {
                charge.add(size_of::<Link>() + name.len() + binding.as_ref().map_or(0, String::len));
                links.push(Link { name, count: 1, binding });
            }
        }
    }
    Ok(links)
}

pub fn draw(m: &mut Machine, word: &Word) -> Outcome<()> {
    let is_bound = m.lookup_loading(word)?.is_some();
    let links = links(m, word)?;
    for (index, Link { name, count, binding }) in links.iter().enumerate() {
        budget::work(1)?;
        let (joint, stem) = match (index == 0, index + 1 == links.len()) {
            (true, true) => ('─', ' '),
            (true, false) => ('┌', '│'),
            (false, false) => ('├', '│'),
            (false, true) => ('└', ' '),
        };
        let count = if *count > 1 { format!(" × {count}") } else { String::new() };
        m.print(&format!("{joint} {}{count}\n", styled(m, Style::Name, name)))?;
        binding.iter().try_for_each(|binding| m.print(&format!("{stem}   {binding}\n")))?;
    }
    if is_bound {
        return Ok(());
    }
    m.print(&format!("`{:.200}` is not bound in any of them\n", word.spelling()))?;
    let methods = m.methods();
    let kinds: Vec<_> =
        methods.iter().filter(|(_, name, _)| name == word).map(|(kind, ..)| kind.name()).collect();
    if kinds.is_empty() || m.context().access() == BuiltinAccess::Nothing {
        return Ok(());
    }
    m.print(&format!("It is a method of: {}\n", kinds.join(", ")))
}
