//! Words that run a block or return.

use crate::eval::{Attempt, Machine, Outcome, Signal, not_bound, words, wrong_type};
use crate::value::{Series, Value};

words!(
    const FAMILY: Family = Family::new("Running blocks", Module::Base);

    /// Runs a block and gives its last value.
    #[word("do", pure, inline(Inline::Do), code("block"))]
    #[example("do { 1 + 2 }", "3")]
    fn run(m: &mut Machine, block: Series) -> Outcome {
        m.run(&block)
    }

    /// Runs a block with a value injected.
    #[word("with", handles_failure, code("block"))]
    #[example("with 20 { + 1 }", "21")]
    fn with(m: &mut Machine, value: Attempt, block: Series) -> Outcome {
        m.run_with_attempt(&block, value)
    }

    /// Gives a block of the values of a block's expressions, or what a word holds.
    #[word("evals", pure, code("code"))]
    #[example("evals { 1 + 2 10 }", "{ 3 10 }")]
    fn evals(m: &mut Machine, code: &Value) -> Outcome {
        match code {
            Value::Block(block) => Ok(m.evaluate_items(block, None)?.into()),
            Value::Word(word) => m.lookup_loading(word)?.ok_or_else(|| not_bound(word)),
            other => Err(wrong_type("code", "block or word", other)),
        }
    }

    /// As `evals`, with a value injected at the start and after each comma.
    #[word("evals\\with", pure, code("block"))]
    #[example("evals\\with 10 { + 1 , * 2 }", "{ 11 20 }")]
    fn evals_with(m: &mut Machine, value: Value, block: Series) -> Outcome<Series> {
        m.evaluate_items(&block, Some(value))
    }

    /// Runs a block during which the task keeps its turn, unless it waits.
    #[word("in-one-turn", code("block"))]
    #[example("n:: 1  in-one-turn { n:: n + 1  n:: n * 2 }", "4")]
    fn in_one_turn(m: &mut Machine, block: Series) -> Outcome {
        m.in_one_turn(|m| m.run(&block))
    }

    /// Gives its argument. As `|` it closes the open calls, so that an operator can follow.
    #[word("_|", pure, inline(Inline::Identity))]
    #[example("inc 1 | * 3", "6")]
    fn pass_on(value: Value) -> Value {
        value
    }

    /// Leaves the innermost running function with a value.
    #[word("return", pure, inline(Inline::Return))]
    #[example("f: does { return 1  2 }  f", "1")]
    fn give_back(value: Value) -> Outcome {
        Err(Signal::returning(Ok(value)))
    }

    /// Gives its argument.
    #[word("or-return")]
    #[example("or-return 1", "1")]
    fn or_return(value: Value) -> Value {
        value
    }
);
