//! Starting the running function again.
//!
//! A round asks for the next by leaving a request in its activation and returning. When the first round of a call has
//! ended, a loop makes the further ones as calls at the same depth. Those only hand their request to that loop.

use crate::eval::{Machine, Outcome, Signal, failure};
use crate::value::{Function, Home, Role, Slot, Value};

#[derive(Default)]
pub(super) struct Recurrence {
    /// The first arguments of the next round.
    request: Option<Vec<Value>>,
    /// Whether the loop has made this round.
    is_later_round: bool,
}

/// All the arguments of the next round, on their way to the loop.
#[derive(Default)]
struct Handover(Option<Vec<Value>>);

fn too_many(given: usize, arity: usize) -> Signal {
    failure!("the next round is given {given} arguments, but the function takes {arity}")
}

impl Machine<'_> {
    /// Ends the round, and asks for another whose first arguments are these.
    pub fn recur(&mut self, arguments: Vec<Value>) -> Signal {
        match self.running_function() {
            _ if self.fuel.depth == 0 => Signal::error("there is no function to start again"),
            Some(function) if arguments.len() > function.arity => too_many(arguments.len(), function.arity),
            _ => {
                self.recurrence().request = Some(arguments);
                Signal::returning(Ok(Value::Void))
            }
        }
    }

    /// The function of which the current context is a call, made so as to run where that does.
    fn running_function(&self) -> Option<Function> {
        let (context, layout) = (self.context(), self.context().layout().clone());
        let (arity, body) =
            layout.function.borrow().as_ref().and_then(|(arity, body)| Some((*arity, body.upgrade()?)))?;
        let mut function =
            Function::new(Default::default(), body, arity, layout, Home::Below(context.parent()?));
        function.pure = context.role.get() == Role::PureCall;
        Some(function)
    }

    /// Follows a round that has ended with `result`, while its context is still the current one.
    pub(super) fn finish_round(&mut self, recurrence: Recurrence, result: Value) -> Outcome {
        let Some(mut arguments) = recurrence.request else { return Ok(result) };
        let function = self.running_function().ok_or_else(|| {
            Signal::error("a function can be started again only while it is in a context of its own")
        })?;
        let kept = self.context().slots().get(arguments.len()..function.arity);
        arguments
            .extend(kept.ok_or_else(|| too_many(arguments.len(), function.arity))?.iter().map(Slot::get));
        if recurrence.is_later_round {
            self.task_state::<Handover>().0 = Some(arguments);
            return Ok(result);
        }
        let function = Value::from(function);
        loop {
            self.recurrence().is_later_round = true;
            self.fuel.depth -= 1;
            let outcome = self.call(&function, arguments);
            self.fuel.depth += 1;
            self.forget_activation();
            match (outcome, self.task_state::<Handover>().0.take()) {
                (Ok(_), Some(next)) => arguments = next,
                (outcome, _) => return outcome,
            }
        }
    }
}
