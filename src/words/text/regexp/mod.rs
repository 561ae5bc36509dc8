//! A compiled regexp, whose size and searches count against the limits.

mod search;
mod translate;

use std::sync::mpsc::sync_channel;

use regex::{Regex, RegexBuilder};

use search::Span;
pub use search::{Found, Search};
use translate::translate;

use crate::budget::{self, Charge, Refusal};
use crate::eval::waiting;
use crate::eval::{Mismatch, Outcome, Param, failure};
use crate::value::{Native, Payload, Text, TextBuf, Value};

const LONGEST_PATTERN: usize = 64 << 10;
/// The crate does not tell the size of a compiled pattern, only whether it fits a limit.
const SIZES: [usize; 6] = [8 << 10, 128 << 10, 1 << 20, 10 << 20, 24 << 20, 64 << 20];
/// The least room for the states that searches build and keep.
const LEAST_CACHE: usize = 128 << 10;
const MOST_CACHE: usize = 10 << 20;
/// The most work for a search on the script's own thread: a tenth of a second at worst.
const QUICK: usize = 1 << 30;
/// A search keeps the spans of all groups for each state of the pattern, and this bounds their product.
const LARGEST_GROUP_TABLE: usize = 256 << 20;

pub struct Regexp {
    pub pattern: Text,
    regex: Regex,
    size: usize,
    _charge: Charge,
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
        let invalid = |cause: &str| failure!("invalid regexp `{pattern:.80}`: {cause}");
        let translated = translate(&pattern).map_err(invalid)?;
        for size in SIZES {
            let cache = size.clamp(LEAST_CACHE, MOST_CACHE);
            let charge = Charge::reserved(size + cache)?;
            budget::checkpoint()?;
            match budget::with_stack(|| {
                RegexBuilder::new(&translated).size_limit(size).dfa_size_limit(cache).build()
            }) {
                Ok(regex) if size.saturating_mul(regex.captures_len()) > LARGEST_GROUP_TABLE => break,
                Ok(regex) => {
                    charge.add(size * regex.captures_len());
                    budget::checkpoint()?;
                    return Ok(Self { pattern, regex, size, _charge: charge });
                }
                Err(regex::Error::CompiledTooBig(_)) => {}
                // The lines before the last show the translated pattern, which the script never wrote.
                Err(error) => {
                    return Err(invalid(error.to_string().rsplit("error: ").next().unwrap_or_default()));
                }
            }
        }
        Err(invalid("it is too large"))
    }

    pub fn is_match(&self, text: &str) -> Outcome<bool> {
        if self.is_quick(text) {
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

    /// A search takes at worst the length of the text times the size of the pattern. A browser has no other thread.
    fn is_quick(&self, text: &str) -> bool {
        budget::IS_BROWSER || text.len().saturating_mul(self.size) <= QUICK
    }

    /// Hands over each match. The crate's search cannot be stopped, so one that might take long is left to a
    /// thread, which the script can walk away from.
    pub fn search(
        &self,
        text: &str,
        search: Search,
        mut take: impl FnMut(Found<'_>) -> Result<(), Refusal>,
    ) -> Outcome<()> {
        let mut take = |spans: &[Span]| budget::work(spans.len()).and_then(|()| take(Found { text, spans }));
        if self.is_quick(text) {
            return Ok(search.run(&self.regex, text, |spans| {
                // To find one match, it may have looked at all the text.
                budget::touch(text.len());
                take(spans)
            })?);
        }
        let _copy = Charge::reserved(text.len())?;
        let (regex, copy, (sender, batches)) = (self.regex.clone(), text.to_owned(), sync_channel(1));
        waiting::in_background(move || search.send(&regex, &copy, &sender))?;
        while let Some(batch) = waiting::receive(&batches)? {
            batch.chunks(search.width(&self.regex)).try_for_each(&mut take)?;
        }
        Ok(())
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
                name.parse().ok().or_else(|| self.regex.capture_names().position(|own| own == Some(name)));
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
