//! Words that take a failure and deal with it. To them a plain error value is as bad as a live one.

use super::values::{described, failing};
use crate::eval::{Attempt, Machine, Outcome, Signal, failure, pairs, words, wrong_type};
use crate::value::{Series, TextBuf, Value};

fn is_bad(attempt: &Attempt) -> bool {
    matches!(attempt.value, Value::Error(_))
}

/// A handler is looked at only when it is needed.
fn handle(m: &mut Machine, parameter: &'static str, handler: &Value, attempt: Attempt) -> Outcome {
    match handler {
        Value::Block(block) => m.run_with(block, attempt.value),
        other => Err(wrong_type(parameter, "block", other)),
    }
}

/// Makes the `^` form of a word that fails: it leaves the function instead.
fn returning(outcome: Outcome) -> Outcome {
    Err(Signal::returning(outcome))
}

fn passes(m: &mut Machine, value: &Attempt, test: &Series) -> Outcome<bool> {
    Ok(m.run_with_attempt(test, value.clone())?.is_truthy())
}

/// The failure for a value that is none of the options.
fn unless_one_of(value: &Value, options: &Series) -> Outcome<Option<Signal>> {
    crate::budget::work(options.len())?;
    for option in options.iter() {
        if option.equals(value)? {
            return Ok(None);
        }
    }
    let mut message = TextBuf::default();
    message.push_str("Value ")?;
    value.write_inspected(&mut message)?;
    message.push_str(" must be one of { ")?;
    options
        .iter()
        .try_for_each(|option| option.write_inspected(&mut message).and_then(|()| message.push(' ')))?;
    message.push('}')?;
    Ok(Some(Signal::failure(message)))
}

