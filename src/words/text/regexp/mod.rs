//! A compiled regexp, whose size and searches count against the limits.

mod groups;
mod search;
mod stepping;
mod syntax;
#[cfg(test)]
mod tests;
mod translate;

use std::cell::RefCell;
use std::ops::Range;

use regex_automata::meta::Regex;
use regex_automata::{Anchored, Input, PatternID};

use search::Span;
pub use search::{Found, Search};
use stepping::Stepper;
use syntax::invalid;

use crate::budget::{self, Charge, Refusal};
use crate::eval::{Mismatch, Outcome, Param, failure};
use crate::value::{Native, Payload, Text, TextBuf, Value};
use crate::words::unstoppable::{allow, nanoseconds};

const LONGEST_PATTERN: usize = 64 << 10;
/// The crate does not tell the size of a compiled pattern, only whether it fits a limit.
const SIZES: [usize; 6] = [8 << 10, 128 << 10, 1 << 20, 10 << 20, 24 << 20, 64 << 20];
/// The least room for the states that searches build and keep.
const LEAST_CACHE: usize = 128 << 10;
const MOST_CACHE: usize = 10 << 20;
/// The most work for a search that cannot be stopped: a tenth of a second at worst.
const QUICK: usize = 1 << 30;
/// A search keeps the spans of all groups for each state of the pattern, and this bounds their product.
const LARGEST_GROUP_TABLE: usize = 256 << 20;

pub struct Regexp {
    pub pattern: Text,
    regex: Regex,
    size: usize,
    /// For searches that may be long. It is built for the first of them.
    stepper: RefCell<Option<Box<Stepper>>>,
    charge: Charge,
}

/// Brings the next poll nearer by the most that a scan can have taken: all the way, for [`QUICK`].
fn note_scan(bytes: usize, size: usize) {
    budget::touch(bytes.saturating_mul(size / SIZES[0]));
}

fn cache_for(size: usize) -> usize {
    size.clamp(LEAST_CACHE, MOST_CACHE)
}

fn allow_compiling(size: usize) -> Outcome<()> {
    allow(nanoseconds([(size, 15)]), "compiling so large a regexp")
}

impl Payload for Regexp {
    fn kind(&self) -> &str {
        "regexp"
    }

    fn is_stateful(&self) -> bool {
        false
    }

    fn equals(&self, other: &Native) -> bool {
        other.get::<Self>().is_some_and(|other| other.pattern == self.pattern)
    }
}

impl<'a> Param<'a> for &'a Regexp {
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch> {
        match &*value {
            Value::Native(native) if let Some(regexp) = native.get() => Ok(regexp),
            other => Err(Mismatch::new("regexp", other)),
        }
    }
}

impl Regexp {
    pub fn compile(pattern: Text) -> Outcome<Self> {
        if pattern.len() > LONGEST_PATTERN {
            return Err(failure!("a regexp cannot be longer than {} KiB", LONGEST_PATTERN >> 10));
        }
        let (tree, _tree) = syntax::parse(&pattern)?;
        for size in SIZES {
            let charge = Charge::reserved(size + cache_for(size))?;
            allow_compiling(size)?;
            let config = Regex::config().nfa_size_limit(Some(size)).hybrid_cache_capacity(cache_for(size));
            match budget::with_stack(|| {
                Regex::builder().configure(config).build_from_hir(&tree).map_err(Box::new)
            }) {
                Ok(regex) if size.saturating_mul(regex.captures_len()) > LARGEST_GROUP_TABLE => break,
                Ok(regex) => {
                    charge.add(size * regex.captures_len());
                    budget::checkpoint()?;
                    return Ok(Self { pattern, regex, size, stepper: RefCell::default(), charge });
                }
                Err(error) if error.size_limit().is_some() => {}
                Err(error) => return Err(invalid(&pattern, &error.to_string())),
            }
        }
        Err(invalid(&pattern, "it is too large"))
    }

    pub fn is_match(&self, text: &str) -> Outcome<bool> {
        if self.is_quick(text.len(), Search::FIRST) {
            note_scan(text.len(), self.size);
            return Ok(self.regex.is_match(text));
        }
        let mut has_match = false;
        self.search(text, Search::FIRST, |_| {
            has_match = true;
            Ok(())
        })?;
        Ok(has_match)
    }

    pub fn replace_all(&self, text: &str, replacement: &str) -> Outcome<TextBuf> {
        let (mut out, mut copied) = (TextBuf::default(), 0);
        let search = Search { with_groups: replacement.contains('$'), ..Search::ALL };
        self.search(text, search, |found| {
            let (start, end) = found.spans[0].unwrap_or_default();
            out.push_str(&text[std::mem::replace(&mut copied, end)..start])?;
            self.expand(found, replacement, &mut out)
        })?;
        out.push_str(&text[copied..])?;
        Ok(out)
    }

