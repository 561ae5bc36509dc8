//! Words that run a block and look at how it ended.

use std::rc::Rc;
use std::time::Duration;

use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, Signal, Stop, failure, words};
use crate::value::{Context, ErrorValue, Series, Text, TextBuf, Value};

const PERSIST_ATTEMPTS: i64 = 1000;

/// The block's value, or the error value of its failure or error. Only a limit or `exit` gets past.
fn caught(m: &mut Machine, block: &Series) -> Outcome<Result<Value, Rc<ErrorValue>>> {
    m.run(block).or_else(Signal::stop_return).map(Ok).or_else(|signal| signal.into_caught().map(Err))
}

/// Runs a block, and takes a failure that escalated inside it for a failure of the block.
pub fn run_leniently(m: &mut Machine, block: &Series) -> Outcome {
    m.run(block).map_err(|signal| match signal.stop() {
        Stop::Escalated(error) => Stop::Failure(error.clone()).into(),
        _ => signal,
    })
}

/// Says how a value differs from the expected one, if it does.
fn difference(heading: &str, value: &Value, expected: &Value) -> Outcome<Option<Text>> {
    if value.equals(expected)? {
        return Ok(None);
    }
    let mut text = TextBuf::copy_of(heading)?;
    for (before, value) in [("expected `", expected), ("` but got `", value)] {
        text.push_str(before)?;
        value.write_inspected(&mut text)?;
    }
    text.push('`')?;
    Ok(Some(text.into()))
}

words!(
    const FAMILY: Family = Family::new("Catching errors", Module::Base);

    /// Runs a block, and gives its value or the plain error value of whatever went wrong.
    #[word("try", pure, code("block"))]
    #[example("try { no-such-word } |status?", "5")]
    fn attempt(m: &mut Machine, block: Series) -> Outcome {
        Ok(caught(m, &block)?.unwrap_or_else(Value::Error))
    }

    /// As `try`, but the block runs directly in a context.
    #[word("try\\in", strict_types, code("block"))]
    #[example(r"try\in context { x: 1 } { x + 1 }", "2")]
    fn attempt_in(m: &mut Machine, context: Context, block: Series) -> Outcome {
        m.within(&context, |m| attempt(m, block))
    }

    /// Runs a block, and gives `true` and its value, or `false` and the error value.
    #[word("try-all", pure, code("block"))]
    #[example("try-all { 1 + 1 }", "{ true 2 }")]
    fn attempt_all(m: &mut Machine, block: Series) -> Outcome<Vec<Value>> {
        let result = caught(m, &block)?;
        Ok(vec![result.is_ok().into(), result.unwrap_or_else(Value::Error)])
    }

    /// Runs a block, and then a clean-up block however the first ended.
    #[word("finally", pure, code("block"), code("cleanup"))]
    #[example("finally { 1 / 0 } { done: true } |disarm  done", "true")]
    fn finally(m: &mut Machine, block: Series, cleanup: Series) -> Outcome {
        let outcome = run_leniently(m, &block);
        m.clean_up_after(outcome, &cleanup, None)
    }

    /// Runs a block until it does not fail, at most so many times.
    #[word("retry", pure, code("block"))]
    #[example("n: 0  retry 5 { inc! 'n  ensure n = 3 1  n }", "3")]
    fn retry(m: &mut Machine, times: i64, block: Series) -> Outcome {
        for _ in 1..times {
            match run_leniently(m, &block) {
                Err(signal) if matches!(signal.stop(), Stop::Failure(_)) => {}
                outcome => return outcome,
            }
        }
        run_leniently(m, &block)
    }

    /// Runs a block until it does not fail, and gives up after 1000 times.
    #[word("persist", pure, code("block"))]
    #[example("n: 0  persist { inc! 'n  ensure n = 30 1  n }", "30")]
    fn persist(m: &mut Machine, block: Series) -> Outcome {
        retry(m, PERSIST_ATTEMPTS, block).map_err(|signal| match signal.stop() {
            Stop::Failure(last) => {
                ErrorValue::new(format!("the block still fails after {PERSIST_ATTEMPTS} attempts"))
                    .with_cause(last.clone())
                    .into()
            }
            _ => signal,
        })
    }

    /// Runs a block, and stops it with a failure after so many milliseconds. One that has ended keeps its outcome.
    #[word("timeout", code("block"))]
    #[example("timeout 10 { forever { } } |message?", r#""Execution timed out after 10 ms""#)]
    fn timeout(m: &mut Machine, milliseconds: i64, block: Series) -> Outcome {
        let limit = Duration::from_millis(milliseconds.try_into().unwrap_or(0));
        let (outcome, is_late) = budget::with_timeout(limit, || run_leniently(m, &block));
        match outcome.as_ref().map_err(Signal::stop) {
            Err(Stop::Halt(Refusal::Timeout, _)) if is_late => {
                Err(failure!("Execution timed out after {milliseconds} ms"))
            }
            _ => outcome,
        }
    }

    /// Runs a block, and fails unless its value equals the expected one.
    #[word("assert", code("block"))]
    #[example("assert { 1 + 1 } 2", "2")]
    fn assert(m: &mut Machine, block: Series, expected: Value) -> Outcome {
        let value = m.run(&block)?;
        difference("assertion failed: ", &value, &expected)?
            .map_or(Ok(value), |message| Err(Signal::failure(message)))
    }

    /// As `assert`, but prints the verdict after a label and goes on.
    #[word("assert\\display", code("block"))]
    #[example(r#"capture-stdout { assert\display "sum" { 1 + 1 } 2 } |contains "OK""#, "true")]
    fn assert_display(m: &mut Machine, label: &str, block: Series, expected: Value) -> Outcome {
        let (problem, value) = match m.run(&block) {
            Ok(value) => (difference("", &value, &expected)?, value),
            Err(signal) => {
                let error = Value::Error(signal.into_caught()?);
                (Some(error.inspected()?), error)
            }
        };
        let (verdict, problem) = problem.as_deref().map_or(("32mOK", ""), |problem| ("31mFAILED: ", problem));
        ["\x1b[35m", label, "\x1b[0m: \x1b[", verdict, problem, "\x1b[0m\n"]
            .into_iter()
            .try_for_each(|part| m.print(part))?;
        Ok(value)
    }
);
