//! Collections as sets. A result has no duplicates and keeps the order of first appearance.

use super::Distinct;
use super::sequence::{Listing, STRING, Sequence};
use crate::eval::{Callable, Machine, Outcome, failure, words, wrong_type};
use crate::value::Value;

fn require_same_type(a: &Value, b: &Value) -> Outcome<()> {
    match (a.type_name(), b.type_name()) {
        (a, b) if a == b => Ok(()),
        (a, b) => Err(failure!("both sets must have the same type, but one is a {a} and one a {b}")),
    }
}

fn subset(items: &Sequence<STRING>, mut keeps: impl FnMut(&Value) -> Outcome<bool>) -> Outcome {
    let mut kept = Distinct::new(1);
    for item in items.iter() {
        if keeps(&item)? {
            kept.add(&[item])?;
        }
    }
    Ok(items.like(kept.into_keys())?)
}

fn by_membership(a: &Sequence<STRING>, b: &Sequence<STRING>, is_member: bool) -> Outcome {
    require_same_type(a.value(), b.value())?;
    let members = Distinct::of(b.to_series()?.iter())?;
    subset(a, |item| Ok(members.contains(item)? == is_member))
}

words!(
    const FAMILY: Family = Family::new("Sets", Module::Base);

    /// Gives the first occurrence of each item.
    #[word("unique", pure)]
    #[example("unique { 1 2 1 3 }", "{ 1 2 3 }")]
    fn unique(items: Sequence<STRING>) -> Outcome {
        subset(&items, |_| Ok(true))
    }

    /// Gives the items that are in either collection.
    #[word("union", pure)]
    #[example("union { 1 2 } { 2 3 }", "{ 1 2 3 }")]
    fn union(a: Listing, b: Listing) -> Outcome {
        require_same_type(&a.like(a.items.clone()), &b.like(b.items.clone()))?;
        Ok(a.like(Distinct::of(a.items.read()?.iter().chain(b.items.read()?))?.into_keys()))
    }

    /// Gives the items of the first collection that are in the second.
    #[word("intersection", pure)]
    #[example("intersection { 1 2 } { 2 3 }", "{ 2 }")]
    fn intersection(a: Sequence<STRING>, b: Sequence<STRING>) -> Outcome {
        by_membership(&a, &b, true)
    }

    /// Gives the items of the first collection that are not in the second.
    #[word("difference", pure)]
    #[example("difference { 1 2 } { 2 3 }", "{ 1 }")]
    fn difference(a: Sequence<STRING>, b: Sequence<STRING>) -> Outcome {
        by_membership(&a, &b, false)
    }

    /// Gives the items of the first collection that pass a function, which gets the whole second one and an item.
    #[word("intersection\\by", pure)]
    #[example(r"intersection\by { 1 5 } { 2 3 } fn { all x } { x > max all }", "{ 5 }")]
    fn intersection_by(m: &mut Machine, a: Sequence<STRING>, b: &Value, test: Callable) -> Outcome {
        if matches!(a.value(), Value::List(_)) {
            return Err(wrong_type("a", "block or string", a.value()));
        }
        require_same_type(a.value(), b)?;
        subset(&a, |item| Ok(m.call(&test.0, [b.clone(), item.clone()])?.is_truthy()))
    }
);