    /// The most that a byte of the text can cost: the size of the pattern, and more if many groups are carried along.
    fn weight(&self, search: Search) -> usize {
        self.size.saturating_mul(1 + search.width(&self.regex) / 16)
    }

    fn is_quick(&self, bytes: usize, search: Search) -> bool {
        bytes.saturating_mul(self.weight(search)) <= QUICK
    }

    /// Hands over each match. The crate's search cannot be stopped, so one that might take long is made in steps.
    pub fn search(
        &self,
        text: &str,
        search: Search,
        mut take: impl FnMut(Found<'_>) -> Result<(), Refusal>,
    ) -> Outcome<()> {
        let mut take = |spans: &[Span]| budget::work(spans.len()).and_then(|()| take(Found { text, spans }));
        if !self.is_quick(text.len(), search) {
            return self.search_in_steps(text, search, take);
        }
        // To find one match, or none, it may look at all the text.
        note_scan(text.len(), self.weight(search));
        Ok(search.run(&self.regex, text, |spans| {
            note_scan(text.len(), self.weight(search));
            take(spans)
        })?)
    }

    fn search_in_steps(
        &self,
        text: &str,
        search: Search,
        mut take: impl FnMut(&[Span]) -> Result<(), Refusal>,
    ) -> Outcome<()> {
        let mut kept = self.stepper.borrow_mut();
        let stepper = match &mut *kept {
            Some(stepper) => stepper,
            none => none.insert(self.new_stepper()?),
        };
        let (mut spans, mut last_end) = (vec![None; search.width(&self.regex)], None);
        for _ in 0..search.most {
            let from = last_end.unwrap_or(0);
            let found = match stepper.find(text, from)? {
                // An empty match does not count where the last one has ended.
                Some(found) if Some(found.end) == last_end => stepper.find(text, from + 1)?,
                found => found,
            };
            let Some(found) = found else { break };
            (spans[0], last_end) = (Some((found.start, found.end)), Some(found.end));
            if spans.len() > 1 && self.is_quick(found.len(), search) {
                note_scan(found.len(), self.weight(search));
                self.find_groups(text, found, &mut spans);
            } else if spans.len() > 1 {
                groups::find(stepper.nfa(), text, found, &mut spans)?;
            }
            take(&spans)?;
        }
        Ok(())
    }

    fn new_stepper(&self) -> Outcome<Box<Stepper>> {
        let (tree, _tree) = syntax::parse(&self.pattern)?;
        budget::reserve(self.size)?;
        allow_compiling(self.size)?;
        let stepper = budget::with_stack(|| Stepper::new(&tree, cache_for(self.size)))?;
        self.charge.add(stepper.size());
        Ok(stepper.into())
    }

    fn find_groups(&self, text: &str, whole: Range<usize>, spans: &mut [Span]) {
        let mut groups = self.regex.create_captures();
        self.regex.search_captures(&Input::new(text).range(whole).anchored(Anchored::Yes), &mut groups);
        for (number, span) in spans.iter_mut().enumerate().skip(1) {
            *span = groups.get_group(number).map(|group| (group.start, group.end));
        }
    }

    /// Writes a replacement, with each `$name` and `${name}` filled in.
    fn expand(&self, found: Found<'_>, mut rest: &str, out: &mut TextBuf) -> Result<(), Refusal> {
        while let Some((before, after)) = rest.split_once('$') {
            budget::work(1)?;
            out.push_str(before)?;
            let Some((name, after)) = group_name(after) else {
                out.push('$')?;
                rest = after.strip_prefix('$').unwrap_or(after);
                continue;
            };
            let number =
                name.parse().ok().or_else(|| self.regex.group_info().to_index(PatternID::ZERO, name));
            out.push_str(number.map_or("", |number| found.group(number)))?;
            rest = after;
        }
        out.push_str(rest)
    }
}

/// The name at the start of what follows a `$`, and the text after it.
fn group_name(text: &str) -> Option<(&str, &str)> {
    let start = text.strip_prefix('{').unwrap_or(text);
    let after = start.trim_start_matches(|next: char| next.is_alphanumeric() || next == '_');
    let name = Some(&start[..start.len() - after.len()]).filter(|name| !name.is_empty())?;
    Some((name, if text.starts_with('{') { after.strip_prefix('}')? } else { after }))
}
