//! Taking from the stack and putting on it.

use crate::eval::{Machine, Outcome, Signal};
use crate::value::{Items, Value};

pub fn stack<'m>(m: &'m mut Machine) -> &'m mut Items {
    m.eyr_stack()
}

pub fn top(m: &mut Machine) -> Value {
    stack(m).last().cloned().unwrap_or_default()
}

pub fn push(m: &mut Machine, value: Value) -> Outcome<()> {
    Ok(stack(m).push(value)?)
}

/// A call that gives void pushes nothing.
pub fn push_result(m: &mut Machine, result: Value) -> Outcome<()> {
    if matches!(result, Value::Void) { Ok(()) } else { push(m, result) }
}

/// The top values, deepest first. `taker` is the item that wants them.
pub fn pop(m: &mut Machine, count: usize, taker: &Value) -> Outcome<Vec<Value>> {
    let stack = stack(m);
    match stack.len().checked_sub(count) {
        Some(start) => Ok(stack.drain(start..).collect()),
        None => {
            let (taker, held) = (taker.molded()?, stack.len());
            Err(Signal::error(format!("`{taker}` takes {count} from the stack, which holds {held}")))
        }
    }
}
