//! Regular expressions, in RE2's syntax.

mod compiled;
mod translate;

pub use compiled::Regexp;
use regex::Captures;

use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, Signal, failure, words};
use crate::value::{Items, Native, Text, TextBuf, Value};

const REGEXP: &[&str] = &["regexp"];

fn no_match() -> Signal {
    failure!("the regexp has no match in the text")
}

/// The texts of a match's groups. One that took no part is empty.
fn groups(found: &Captures<'_>) -> Result<Items, Refusal> {
    let mut groups = Items::default();
    for text in found.iter().skip(1).map(|group| group.map_or("", |group| group.as_str())) {
        budget::reserve_text(text.len())?;
        groups.push(text.into())?;
    }
    Ok(groups)
}

fn at_least_one(matches: impl Iterator<Item = Result<Value, Refusal>>) -> Outcome<Items> {
    let mut all = Items::default();
    for found in matches {
        all.push(found?)?;
    }
    if all.is_empty() { Err(no_match()) } else { Ok(all) }
}

words!(
    /// Compiles a regular expression.
    #[word("regexp" | "re", pure)]
    #[example(r#"kind? regexp "r.e""#, "regexp")]
    fn compile(m: &mut Machine, pattern: Text) -> Outcome<Native> {
        Ok(Native::new(Regexp::compile(pattern)?, m.owner()))
    }

    /// Tells whether there is a match anywhere in a text.
    #[word("Is-match", pure, method_of(REGEXP))]
    #[example(r#"regexp "\d" |Is-match "a1""#, "true")]
    fn is_match(regexp: &Regexp, text: &str) -> Result<bool, Refusal> {
        regexp.is_match(text)
    }

    /// Gives the first match. None, or an empty one, is a failure.
    #[word("Match?", pure, method_of(REGEXP))]
    #[example(r#"regexp "\d+" |Match? "a12b3""#, r#""12""#)]
    fn first_match(regexp: &Regexp, text: &str) -> Outcome<Text> {
        let found = regexp.matches(text).next().transpose()?;
        found.filter(|found| !found.is_empty()).map(Text::from).ok_or_else(no_match)
    }

    /// Gives the first group of the first match.
    #[word("Submatch?", pure, method_of(REGEXP))]
    #[example(r#"regexp "a(\d+)" |Submatch? "a12""#, r#""12""#)]
    fn first_group(regexp: &Regexp, text: &str) -> Outcome {
        first_groups(regexp, text)?.first().cloned().ok_or_else(|| failure!("the regexp has no group"))
    }

    /// Gives a block of the groups of the first match.
    #[word("Submatches?", pure, method_of(REGEXP))]
    #[example(r#"regexp "(\w)=(\d)" |Submatches? "a=1 b=2""#, r#"{ "a" "1" }"#)]
    fn first_groups(regexp: &Regexp, text: &str) -> Outcome<Items> {
        Ok(groups(&regexp.captures(text).next().ok_or_else(no_match)??)?)
    }

    /// Gives a block of the groups of each match.
    #[word("Submatches\\all?", pure, method_of(REGEXP))]
    #[example(r#"regexp "(\w)=(\d)" |Submatches\all? "a=1 b=2""#, r#"{ { "a" "1" } { "b" "2" } }"#)]
    fn all_groups(regexp: &Regexp, text: &str) -> Outcome<Items> {
        at_least_one(regexp.captures(text).map(|found| Ok(groups(&found?)?.into())))
    }

    /// Gives a block of all the matches. None is a failure.
    #[word("Find-all", pure, method_of(REGEXP))]
    #[example(r#"regexp "\d+" |Find-all "a12b3""#, r#"{ "12" "3" }"#)]
    fn find_all(regexp: &Regexp, text: &str) -> Outcome<Items> {
        at_least_one(regexp.matches(text).map(|found| found.map(Value::from)))
    }

    /// Replaces every match. In the replacement, `$1` and `${name}` insert a group, and `$$` a dollar.
    #[word("Replace-all", pure, method_of(REGEXP))]
    #[example(r#"regexp "(\d+)" |Replace-all "a12" "<$1>""#, r#""a<12>""#)]
    fn replace_all(regexp: &Regexp, text: &str, replacement: &str) -> Result<TextBuf, Refusal> {
        regexp.replace_all(text, replacement)
    }
);