words!(
    const FAMILY: Family = Family::new("Handling failures", Module::Base);

    /// Turns a failure into a plain error value.
    #[word("disarm", pure, handles_failure)]
    #[example("1 / 0 |disarm |type?", "error")]
    fn disarm(value: Attempt) -> Value {
        value.value
    }

    /// Gives the value or, if it is a failure, the result of the handler.
    #[word("fix", pure, handles_failure, inline(Inline::Fix), code("handler"))]
    #[example("1 / 0 |fix { 42 }", "42")]
    fn fix(m: &mut Machine, value: Attempt, handler: &Value) -> Outcome {
        if is_bad(&value) { handle(m, "handler", handler, value) } else { Ok(value.value) }
    }

    /// As `fix`, but the function returns the handler's result.
    #[word("^fix", pure, handles_failure, inline(Inline::ReturnFix), code("handler"))]
    #[example("f: does { 1 / 0 |^fix { 0 } |+ 1 }  f", "0")]
    fn return_fix(m: &mut Machine, value: Attempt, handler: &Value) -> Outcome {
        if is_bad(&value) { returning(handle(m, "handler", handler, value)) } else { Ok(value.value) }
    }

    /// Runs the first block for a failure, and the second for any other value.
    #[word("fix\\either" | "fix\\continue", pure, handles_failure, inline(Inline::FixEither), code("on_bad"), code("on_good"))]
    #[example(r"5 |fix\either { 0 } { * 2 }", "10")]
    fn fix_either(m: &mut Machine, value: Attempt, on_bad: &Value, on_good: &Value) -> Outcome {
        if is_bad(&value) { handle(m, "on_bad", on_bad, value) } else { handle(m, "on_good", on_good, value) }
    }

    /// Runs the block for a good value, and passes a failure on.
    #[word("fix\\else", pure, handles_failure, code("on_good"))]
    #[example(r"5 |fix\else { * 2 }", "10")]
    fn fix_else(m: &mut Machine, value: Attempt, on_good: &Value) -> Outcome {
        if is_bad(&value) { value.into_outcome() } else { handle(m, "on_good", on_good, value) }
    }

    /// Runs the block for a good value, and disarms a failure.
    #[word("continue", pure, handles_failure, code("on_good"))]
    #[example("5 |continue { * 2 }", "10")]
    fn go_on(m: &mut Machine, value: Attempt, on_good: &Value) -> Outcome {
        fix_else(m, value.value.into(), on_good)
    }

    /// Returns the result of the block that stands after a failure's status, or after `_`.
    #[word("^fix\\match", pure, handles_failure, branches("branches"))]
    #[example(r#"f: does { fail 404 |^fix\match { 404 { "gone" } _ { "other" } } }  f"#, r#""gone""#)]
    fn return_fix_match(m: &mut Machine, value: Attempt, branches: &Value) -> Outcome {
        let Value::Error(error) = &value.value else { return Ok(value.value) };
        let Value::Block(branches) = branches else { return Err(wrong_type("branches", "block", branches)) };
        let (mut matching, mut default) = (None, None);
        for [key, handler] in pairs(branches, "statuses and blocks")? {
            match key {
                Value::Integer(status) if *status == error.status => matching = Some(handler),
                Value::Integer(_) => {}
                Value::Void => default = Some(handler),
                other => {
                    return Err(failure!(
                        "a branch begins with an integer or `_`, not {}",
                        other.type_name()
                    ));
                }
            }
        }
        match matching.or(default) {
            Some(handler) => returning(handle(m, "branch", handler, value)),
            None => value.into_outcome(),
        }
    }

    /// Wraps a failure in a new one that says what was being done.
    #[word("check", pure, handles_failure)]
    #[example(r#"1 / 0 |check "no average" |message?"#, r#""no average""#)]
    fn check(value: Attempt, spec: &Value) -> Outcome {
        let Value::Error(cause) = value.value else { return Ok(value.value) };
        Attempt { value: described(spec)?.with_cause(cause).into(), ..value }.into_outcome()
    }

    /// As `check`, but the function returns the new failure.
    #[word("^check", pure, handles_failure)]
    #[example(r#"f: does { 1 / 0 |^check "no average"  2 }  f |message?"#, r#""no average""#)]
    fn return_check(value: Attempt, spec: &Value) -> Outcome {
        if is_bad(&value) { returning(check(value, spec)) } else { Ok(value.value) }
    }

    /// Fails if the value is `false`, and otherwise gives it.
    #[word("ensure", pure, handles_failure)]
    #[example(r#"1 > 2 |ensure "too small" |message?"#, r#""too small""#)]
    fn ensure(value: Attempt, spec: &Value) -> Outcome {
        if value.value.is_truthy() { value.into_outcome() } else { failing(spec) }
    }

    /// As `ensure`, but the function returns the failure.
    #[word("^ensure", pure, handles_failure)]
    #[example("f: fn { n } { ^ensure n > 0 400  n }  f -1 |status?", "400")]
    fn return_ensure(value: Attempt, spec: &Value) -> Outcome {
        if value.value.is_truthy() { value.into_outcome() } else { returning(failing(spec)) }
    }

    /// Fails if the test gives `false` for the value, and otherwise gives the value.
    #[word("ensure\\with", pure, handles_failure, code("test"))]
    #[example(r#"5 |ensure\with { > 0 } "negative""#, "5")]
    fn ensure_with(m: &mut Machine, value: Attempt, test: Series, spec: &Value) -> Outcome {
        if passes(m, &value, &test)? { value.into_outcome() } else { failing(spec) }
    }

    /// As `ensure\with`, but the function returns the failure.
    #[word("^ensure\\with", pure, handles_failure, code("test"))]
    #[example(r"f: fn { n } { ^ensure\with n { > 0 } 400  n }  f -1 |status?", "400")]
    fn return_ensure_with(m: &mut Machine, value: Attempt, test: Series, spec: &Value) -> Outcome {
        if passes(m, &value, &test)? { value.into_outcome() } else { returning(failing(spec)) }
    }

    /// Gives the value if it is one of the options, and otherwise fails.
    #[word("requires-one-of", pure, handles_failure)]
    #[example(r#"requires-one-of "b" { "a" "b" }"#, r#""b""#)]
    fn requires_one_of(value: Attempt, options: Series) -> Outcome {
        unless_one_of(&value.value, &options)?.map_or(Ok(value.value), Err)
    }

    /// As `requires-one-of`, but the function returns the failure.
    #[word("^requires-one-of", pure, handles_failure)]
    #[example("f: fn { n } { ^requires-one-of n { 1 2 }  n }  f 3 |is-error", "true")]
    fn return_requires_one_of(value: Attempt, options: Series) -> Outcome {
        unless_one_of(&value.value, &options)?.map_or(Ok(value.value), |failure| returning(Err(failure)))
    }
);
