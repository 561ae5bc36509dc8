//! The stack, which lasts from one call to the next. Each task has its own, and so has each sandbox, which cannot
//! reach its host's.

use std::rc::Weak;

use crate::eval::{Machine, Outcome, Signal};
use crate::value::{ContextData, Items, Map, Owner, Value};

#[derive(Default)]
struct Stacks {
    outside: Items,
    /// With the sandbox's outermost context, which tells when it is gone.
    sandboxed: Map<Owner, (Weak<ContextData>, Items)>,
}

pub fn stack<'m>(m: &'m mut Machine) -> &'m mut Items {
    let owner = m.owner();
    if !owner.is_sandbox() {
        return &mut m.task_state::<Stacks>().outside;
    }
    let mut home = Weak::new();
    if !m.task_state::<Stacks>().sandboxed.contains_key(&owner) {
        let chain = std::iter::successors(Some(m.context().clone()), |context| context.parent());
        home = chain.filter(|context| context.owner() == owner).last().map_or(home, |it| it.downgrade());
        m.task_state::<Stacks>().sandboxed.retain(|_, (home, _)| home.strong_count() > 0);
    }
    &mut m.task_state::<Stacks>().sandboxed.entry(owner).or_insert((home, Items::default())).1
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
