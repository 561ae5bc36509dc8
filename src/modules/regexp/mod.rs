//! Regular expressions, in RE2's syntax.

use crate::words::text::regexp::{Found, Regexp, Search};

use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, Signal, failure, words};
use crate::value::{Items, Native, Text, TextBuf, Value};

const REGEXP: &[&str] = &["regexp"];

fn no_match() -> Signal {
    failure!("the regexp has no match in the text")
}

fn whole(found: Found<'_>) -> Result<Value, Refusal> {
    Ok(found.group(0).into())
}

fn groups(found: Found<'_>) -> Result<Value, Refusal> {
    let mut groups = Items::default();
    for text in (1..found.spans.len()).map(|number| found.group(number)) {
        budget::reserve_text(text.len())?;
        groups.push(text.into())?;
    }
    Ok(groups.into())
}

/// A value for each match, of which there must be at least one.
fn matches(
    regexp: &Regexp,
    text: &str,
    search: Search,
    make: fn(Found<'_>) -> Result<Value, Refusal>,
) -> Outcome<Items> {
    let mut all = Items::default();
    regexp.search(text, search, |found| all.push(make(found)?))?;
    if all.is_empty() { Err(no_match()) } else { Ok(all) }
}

words!(
    const FAMILY: Family = Family::new("Regular expressions", Module::Regexp);

    /// Compiles a regular expression.
    #[word("regexp" | "re", pure)]
    #[example(r#"kind? regexp "r.e""#, "regexp")]
    fn compile(m: &mut Machine, pattern: Text) -> Outcome<Native> {
        Ok(Native::new(Regexp::compile(pattern)?, m.owner()))
    }

    /// Tells whether there is a match anywhere in a text.
    #[word("Is-match", pure, method_of(REGEXP))]
    #[example(r#"regexp "\d" |Is-match "a1""#, "true")]
    fn is_match(regexp: &Regexp, text: &str) -> Outcome<bool> {
        regexp.is_match(text)
    }

    /// Gives the first match. None, or an empty one, is a failure.
    #[word("Match?", pure, method_of(REGEXP))]
    #[example(r#"regexp "\d+" |Match? "a12b3""#, r#""12""#)]
    fn first_match(regexp: &Regexp, text: &str) -> Outcome {
        let found = matches(regexp, text, Search::FIRST, whole)?.pop();
        found.filter(|found| found.as_key().is_some_and(|text| !text.is_empty())).ok_or_else(no_match)
    }

    /// Gives the first group of the first match.
    #[word("Submatch?", pure, method_of(REGEXP))]
    #[example(r#"regexp "a(\d+)" |Submatch? "a12""#, r#""12""#)]
    fn first_group(regexp: &Regexp, text: &str) -> Outcome {
        match &first_groups(regexp, text)? {
            Value::Block(groups) if let Some(group) = groups.first() => Ok(group.clone()),
            _ => Err(failure!("the regexp has no group")),
        }
    }

    /// Gives a block of the groups of the first match.
    #[word("Submatches?", pure, method_of(REGEXP))]
    #[example(r#"regexp "(\w)=(\d)" |Submatches? "a=1 b=2""#, r#"{ "a" "1" }"#)]
    fn first_groups(regexp: &Regexp, text: &str) -> Outcome {
        matches(regexp, text, Search::FIRST.and_groups(), groups)?.pop().ok_or_else(no_match)
    }

    /// Gives a block of the groups of each match.
    #[word("Submatches\\all?", pure, method_of(REGEXP))]
    #[example(r#"regexp "(\w)=(\d)" |Submatches\all? "a=1 b=2""#, r#"{ { "a" "1" } { "b" "2" } }"#)]
    fn all_groups(regexp: &Regexp, text: &str) -> Outcome<Items> {
        matches(regexp, text, Search::ALL.and_groups(), groups)
    }

    /// Gives a block of all the matches. None is a failure.
    #[word("Find-all", pure, method_of(REGEXP))]
    #[example(r#"regexp "\d+" |Find-all "a12b3""#, r#"{ "12" "3" }"#)]
    fn find_all(regexp: &Regexp, text: &str) -> Outcome<Items> {
        matches(regexp, text, Search::ALL, whole)
    }

    /// Replaces every match. In the replacement, `$1` and `${name}` insert a group, and `$$` a dollar.
    #[word("Replace-all", pure, method_of(REGEXP))]
    #[example(r#"regexp "(\d+)" |Replace-all "a12" "<$1>""#, r#""a<12>""#)]
    fn replace_all(regexp: &Regexp, text: &str, replacement: Text) -> Outcome<TextBuf> {
        regexp.replace_all(text, replacement.read()?)
    }
);
