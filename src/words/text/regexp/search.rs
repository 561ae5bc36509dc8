//! One pass of a regexp over a text. It touches no values, so it can run on any thread.

use std::sync::mpsc::{SendError, SyncSender};
use std::time::Instant;

use regex::Regex;

use crate::eval::waiting::NAP;

/// How many spans a thread collects before it hands them over.
const BATCH: usize = 4096;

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
        let span = |found: regex::Match<'_>| (found.start(), found.end());
        if self.width(regex) == 1 {
            return regex.find_iter(text).take(self.most).try_for_each(|found| take(&[Some(span(found))]));
        }
        let mut spans = Vec::new();
        regex.captures_iter(text).take(self.most).try_for_each(|groups| {
            spans.clear();
            spans.extend(groups.iter().map(|group| group.map(span)));
            take(&spans)
        })
    }

    /// Sends the matches in batches, and stops at the first that nobody waits for.
    pub fn send(self, regex: &Regex, text: &str, batches: &SyncSender<Vec<Span>>) {
        let (mut batch, mut sent_at) = (Vec::new(), Instant::now());
        let finished: Result<(), SendError<_>> = self.run(regex, text, |spans| {
            batch.extend_from_slice(spans);
            if batch.len() >= BATCH || sent_at.elapsed() > NAP {
                batches.send(std::mem::take(&mut batch))?;
                sent_at = Instant::now();
            }
            Ok(())
        });
        let _ = finished.and_then(|()| batches.send(batch));
    }
}
