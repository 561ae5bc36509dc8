//! A compiled regexp, whose size and searches count against the limits.

use regex::{Captures, Regex, RegexBuilder};

use super::translate::translate;
use crate::budget::{self, Charge, Refusal};
use crate::eval::{Mismatch, Outcome, Param, failure};
use crate::value::{Native, Payload, Text, TextBuf, Value};

const LONGEST_PATTERN: usize = 64 << 10;
/// The crate does not tell the size of a compiled pattern, only whether it fits a limit.
const SIZES: [usize; 4] = [8 << 10, 128 << 10, 1 << 20, 10 << 20];
/// The least room for the states that searches build and keep.
const LEAST_CACHE: usize = 128 << 10;

pub struct Regexp {
    pattern: Text,
    regex: Regex,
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
            let cache = size.max(LEAST_CACHE);
            let charge = Charge::reserved(2 * size + cache)?;
            budget::checkpoint()?;
            match budget::with_stack(|| {
                RegexBuilder::new(&translated).size_limit(size).dfa_size_limit(cache).build()
            }) {
                Ok(regex) => return Ok(Self { pattern, regex, _charge: charge }),
                Err(regex::Error::CompiledTooBig(_)) => {}
                // The lines before the last show the translated pattern, which the script never wrote.
                Err(error) => {
                    return Err(invalid(error.to_string().rsplit("error: ").next().unwrap_or_default()));
                }
            }
        }
        Err(invalid("it is too large"))
    }

    pub fn is_match(&self, text: &str) -> Result<bool, Refusal> {
        Ok(self.regex.is_match(text))
    }

    /// Each match in turn, with its groups.
    pub fn captures<'t>(&self, text: &'t str) -> impl Iterator<Item = Result<Captures<'t>, Refusal>> {
        self.regex.captures_iter(text).map(|found| searched(text).map(|()| found))
    }

    /// Each whole match in turn.
    pub fn matches<'t>(&self, text: &'t str) -> impl Iterator<Item = Result<&'t str, Refusal>> {
        self.regex.find_iter(text).map(|found| searched(text).map(|()| found.as_str()))
    }

    pub fn replace_all(&self, text: &str, replacement: &str) -> Result<TextBuf, Refusal> {
        let (mut out, mut copied) = (TextBuf::default(), 0);
        for found in self.captures(text) {
            let found = found?;
            out.push_str(&text[copied..found.get_match().start()])?;
            expand(&found, replacement, &mut out)?;
            copied = found.get_match().end();
        }
        out.push_str(&text[copied..])?;
        Ok(out)
    }
}

/// To find one match, a search may have looked at all the text.
fn searched(text: &str) -> Result<(), Refusal> {
    budget::touch(text.len());
    budget::work(1)
}

/// Writes a replacement, with each `$name` and `${name}` filled in.
fn expand(found: &Captures<'_>, mut rest: &str, out: &mut TextBuf) -> Result<(), Refusal> {
    while let Some((before, after)) = rest.split_once('$') {
        budget::work(1)?;
        out.push_str(before)?;
        let Some((name, after)) = group_name(after) else {
            out.push('$')?;
            rest = after.strip_prefix('$').unwrap_or(after);
            continue;
        };
        let group = name.parse().map_or_else(|_| found.name(name), |number| found.get(number));
        out.push_str(group.map_or("", |group| group.as_str()))?;
        rest = after;
    }
    out.push_str(rest)
}

/// The name at the start of what follows a `$`, and the text after it.
fn group_name(text: &str) -> Option<(&str, &str)> {
    let start = text.strip_prefix('{').unwrap_or(text);
    let after = start.trim_start_matches(|next: char| next.is_alphanumeric() || next == '_');
    let name = Some(&start[..start.len() - after.len()]).filter(|name| !name.is_empty())?;
    Some((name, if text.starts_with('{') { after.strip_prefix('}')? } else { after }))
}
