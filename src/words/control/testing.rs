//! What the `testing` module cannot do in Rye: count without state that sandboxes share, and name a place.

use crate::eval::{Machine, Outcome, words, wrong_type};
use crate::value::{Dict, Owner, Position, Series, Value};

/// How many tests passed and how many failed.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// The tests that gave what was wanted.
    pub passed: usize,
    /// All others.
    pub failed: usize,
}

/// The innermost count that is running, and the engine or sandbox that began it.
#[derive(Default)]
struct Counting(Option<(Owner, Tally)>);

/// Runs `body`, and counts the tests that it records.
pub fn counting<R>(m: &mut Machine, body: impl FnOnce(&mut Machine) -> R) -> (R, Tally) {
    let fresh = (m.owner(), Tally::default());
    let outer = m.state::<Counting>().0.replace(fresh);
    let result = body(m);
    let own = std::mem::replace(&mut m.state::<Counting>().0, outer);
    (result, own.unwrap_or(fresh).1)
}

/// Where a block opens. Only its items have positions, so a comment before the first hides the bracket.
fn opening(block: &Series) -> Option<Position> {
    let mut position = block.position(0)?;
    let before = position.source.text.get(..position.span.start as usize)?;
    if let Some(outside) = before.trim_end().strip_suffix(block.bracket().opener_and_closer().0) {
        position.span.start = outside.len().try_into().ok()?;
    }
    Some(position)
}

words!(
    const FAMILY: Family = Family::new("Counting tests", Module::Base);

    /// Runs a block, and gives the numbers of the tests in it that passed and failed. No outer count has them.
    #[word("count-tests", code("block"))]
    #[example("count-tests { testing/equal { 1 + 1 } 2 }", "dict { passed 1 failed 0 }")]
    fn count_tests(m: &mut Machine, block: Series) -> Outcome<Dict> {
        let (outcome, tally) = counting(m, |m| m.run(&block));
        outcome?;
        let mut counts = Dict::default();
        counts.insert("passed".into(), tally.passed.into());
        counts.insert("failed".into(), tally.failed.into());
        Ok(counts)
    }

    /// Counts one test, for `count-tests` or `secale test`, and gives whether it has passed.
    #[word("record-test")]
    #[example("count-tests { record-test false }", "dict { passed 0 failed 1 }")]
    fn record_test(m: &mut Machine, has_passed: bool) -> bool {
        let running = m.owner();
        if let Some((_, tally)) = m.state::<Counting>().0.as_mut().filter(|(owner, _)| *owner == running) {
            *if has_passed { &mut tally.passed } else { &mut tally.failed } += 1;
        }
        has_passed
    }

    /// Gives `file:line:column` of where a block was written or an error arose, or `""` if that is not known.
    #[word("place?")]
    #[example("place? { 1 + 1 }", r#""example:1:8""#)]
    fn place(value: &Value) -> Outcome<String> {
        let position = match value {
            Value::Block(block) => opening(block),
            Value::Error(error) => error.trail.borrow().position.clone(),
            other => return Err(wrong_type("value", "block or error", other)),
        };
        Ok(position.map_or_else(String::new, |position| {
            crate::budget::touch(position.span.start as usize);
            let (line, column) = position.line_and_column();
            format!("{}:{line}:{column}", position.source.name)
        }))
    }
);
