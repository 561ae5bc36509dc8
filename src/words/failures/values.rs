//! Making error values and looking into them.

use std::rc::Rc;

use crate::eval::{Attempt, Outcome, Param, Signal, Stop, failure, words};
use crate::value::{Dict, ErrorValue, Form, Text, Value, Word};

/// The error value that a message, a status, a kind or a block of these describes.
pub fn described(spec: &Value) -> Outcome<ErrorValue> {
    let parts = match spec {
        Value::String(message) => return Ok(ErrorValue::new(message.clone())),
        Value::Integer(_) | Value::Word(_) => std::slice::from_ref(spec),
        Value::Block(parts) if !parts.is_empty() => parts,
        other => {
            let problem = failure!(
                "an error is described by string, integer, word or a block of these, not {}",
                other.type_name()
            );
            return Err(
                problem.with_help("for example `fail \"no such user\"` or `fail { 404 \"no such user\" }`")
            );
        }
    };
    crate::budget::work(parts.len())?;
    let mut error = ErrorValue::default();
    for part in parts {
        match part {
            Value::String(message) => error.message = message.clone(),
            Value::Integer(status) => error.status = *status,
            Value::Word(kind) => error.kind = Some(kind.clone()),
            other => error.kind = other.as_token(Form::Lit).cloned().or(error.kind.take()),
        }
    }
    Ok(error)
}

pub fn failing(spec: &Value) -> Outcome {
    Err(Stop::Failure(Rc::new(described(spec)?)).into())
}

fn error_of(mut attempt: Attempt) -> Outcome<Rc<ErrorValue>> {
    Param::from_value(&mut attempt.value).map_err(|mismatch| mismatch.at("error"))
}

words!(
    const FAMILY: Family = Family::new("Error values", Module::Base);

    /// Fails with a message, a status, a kind, or a block of these.
    #[word("fail", pure)]
    #[example(r#"fail { 404 "gone" } |status?"#, "404")]
    fn fail(spec: &Value) -> Outcome {
        failing(spec)
    }

    /// Leaves the function with a failure.
    #[word("^fail", pure)]
    #[example(r#"f: does { ^fail "no"  1 }  f |message?"#, r#""no""#)]
    fn return_failure(spec: &Value) -> Outcome {
        Err(Signal::returning(Err(described(spec)?.into())))
    }

    /// Makes an error value that is plain data, not a live failure.
    #[word("failure", pure)]
    #[example(r#"failure "late""#, r#"failure { 0 "late" }"#)]
    fn plain_failure(spec: &Value) -> Outcome<ErrorValue> {
        described(spec)
    }

    /// Gives the plain error value with status 404.
    #[word("empty", pure)]
    #[example("status? empty", "404")]
    fn empty() -> ErrorValue {
        ErrorValue::default().with_status(404)
    }

    /// Makes a plain error value that has another as its cause.
    #[word("failure\\wrap" | "wrap\\failure", pure)]
    #[example(r#"failure\wrap "outer" failure "inner" |cause? |message?"#, r#""inner""#)]
    fn wrap(spec: &Value, cause: Rc<ErrorValue>) -> Outcome<ErrorValue> {
        Ok(described(spec)?.with_cause(cause))
    }

    /// Fails anew, with an error value as the cause.
    #[word("refail", pure)]
    #[example(r#"refail failure "inner" "outer" |message?"#, r#""outer""#)]
    fn refail(cause: Rc<ErrorValue>, spec: &Value) -> Outcome {
        Err(wrap(spec, cause)?.into())
    }

    /// Tells whether a value is a failure or an error value.
    #[word("is-error" | "has-failed", pure, handles_failure)]
    #[example("1 / 0 |is-error", "true")]
    fn is_error(value: Attempt) -> bool {
        is_failure(value.value)
    }

    /// Tells whether a value is a plain error value.
    #[word("is-failure", pure)]
    #[example("is-failure try { 1 / 0 }", "true")]
    fn is_failure(value: Value) -> bool {
        matches!(value, Value::Error(_))
    }

    /// Tells whether a value is anything but an error value.
    #[word("is-success", pure)]
    #[example("is-success try { 1 / 2 }", "true")]
    fn is_success(value: Value) -> bool {
        !is_failure(value)
    }

    /// Gives an error's status, which is 0 if it has none.
    #[word("status?", pure, handles_failure)]
    #[example("fail 503 |status?", "503")]
    fn status(error: Attempt) -> Outcome<i64> {
        Ok(error_of(error)?.status)
    }

    /// Gives an error's own message, without those of its causes.
    #[word("message?", pure, handles_failure)]
    #[example(r#"fail "late" |message?"#, r#""late""#)]
    fn message(error: Attempt) -> Outcome<Text> {
        Ok(error_of(error)?.message.clone())
    }

    /// Gives an error's innermost cause, or the error itself if it has none.
    #[word("cause?", pure, handles_failure)]
    #[example(r#"fail "inner" |check "outer" |cause?"#, r#"failure { 0 "inner" }"#)]
    fn cause(error: Attempt) -> Outcome {
        let mut error = error_of(error)?;
        while let Some(cause) = error.cause.clone() {
            crate::budget::work(1)?;
            error = cause;
        }
        Ok(Value::Error(error))
    }

    /// Gives the dict of details that a word such as `validate` put in an error.
    #[word("details?", pure, handles_failure)]
    #[example("fail 1 |details? |length?", "0")]
    fn details(error: Attempt) -> Outcome<Dict> {
        Ok(error_of(error)?.details.clone().unwrap_or_default())
    }

    /// Gives an error's kind as a word, or void for a value that is no error.
    #[word("error-kind?", pure, handles_failure)]
    #[example("fail 'timeout |error-kind?", "timeout")]
    fn error_kind(value: Attempt) -> Value {
        error_of(value)
            .map_or(Value::Void, |error| error.kind.clone().unwrap_or_else(|| Word::new("")).into())
    }

    /// Tells whether a value is an error of the given kind.
    #[word("is-error-of-kind", pure, handles_failure)]
    #[example("fail 'timeout |is-error-of-kind 'timeout", "true")]
    fn is_error_of_kind(value: Attempt, kind: Word) -> bool {
        error_of(value).is_ok_and(|error| error.kind == Some(kind))
    }
);
