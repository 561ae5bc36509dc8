//! Choosing among channels.

use super::channels::{Channel, closed};
use crate::budget;
use crate::eval::tasks::Wait;
use crate::eval::{Handle, Machine, Outcome, failure, words};
use crate::value::{Series, Value};

/// The branches of a `select`, each of which is a `T`.
struct Choice<T> {
    branches: Vec<(Handle<Channel>, T)>,
    default: Option<T>,
}

impl<T> Choice<T> {
    /// `default` takes the items of a default from the start of those that are left, and `branch` checks a channel's.
    fn read(
        mut items: &[Value],
        default: impl Fn(&mut &[Value]) -> Outcome<Option<T>>,
        branch: impl Fn(&Value) -> Outcome<T>,
    ) -> Outcome<Self> {
        let mut choice = Self { branches: Vec::new(), default: None };
        if items.is_empty() {
            return Err(failure!("there is nothing to select from"));
        }
        while let [first, rest @ ..] = items {
            budget::work(1)?;
            if let Some(channel) = Handle::of(first) {
                let (code, rest) =
                    rest.split_first().ok_or_else(|| failure!("the last channel has no branch"))?;
                choice.branches.push((channel, branch(code)?));
                items = rest;
                continue;
            }
            let code = default(&mut items)?
                .ok_or_else(|| failure!("expected a channel or the default, not {}", first.type_name()))?;
            if choice.default.replace(code).is_some() {
                return Err(failure!("there are two defaults"));
            }
        }
        Ok(choice)
    }

    /// The chosen branch, and the value that was read for it unless it is the default.
    fn decide(&self, m: &mut Machine) -> Outcome<(&T, Option<Value>)> {
        let channels =
            self.branches.iter().map(|(channel, _)| channel.get(m)).collect::<Outcome<Vec<_>>>()?;
        // A pause or a time-out must come before the value is read, and not between that and its branch.
        m.pause_if_due()?;
        loop {
            let cases = || channels.iter().enumerate();
            let ready = cases().find_map(|(case, channel)| Some((case, Some(channel.take()?))));
            let ready =
                ready.or_else(|| Some((channels.iter().position(|channel| channel.is_closed())?, None)));
            let (case, value) = match (ready, &self.default) {
                (Some(ready), _) => ready,
                (None, Some(default)) => return Ok((default, None)),
                (None, None) => match m
                    .wait(Wait::Select(channels.iter().map(|it| it.address()).collect()), |waiter| {
                        cases().for_each(|(case, channel)| channel.enlist_reader(waiter.clone(), case))
                    })? {
                    Some(delivery) => (delivery.case, delivery.value),
                    None => continue,
                },
            };
            m.note_reading(channels[case].address());
            let value = channels[case].give_back_if_stopped(m, value)?;
            return Ok((&self.branches[case].1, Some(value.unwrap_or_else(closed))));
        }
    }
}

fn block_of(item: &Value) -> Outcome<Series> {
    match item.clone().into_plain() {
        Value::Block(block) => Ok(block),
        other => Err(failure!("a branch must be a block, not {}", other.type_name())),
    }
}

fn function_of(item: &Value) -> Outcome {
    match item.arity() {
        Some(0 | 1) => Ok(item.clone()),
        Some(arity) => Err(failure!("a branch takes one argument or none, not {arity}")),
        None => Err(failure!("a branch must be a function, not {}", item.type_name())),
    }
}

words!(
    const FAMILY: Family = Family::new("Choosing among channels", Module::Goroutines);

    /// Reads the first channel that has a value, and runs its block with that injected. `_` marks the block to run if
    /// none has; without one it waits.
    #[word("select", blocks("branches"))]
    #[example(r#"c: channel 1  select { c { + 1 }  _ { "nothing" } }"#, r#""nothing""#)]
    fn select(m: &mut Machine, branches: Series) -> Outcome {
        let default = |items: &mut &[Value]| {
            let [Value::Void, code, rest @ ..] = *items else { return Ok(None) };
            *items = rest;
            block_of(code).map(Some)
        };
        match Choice::read(&m.evaluate_items(&branches, None)?, default, block_of)?.decide(m)? {
            (block, Some(value)) => m.run_with(block, value),
            (block, None) => m.run(block),
        }
    }

    /// As `select`, with functions for branches. A lone function without parameters is the default.
    #[word("select\\fn", code("branches"))]
    #[example(r"c: channel 1  Send c 5  select\fn { c fn { n } { n + 1 } }", "6")]
    fn select_function(m: &mut Machine, branches: Series) -> Outcome {
        let default = |items: &mut &[Value]| {
            Ok(items.split_off_first().filter(|item| item.arity() == Some(0)).cloned())
        };
        let choice = Choice::read(&m.evaluate_items(&branches, None)?, default, function_of)?;
        let (function, value) = choice.decide(m)?;
        m.call(function, value.filter(|_| function.arity() == Some(1)))
    }
);
