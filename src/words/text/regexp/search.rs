//! What a search looks for, and the crate's own way to do it, which cannot be stopped.

use regex_automata::meta::Regex;

/// The bytes that a group matched, if it took part.
pub type Span = Option<(usize, usize)>;

/// A match: the span of the whole, and then of each group if they were asked for.
#[derive(Clone, Copy)]
pub struct Found<'a> {
    pub text: &'a str,
    pub spans: &'a [Span],
}

impl<'a> Found<'a> {
    /// Empty for a group that took no part or does not exist.
    pub fn group(self, number: usize) -> &'a str {
        self.spans.get(number).copied().flatten().map_or("", |(start, end)| &self.text[start..end])
    }
}

#[derive(Clone, Copy)]
pub struct Search {
    pub most: usize,
    pub with_groups: bool,
}

impl Search {
    pub const FIRST: Self = Self { most: 1, with_groups: false };
    pub const ALL: Self = Self { most: usize::MAX, with_groups: false };

    pub fn and_groups(self) -> Self {
        Self { with_groups: true, ..self }
    }

    /// The number of spans in each match.
    pub fn width(self, regex: &Regex) -> usize {
        if self.with_groups { regex.captures_len() } else { 1 }
    }

    pub fn run<E>(
        self,
        regex: &Regex,
        text: &str,
        mut take: impl FnMut(&[Span]) -> Result<(), E>,
    ) -> Result<(), E> {
        let span = |found: regex_automata::Match| (found.start(), found.end());
        if self.width(regex) == 1 {
            return regex.find_iter(text).take(self.most).try_for_each(|found| take(&[Some(span(found))]));
        }
        let mut spans = Vec::new();
        regex.captures_iter(text).take(self.most).try_for_each(|groups| {
            spans.clear();
            spans.extend(groups.iter().map(|group| group.map(|group| (group.start, group.end))));
            take(&spans)
        })
    }
}
