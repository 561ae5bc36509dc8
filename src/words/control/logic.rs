//! Booleans.

use crate::eval::{Machine, Outcome, words};
use crate::value::{Series, Value};

words!(
    const FAMILY: Family = Family::new("Booleans", Module::Base);

    /// The boolean true.
    #[word("true", pure, inline(Inline::Boolean(true)))]
    #[example("true", "true")]
    fn yes() -> bool {
        true
    }

    /// The boolean false.
    #[word("false", pure, inline(Inline::Boolean(false)))]
    #[example("false", "false")]
    fn no() -> bool {
        false
    }

    /// Negates a boolean.
    #[word("not", pure, inline(Inline::Not))]
    #[example("not 1 > 2", "true")]
    fn not(value: bool) -> bool {
        !value
    }

    /// Whether both booleans are true. Both are always evaluated.
    #[word("and", pure, inline(Inline::Operator(Operator::And)))]
    #[example("true .and false", "false")]
    fn and(left: bool, right: bool) -> bool {
        left && right
    }

    /// Whether either boolean is true. Both are always evaluated.
    #[word("or", pure, inline(Inline::Operator(Operator::Or)))]
    #[example("true .or false", "true")]
    fn or(left: bool, right: bool) -> bool {
        left || right
    }

    /// Whether exactly one of two booleans is true.
    #[word("xor", pure)]
    #[example("true .xor true", "false")]
    fn xor(left: bool, right: bool) -> bool {
        left != right
    }

    /// Evaluates expressions until one is false, and gives the last value.
    #[word("all", pure, inline(Inline::Until(false)), code("block"))]
    #[example("all { 1 < 2 7 }", "7")]
    fn all(m: &mut Machine, block: Series) -> Outcome {
        if is_spent(&block) { Ok(Value::True) } else { m.run_until(&block, None, false) }
    }

    /// Evaluates expressions until one is not false, and gives the last value.
    #[word("any", pure, inline(Inline::Until(true)), code("block"))]
    #[example("any { 1 > 2 7 8 }", "7")]
    fn any(m: &mut Machine, block: Series) -> Outcome {
        if is_spent(&block) { Ok(Value::False) } else { m.run_until(&block, None, true) }
    }

    /// As `any`, with a value injected into each of the expressions, which commas separate.
    #[word("any\\with" | "_any\\with", pure, code("block"))]
    #[example(r"any\with 4 { > 9 , * 2 }", "8")]
    fn any_with(m: &mut Machine, value: Value, block: Series) -> Outcome {
        if is_spent(&block) { Ok(value) } else { m.run_until(&block, Some(value), true) }
    }
);

fn is_spent(block: &Series) -> bool {
    block.cursor() >= block.len()
}
