//! Words that act on the end of the running call.

use crate::eval::{Machine, Outcome, words, wrong_type};
use crate::value::{Form, Series, Value};

fn collect_all(m: &mut Machine, items: &[Value]) -> Outcome<()> {
    let forced = m.forced_result();
    let mut block = if let Some(Value::Block(block)) = forced.take() { block } else { Series::default() };
    let added = block.edit(|block| block.extend_from_slice(items));
    *forced = Some(block.into());
    Ok(added?)
}

words!(
    const FAMILY: Family = Family::new("Deferred blocks and forced results", Module::Base);

    /// Runs a block when the function or script ends, by a failure or an error too, but not by `exit`.
    #[word("defer", code("block"))]
    #[example(r#"f: does { defer { prn "b" }  prn "a" }  capture-stdout { f }"#, r#""ab""#)]
    fn defer(m: &mut Machine, block: Series) {
        m.defer(block, None);
    }

    /// Defers a block, or the call of a word, with a value, and gives the value.
    #[word("defer\\", code("code"))]
    #[example(r#"f: does { defer\ "b" 'prn  prn "a" }  capture-stdout { f }"#, r#""ab""#)]
    fn defer_with(m: &mut Machine, value: Value, code: &Value) -> Outcome {
        let block = match code {
            Value::Block(block) => block.clone(),
            Value::Word(word) => vec![Value::token(Form::Pipe, word.clone())].into(),
            other => return Err(wrong_type("code", "block or word", other)),
        };
        m.defer(block, Some(value.clone()));
        Ok(value)
    }

    /// Sets what the function will give, whatever its last value is.
    #[word("returns!")]
    #[example("f: does { returns! 1  2 }  f", "1")]
    fn returns(m: &mut Machine, value: Value) -> Value {
        m.forced_result().insert(value).clone()
    }

    /// Appends a value to the block that the function will give.
    #[word("collect!")]
    #[example("f: does { loop 3 { .collect! } }  f", "{ 0 1 2 }")]
    fn collect(m: &mut Machine, value: Value) -> Outcome {
        collect_all(m, std::slice::from_ref(&value)).map(|()| value)
    }

    /// Appends a key and then a value to the block that the function will give.
    #[word("collect-key!" | "collect-update-key!")]
    #[example("f: does { collect-key! 1 'a }  f", "{ a 1 }")]
    fn collect_key(m: &mut Machine, value: Value, key: Value) -> Outcome {
        collect_all(m, &[key, value.clone()]).map(|()| value)
    }

    /// Gives what has been collected so far.
    #[word("collected")]
    #[example("collect! 1  collected", "{ 1 }")]
    fn collected(m: &mut Machine) -> Value {
        m.forced_result().clone().unwrap_or_else(|| Series::default().into())
    }

    /// Gives what has been collected so far, and forgets it.
    #[word("pop-collected!")]
    #[example("collect! 1  pop-collected!  collected", "{ }")]
    fn pop_collected(m: &mut Machine) -> Value {
        m.forced_result().take().unwrap_or_else(|| Series::default().into())
    }
);
