//! Contexts within contexts. Each is opened once, and every other word that holds it points there.

use super::{Style, VALUE_WIDTH, clip, styled, summary};
use crate::budget::{self, Charge, Refusal};
use crate::eval::{Machine, Outcome};
use crate::value::{Context, Map, Value, Word};

/// Contexts that lie deeper are named but not opened.
const DEEPEST: usize = 32;

/// Where a context is opened.
struct Place {
    holder: usize,
    word: Word,
    path: String,
}

struct Tree {
    /// By address. The top has no place, and neither has a built-in context.
    places: Map<usize, Result<Place, &'static str>>,
    charge: Charge,
}

pub fn draw(m: &mut Machine) -> Outcome<()> {
    m.load_modules()?;
    let (top, root) = (m.context().clone(), m.root().clone());
    let mut places = Map::from_iter([(root.address(), Err("(built in)"))]);
    if !top.is_same(&root) {
        places.extend(nested(&root).map(|(_, built_in)| (built_in.address(), Err("(built in)"))));
    }
    places.insert(top.address(), Err("→ ."));
    let mut tree = Tree { places, charge: Charge::new(0) };
    tree.place_children(&top, "", 0)?;
    m.print(".\n")?;
    tree.draw_words(m, &top, "", "", 0)
}

fn nested(context: &Context) -> impl Iterator<Item = (Word, Context)> + use<> {
    context.entries().into_iter().filter_map(|(word, value)| match value {
        Value::Context(inner) => Some((word, inner)),
        _ => None,
    })
}

impl Tree {
    /// Gives a context a place if it has none, and then its children, so that no alias takes their place.
    fn place(
        &mut self,
        holder: &Context,
        word: &Word,
        context: &Context,
        above: &str,
        depth: usize,
    ) -> Result<(), Refusal> {
        budget::work(1)?;
        if depth >= DEEPEST || self.places.contains_key(&context.address()) {
            return Ok(());
        }
        let path = format!("{above}{}/", clip(word.name(), VALUE_WIDTH));
        self.charge.add(2 * size_of::<Place>() + path.len());
        let place = Place { holder: holder.address(), word: word.clone(), path: path.clone() };
        self.places.insert(context.address(), Ok(place));
        budget::descend(|| self.place_children(context, &path, depth + 1))
    }

    fn place_children(&mut self, context: &Context, path: &str, depth: usize) -> Result<(), Refusal> {
        nested(context)
            .filter(|(_, inner)| inner.parent().is_some_and(|parent| parent.is_same(context)))
            .try_for_each(|(word, child)| self.place(context, &word, &child, path, depth))
    }

    fn draw_words(
        &mut self,
        m: &mut Machine,
        context: &Context,
        path: &str,
        indent: &str,
        depth: usize,
    ) -> Outcome<()> {
        let mut entries = context.entries();
        let _scratch = Charge::new(size_of_val(&*entries));
        entries.sort_by(|(a, _), (b, _)| a.name().cmp(b.name()));
        for (index, (word, value)) in entries.iter().enumerate() {
            budget::work(1)?;
            let (branch, stem) =
                if index + 1 == entries.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            let name = clip(word.name(), VALUE_WIDTH);
            let Value::Context(inner) = value else {
                m.print(&format!("{indent}{branch}{name}: {}\n", summary(value, VALUE_WIDTH)?))?;
                continue;
            };
            m.print(&format!("{indent}{branch}{}", styled(m, Style::Name, &format!("{name}/"))))?;
            self.place(context, word, inner, path, depth)?;
            let note = match self.places.get(&inner.address()) {
                Some(Ok(place)) if place.holder == context.address() && place.word == *word => {
                    let (path, indent) = (place.path.clone(), format!("{indent}{stem}"));
                    m.print("\n")?;
                    budget::descend(|| self.draw_words(m, inner, &path, &indent, depth + 1))?;
                    continue;
                }
                Some(Ok(place)) => &format!("→ {}", place.path.trim_end_matches('/')),
                Some(Err(note)) => *note,
                None => "…",
            };
            m.print(&format!(" {}\n", styled(m, Style::Faint, note)))?;
        }
        Ok(())
    }
}
