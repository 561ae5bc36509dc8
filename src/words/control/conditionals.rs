//! Words that choose which code to run, and the combinators.

use crate::eval::pairs;
use crate::eval::{Attempt, Machine, Outcome, Signal, failure, words, wrong_type};
use crate::value::{Series, Value};

fn branch(value: &Value) -> Outcome<Series> {
    match value.clone().into_plain() {
        Value::Block(block) => Ok(block),
        other => Err(failure!("a branch must be a block, not a value of type {}", other.type_name())),
    }
}

words!(
    const FAMILY: Family = Family::new("Conditionals and combinators", Module::Base);

    /// Runs a block if the condition is true, and otherwise gives false.
    #[word("if", pure, inline(Inline::If), code("code"))]
    #[example(r#"if 2 > 1 { "yes" }"#, r#""yes""#)]
    fn run_if(m: &mut Machine, condition: bool, code: Series) -> Outcome {
        if condition { m.run_with(&code, Value::True) } else { Ok(Value::False) }
    }

    /// Runs a block if the condition is true, and returns its result from the function.
    #[word("^if", pure, inline(Inline::ReturnIf), code("code"))]
    #[example(r#"sign: fn { n } { ^if n < 0 { "minus" } "plus" } , sign -1"#, r#""minus""#)]
    fn return_if(m: &mut Machine, condition: bool, code: Series) -> Outcome {
        if condition { Err(Signal::returning(m.run_with(&code, Value::True))) } else { Ok(Value::Integer(0)) }
    }

    /// Runs one of two blocks, or gives one of two values.
    #[word("either", pure, inline(Inline::Either), code("yes"), code("no"))]
    #[example(r#"either 1 > 2 { "yes" } { "no" }"#, r#""no""#)]
    fn either(m: &mut Machine, condition: bool, yes: Value, no: Value) -> Outcome {
        match (&yes, &no) {
            (Value::Block(yes), Value::Block(no)) => {
                m.run_with(if condition { yes } else { no }, condition.into())
            }
            (Value::Block(_), _) => Err(wrong_type("no", "block", &no)),
            _ => Ok(if condition { yes } else { no }),
        }
    }

    /// Gives the first item of a pair for true and the second for false, without evaluating it.
    #[word("choose", pure)]
    #[example("choose false { on off }", "off")]
    fn choose(condition: bool, pair: Series) -> Outcome {
        match &*pair {
            [yes, no] => Ok(if condition { yes } else { no }.clone()),
            _ => Err(failure!("expected a block of 2 items, but it has {}", pair.len())),
        }
    }

    /// Runs a block on a value that passes a test, and gives any other value back.
    #[word("when", pure, code("test"), code("code"))]
    #[example("when 5 { > 3 } { * 2 }", "10")]
    fn when(m: &mut Machine, value: Value, test: Series, code: Series) -> Outcome {
        if m.run_with(&test, value.clone())?.is_truthy() { m.run_with(&code, value) } else { Ok(value) }
    }

    /// As `when`, but returns the block's result from the function.
    #[word("^when", pure, code("test"), code("code"))]
    #[example("cap: fn { n } { ^when n { > 9 } { 9 } n } , cap 12", "9")]
    fn return_when(m: &mut Machine, value: Value, test: Series, code: Series) -> Outcome {
        if m.run_with(&test, value.clone())?.is_truthy() {
            return Err(Signal::returning(m.run_with(&code, value)));
        }
        Ok(value)
    }

    /// Runs one of two blocks on a value, by whether it passes a test.
    #[word("whether", pure, code("test"), code("yes"), code("no"))]
    #[example("whether 2 { > 3 } { * 2 } { + 1 }", "3")]
    fn whether(m: &mut Machine, value: Value, test: Series, yes: Series, no: Series) -> Outcome {
        let chosen = if m.run_with(&test, value.clone())?.is_truthy() { yes } else { no };
        m.run_with(&chosen, value)
    }

    /// Runs the block of the last key that equals the value, or else that of `_`.
    #[word("switch", pure, handles_failure, inline(Inline::Switch), branches("branches"))]
    #[example(r#"switch 2 { 1 { "one" } 2 { "two" } _ { "many" } }"#, r#""two""#)]
    fn switch(m: &mut Machine, value: Attempt, branches: Series) -> Outcome {
        let mut chosen = None;
        for [key, code] in pairs(&branches, "a key and a block")?.iter().rev() {
            if matches!(key, Value::Void) {
                chosen = chosen.or(Some(code));
            } else if !value.is_failure && key.equals(&value.value)? {
                chosen = Some(code);
                break;
            }
        }
        match chosen {
            Some(code) => m.run_with_attempt(&branch(code)?, value),
            None => value.into_outcome(),
        }
    }

    /// Passes a value through the block of every test that holds. `_` holds if none before it has.
    #[word("cases", pure, inline(Inline::Cases), blocks("clauses"))]
    #[example("cases 1 { { true } { + 1 } { true } { * 10 } _ { 0 } }", "20")]
    fn cases(m: &mut Machine, mut value: Value, clauses: Series) -> Outcome {
        let mut has_held = false;
        for [test, code] in pairs(&clauses, "a test and a block")? {
            let code = branch(code)?;
            let holds = match test {
                Value::Void => !has_held,
                Value::Block(test) => m.run(test)?.is_truthy(),
                other => return Err(failure!("a test is a block or `_`, not {}", other.type_name())),
            };
            if holds {
                has_held |= !matches!(test, Value::Void);
                value = m.run_with(&code, value)?;
            }
        }
        Ok(value)
    }

    /// Runs a block with a value injected, and gives the value.
    #[word("pass", pure, code("code"))]
    #[example("pass 1 { + 1 }", "1")]
    fn pass(m: &mut Machine, value: Value, code: Series) -> Outcome {
        m.run_with(&code, value.clone())?;
        Ok(value)
    }

    /// Runs two blocks with a value injected, and gives the result of the first.
    #[word("keep", pure, code("first"), code("second"))]
    #[example("keep 1 { + 1 } { + 2 }", "2")]
    fn keep(m: &mut Machine, value: Value, first: Series, second: Series) -> Outcome {
        let kept = m.run_with(&first, value.clone())?;
        m.run_with(&second, value)?;
        Ok(kept)
    }

    /// Runs one block before and after another, and gives the result of the inner one.
    #[word("wrap", pure, code("around"), code("code"))]
    #[example("n:: 0 , wrap { n:: n + 1 } { n * 10 }", "10")]
    fn wrap(m: &mut Machine, around: Series, code: Series) -> Outcome {
        m.run_with(&around, around.clone().into())?;
        let result = m.run_with(&code, around.clone().into())?;
        m.run_with(&around, around.clone().into())?;
        Ok(result)
    }
);
