//! Running blocks and calling values, for built-ins and for the interpreter.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use super::frame::Frame;
use crate::budget;
use crate::bug::bug;
use crate::eval::compiler::version::{Injection, Mode, Version};
use crate::eval::{Args, Attempt, Body, Machine, Outcome, Signal, dict_of_pairs, failure};
use crate::value::{Bracket, Builtin, Context, Series, Slot, Value, Word};

#[inline(always)]
pub(super) fn has_native(operands: &[Slot]) -> bool {
    operands.iter().any(|operand| operand.peek(|value| matches!(value, Value::Native(_))))
}

impl Machine<'_> {
    /// Runs a block in the current context, from its cursor. A failure that ends it is an `Err` too, so `?`
    /// does what nearly every word wants; [`Attempt::of`] catches one.
    #[inline]
    pub fn run(&mut self, block: &Series) -> Outcome {
        self.pause_if_due()?;
        self.run_as(block, Mode::Block, Injection::None, Value::Void)
    }

    #[inline]
    pub fn run_with(&mut self, block: &Series, injected: Value) -> Outcome {
        self.pause_if_due()?;
        self.run_as(block, Mode::Block, Injection::Value, injected)
    }

    /// For a word that runs code: this is where other tasks may get a turn, and where a `timeout` strikes.
    #[inline(always)]
    pub fn pause_if_due(&mut self) -> Outcome<()> {
        if self.fuel.is_pause_due { self.pause() } else { Ok(()) }
    }

    /// Counts a round in which no compiled code runs against the time slice, so that a loop of those gives way too.
    #[inline(always)]
    pub fn count_round(&mut self) {
        if self.turn.use_up(1) == 0 {
            self.make_pause_due();
        }
    }

    /// Runs a block with a value or a live failure injected.
    pub fn run_with_attempt(&mut self, block: &Series, injected: Attempt) -> Outcome {
        let injection = if injected.is_failure { Injection::Failure } else { Injection::Value };
        self.run_as(block, Mode::Block, injection, injected.value)
    }

    /// What `[ ]` and `evals` give or, with a value to inject, `evals\with`.
    pub fn evaluate_items(&mut self, block: &Series, injected: Option<Value>) -> Outcome<Series> {
        match self.run_list(block, Mode::Items, injected)? {
            Value::Block(items) => Ok(items),
            _ => Err(bug!("a list of expressions has given no block").into()),
        }
    }

    /// Evaluates expressions until one has the given truth, and gives the last value.
    pub fn run_until(&mut self, block: &Series, injected: Option<Value>, truth: bool) -> Outcome {
        self.run_list(block, if truth { Mode::Any } else { Mode::All }, injected)
    }

    fn run_list(&mut self, block: &Series, mode: Mode, injected: Option<Value>) -> Outcome {
        // The expressions are no operations, so their number must reach the limits in another way.
        budget::work(1 + block.len() / 4)?;
        let injection = if injected.is_some() { Injection::Value } else { Injection::None };
        self.run_as(block, mode, injection, injected.unwrap_or_default())
    }

    fn run_as(&mut self, block: &Series, mode: Mode, injection: Injection, injected: Value) -> Outcome {
        if block.cursor() >= block.len() {
            budget::work(budget::STEPS_PER_OPERATION)?;
            if mode == Mode::Block {
                self.count_round();
            }
            return Ok(Series::default().into());
        } else if !self.has_room_for(1) {
            return self.with_room_for(1, |m| m.run_as(block, mode, injection, injected));
        }
        let version = self.version_of(block, mode, injection);
        self.run_version(&version, block, &self.context().clone(), injected)
    }

    /// `context` is the current one, and there is room for a register.
    #[inline(always)]
    pub(super) fn run_version(
        &mut self,
        version: &Rc<Version>,
        block: &Series,
        context: &Context,
        injected: Value,
    ) -> Outcome {
        self.with_registers(
            #[inline(always)]
            |m, registers| {
                if version.takes_injection {
                    registers[0].set(injected)
                } else {
                    injected.discard()
                }
                m.execute(version, block, context, registers).map(|()| registers[0].take_result())
            },
        )
    }

    pub(super) fn evaluate_bracket(&mut self, block: Value, previous: Value) -> Outcome {
        let Value::Block(block) = block else { return Err(bug!("a bracket is no block").into()) };
        Ok(match block.bracket() {
            Bracket::Curly | Bracket::DotCurly => block.into(),
            // A group is part of its statement, so the task does not pause for it.
            Bracket::Round => self.run_as(&block, Mode::Block, Injection::None, Value::Void)?,
            Bracket::DotRound => self.run_as(&block, Mode::Block, Injection::Value, previous)?,
            Bracket::Square => self.evaluate_items(&block, None)?.into(),
            Bracket::DotSquare => self.evaluate_items(&block, Some(previous))?.into(),
            Bracket::ListSquare => Value::List(self.evaluate_items(&block, None)?),
            Bracket::DictSquare => dict_of_pairs(&self.evaluate_items(&block, None)?)?.into(),
        })
    }

    /// Calls a function, built-in or partial. Surplus arguments are ignored; too few are a failure.
    pub fn call(&mut self, callee: &Value, arguments: impl IntoIterator<Item = Value>) -> Outcome {
        budget::work(1)?;
        let arity = callee.arity().ok_or_else(|| failure!("{} cannot be called", callee.type_name()))?;
        if !self.has_room_for(arity + 2) {
            return self.with_room_for(arity + 2, |m| m.call(callee, arguments));
        }
        self.with_registers(|m, registers| {
            // A function without parameters still gets the first argument injected.
            let is_function = matches!(callee, Value::Function(_));
            let slots = &registers[1..][..arity.max(is_function.into())];
            let given = slots.iter().zip(arguments).map(|(slot, argument)| slot.set(argument)).count();
            let outcome = if given < arity {
                Err(failure!("the function takes {arity} arguments, but is given {given}"))
            } else if is_function {
                registers[0].set(callee.clone());
                let context = m.context().clone();
                let caller = Frame::new(&[], &context, m.call_key_from(&context), &[]);
                let outcome = m
                    .call_function(&caller, registers, 1, given)
                    .unwrap_or_else(|| Err(bug!("a built-in's call lacks a context").into()));
                outcome.inspect_err(|_| m.has_left_function = true).map(|()| registers[0].take_result())
            } else {
                m.stack.free -= arity + 1;
                m.pause_if_due().and_then(|()| {
                    m.count_round();
                    m.call_native(callee, slots, false)
                })
            };
            outcome.inspect_err(|_| registers[..=slots.len()].iter().for_each(|slot| slot.set(Value::Void)))
        })
    }

    #[inline(never)]
    pub(super) fn call_native(&mut self, callee: &Value, arguments: &[Slot], is_failure: bool) -> Outcome {
        let value = match callee {
            Value::Builtin(builtin) => self
                .call_builtin(builtin, arguments, is_failure)
                .map_err(|signal| signal.explained(builtin))?,
            Value::Partial(partial) => {
                let mut given = arguments.iter().map(Slot::take);
                let fill =
                    |fixed: &Value| if let Value::Void = fixed { given.next() } else { Some(fixed.clone()) };
                self.call(&partial.callee, partial.arguments.iter().map_while(fill).collect::<Vec<_>>())?
            }
            other => other.clone(),
        };
        self.checkpoint()?;
        Ok(value)
    }

    /// The method that stands in for an operator: that of the first native among the operands that has one.
    pub(super) fn overload(&self, operator: &Word, operands: &[Slot]) -> Option<Value> {
        let native = |operand: &Slot| Some(operand.get()).filter(|value| matches!(value, Value::Native(_)));
        operands.iter().filter_map(native).find_map(|operand| self.method_for(&operand, operator).ok())
    }

    fn call_builtin(&mut self, builtin: &Builtin, arguments: &[Slot], is_failure: bool) -> Outcome {
        match builtin.body.downcast_ref() {
            Some(Body::Declared(declaration)) => {
                declaration.capabilities.iter().try_for_each(|&capability| self.require(capability))?;
                if let Some(method) =
                    has_native(arguments).then(|| self.overload(&builtin.as_operator()?, arguments)).flatten()
                {
                    return self.call(&method, arguments.iter().map(Slot::take));
                }
                let outcome = (declaration.entry)(self, arguments, is_failure);
                if declaration.capabilities.is_empty() { outcome } else { self.take_in().and(outcome) }
            }
            Some(Body::Host(function)) => {
                let call = AssertUnwindSafe(|| function(self, Args::new(arguments, is_failure)));
                let outcome = catch_unwind(call).map_err(Signal::panic)?;
                // It may have touched the outside.
                self.take_in().and(outcome)
            }
            None => Err(bug!("a built-in has no body").into()),
        }
    }
}
