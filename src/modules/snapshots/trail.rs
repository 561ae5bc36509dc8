//! The parts in the order in which they are met, and the word that leads to each.

use crate::value::{Value, Word};

/// A message spells out no longer path.
const LONGEST_PATH: usize = 8;

/// A place in the tenant or in a part.
#[derive(Clone, Default)]
pub enum Spot {
    Word(Word),
    /// With its kind and its name.
    Method(Word, Word),
    #[default]
    Elsewhere,
}

struct Part {
    value: Value,
    /// Where it was first met. The tenant is 0, and its parts count from 1.
    holder: usize,
    spot: Spot,
    /// Whether it is the value there, and not just inside that.
    is_direct: bool,
}

#[derive(Default)]
pub struct Trail {
    parts: Vec<Part>,
    /// The part whose contents are being written or read.
    current: usize,
    pub spot: Spot,
    /// How many values lie around the one at hand.
    pub depth: usize,
}

impl Trail {
    /// What remembering a part takes.
    pub const COST: usize = 2 * size_of::<Part>();

    pub fn add(&mut self, value: Value) {
        self.parts.push(Part {
            value,
            holder: self.current,
            spot: self.spot.clone(),
            is_direct: self.depth == 0,
        });
    }

    /// Moves on to the next part.
    pub fn next_part(&mut self) -> Option<Value> {
        let value = self.parts.get(self.current)?.value.clone();
        (self.current, self.spot) = (self.current + 1, Spot::Elsewhere);
        Some(value)
    }

    pub fn parts(&self) -> impl Iterator<Item = &Value> {
        self.parts.iter().map(|part| &part.value)
    }

    /// A sentence that says where the value at hand is. `what` is that value, with an article.
    pub fn tell(&self, what: &str) -> String {
        let part = |number: usize| self.parts.get(number.checked_sub(1)?);
        let mut way: Vec<_> = std::iter::successors(part(self.current), |inner| part(inner.holder)).collect();
        way.reverse();
        let first = match way.first().map_or(&self.spot, |part| &part.spot) {
            Spot::Word(word) => format!("`{word:.80}`"),
            Spot::Method(kind, name) => format!("the method `{name:.80}` of the kind `{kind:.80}`"),
            Spot::Elsewhere => "the context itself".into(),
        };
        let path = way.iter().map(|part| match &part.spot {
            Spot::Word(word) if part.is_direct && way.len() < LONGEST_PATH => Some(format!("{word:.80}/")),
            _ => None,
        });
        let last =
            way.iter().map(|part| &part.spot).chain([&self.spot]).skip(1).filter_map(Spot::word).last();
        match (path.collect::<Option<String>>(), self.spot.word(), last) {
            (Some(path), Some(word), _) if self.depth == 0 => format!("`{path}{word:.80}` holds {what}"),
            (Some(path), Some(word), _) => format!("`{path}{word:.80}` leads to {what}"),
            (.., Some(last)) => format!("{first} leads to a context whose word `{last:.80}` leads to {what}"),
            _ => format!("{first} leads to {what}"),
        }
    }
}

impl Spot {
    fn word(&self) -> Option<&Word> {
        if let Self::Word(word) = self { Some(word) } else { None }
    }
}
