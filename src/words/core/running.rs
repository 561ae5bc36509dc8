//! Words that run a block, return, or defer.

use crate::eval::{Attempt, Machine, Outcome, Signal, words, wrong_type};
use crate::value::{Series, Value};

words!(
    /// Runs a block and gives its last value.
    #[word("do", pure)]
    #[example("do { 1 + 2 }", "3")]
    fn run(m: &mut Machine, block: Series) -> Outcome {
        m.run(&block)
    }

    /// Runs a block with a value injected.
    #[word("with", handles_failure)]
    #[example("with 20 { + 1 }", "21")]
    fn with(m: &mut Machine, value: Attempt, block: Series) -> Outcome {
        m.run_with_attempt(&block, value)
    }

    /// Gives a block of the values of a block's expressions, or what a word holds.
    #[word("evals", pure)]
    #[example("evals { 1 + 2 10 }", "{ 3 10 }")]
    fn evals(m: &mut Machine, code: &Value) -> Outcome {
        match code {
            Value::Block(block) => Ok(m.evaluate_items(block, None)?.into()),
            Value::Word(word) => {
                m.lookup(word).ok_or_else(|| Signal::failure(format!("`{word}` is not bound")))
            }
            other => Err(wrong_type("code", "block or word", other)),
        }
    }

    /// Gives its argument. As `|` it closes the open calls, so that an operator can follow.
    #[word("_|", pure)]
    #[example("inc 1 | * 3", "6")]
    fn pass_on(mut value: Value) -> Value {
        std::mem::take(&mut value)
    }
);
