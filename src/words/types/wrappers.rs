//! Secrets and lazy values: what hides a string, and what holds back a block.

use crate::eval::{Machine, Outcome, Stop, words, wrong_type};
use crate::value::{Lazy, Series, Text, Value};

words!(
    const FAMILY: Family = Family::new("Secrets and lazy values", Module::Base);

    /// Wraps a string so that it is never shown.
    #[word("secret", pure)]
    #[example(r#"string secret "swordfish""#, r#""********""#)]
    fn secret(text: Text) -> Value {
        Value::Secret(text)
    }

    /// The string inside a secret.
    #[word("reveal", pure)]
    #[example(r#"reveal secret "swordfish""#, r#""swordfish""#)]
    fn reveal(secret: Value) -> Outcome<Text> {
        match secret {
            Value::Secret(text) => Ok(text),
            other => Err(wrong_type("secret", "secret", &other)),
        }
    }

    /// A value that runs a block, in the current context, when `!` first asks for it.
    #[word("lazy", code("block"))]
    #[example("type? lazy { 6 * 7 }", "lazyvalue")]
    fn lazy(m: &mut Machine, block: Series) -> Value {
        Value::Lazy(Lazy::new(block, m.context().clone(), m.owner()))
    }

    /// The result of a lazy value, which is computed once.
    #[word("_!")]
    #[example("answer: lazy { 6 * 7 } answer !", "42")]
    fn force(m: &mut Machine, value: Value) -> Outcome {
        let Value::Lazy(lazy) = &value else { return Err(wrong_type("value", "lazyvalue", &value)) };
        if let Some(result) = lazy.result() {
            return Ok(result);
        }
        let outcome = m.within(&lazy.context, |m| m.run(&lazy.body));
        // A sandbox must leave no trace in a value that others see.
        if m.owner().may_change(lazy.owner) {
            match outcome.as_ref().map_err(|signal| signal.stop()) {
                Ok(result) => lazy.set_result(result.clone()),
                Err(Stop::Failure(error) | Stop::Error(error) | Stop::Escalated(error)) => {
                    lazy.set_result(Value::Error(error.clone()));
                }
                Err(_) => {}
            }
        }
        outcome
    }
);
