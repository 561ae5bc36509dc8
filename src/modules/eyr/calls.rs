//! Calls that take their arguments from the stack.

use super::running::{as_rye, run};
use super::stack::{pop, push, push_result, stack};
use crate::budget;
use crate::eval::{Body, Machine, Outcome, Signal};
use crate::value::{Context, Function, Home, Map, Series, Value, Word};
use crate::words::collections::Sequence;

/// The Rye bodies that stand for Eyr ones, by the address of those. Keeping them saves compiling one for each call.
#[derive(Default)]
struct Bodies(Map<usize, Series>);

const BODIES_KEPT: usize = 64;

/// Calls what `item` holds, or pushes it if it cannot be called. `holder` is the context that a path has named.
pub fn call(m: &mut Machine, item: &Value, callee: Value, holder: Option<Context>) -> Outcome<()> {
    let Some(arity) = callee.arity() else { return push(m, callee) };
    let arguments = pop(m, arity, item)?;
    let result = match &callee {
        Value::Builtin(builtin) => {
            let name = Body::declaration(builtin).map_or("", |declaration| declaration.names[0]);
            match control(m, name, &arguments) {
                Some(outcome) => return outcome,
                None => m.call(&callee, arguments)?,
            }
        }
        Value::Function(function) => {
            let is_rye = m.library.has_source_of(&function.body);
            let body = if is_rye { function.body.clone() } else { rye_body(m, &function.body) };
            let home = match (&function.home, holder) {
                (Home::Caller, Some(holder)) => Home::Below(holder),
                (home, _) => home.clone(),
            };
            let mut stand_in = Function::from_spec(function.spec.clone(), body, home)?;
            stand_in.pure = function.pure;
            let result = m.call(&stand_in.into(), arguments)?;
            if is_rye { result } else { Value::Void }
        }
        _ => m.call(&callee, arguments)?,
    };
    push_result(m, result)
}

fn rye_body(m: &mut Machine, body: &Series) -> Series {
    // A sandbox's code must not outlive it here.
    if m.owner().is_sandbox() {
        return as_rye(body);
    }
    let Bodies(known) = m.state();
    if known.len() >= BODIES_KEPT {
        known.clear();
    }
    known.entry(body.address()).or_insert_with(|| as_rye(body)).clone()
}

/// The built-ins that run their block as Eyr. With other arguments they are called as usual, and say what is wrong.
fn control(m: &mut Machine, name: &str, arguments: &[Value]) -> Option<Outcome<()>> {
    use Value::{Block, False, Integer, True};
    let mut round = |item, code| push(m, item).and_then(|()| run(m, code));
    Some(match (name, arguments) {
        ("loop", [Integer(count), Block(code)]) => (0..*count).try_for_each(|it| round(it.into(), code)),
        ("for", [items, Block(code)]) => {
            <Sequence>::new(items.clone()).ok()?.iter().try_for_each(|it| round(it, code))
        }
        ("do" | "rye0", [Block(code)])
        | ("if", [True, Block(code)])
        | ("either", [True, Block(code), Block(_)] | [False, Block(_), Block(code)]) => run(m, code),
        ("if", [False, Block(_)]) => Ok(()),
        _ => return None,
    })
}

/// Finds the receiver nearest to the top whose method takes just the values from there up.
pub fn call_method(m: &mut Machine, item: &Value, name: &Word) -> Outcome<()> {
    let depth = stack(m).len();
    for count in 1..=depth {
        budget::work(1)?;
        let method = stack(m)[depth - count].kind().and_then(|kind| m.method(&kind, name));
        if let Some(method) = method.filter(|method| method.arity() == Some(count)) {
            return call(m, item, method, None);
        }
    }
    Err(Signal::error(format!("`{name}` is not bound, and is no method of a value on the stack")))
}
