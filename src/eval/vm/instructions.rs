//! The instructions that are too long or too rare for the interpreter's loop.

use std::rc::Rc;

use super::Cause;
use super::frame::Frame;
use crate::eval::compiler::code::{Op, Shape};
use crate::eval::{Attempt, Machine, Outcome, Signal, Stop, failure};
use crate::value::{ErrorValue, Sight, Slot, Value, Word};

fn expect(holds: bool) -> Result<(), Cause> {
    if holds { Ok(()) } else { Err(Cause::Miss) }
}

fn failure_in(register: &Slot) -> Rc<ErrorValue> {
    match register.take() {
        Value::Error(error) => error,
        _ => Rc::default(),
    }
}

impl Machine {
    /// Performs an instruction, and gives the number of those after it to skip.
    #[inline(never)]
    pub(super) fn perform(&mut self, op: &Op, frame: &Frame<'_>) -> Result<usize, Cause> {
        let register = |register| &frame.window(register)[0];
        match *op {
            Op::Swap(first) => register(first).set(register(first + 1).replace(register(first).take())),
            Op::Truth(value) => register(value).set(register(value).peek(Value::is_truthy).into()),
            Op::Begin(kind, state) => frame.begin(kind, state)?,
            Op::Collect { to, count } => frame.collect(to, count)?,
            Op::TryEdit { edit, slot, first } => {
                return Ok(frame.try_edit(edit, slot, first).map_or(0, |()| 1));
            }
            Op::ResolvePath { to, given, shape, path } => {
                let (value, named) = self.resolve_name(&frame.slot(path).get())?;
                expect(Shape::of(&value) == shape)?;
                let is_function = matches!(shape, Shape::Function(_));
                if is_function {
                    frame.insert(to, given, named.map_or(Value::Void, Value::Context));
                }
                frame.insert(to, given + u8::from(is_function), value);
            }
            Op::Get { to, name } => register(to).set(self.resolve_name(&frame.slot(name).get())?.0),
            Op::Dispatch { to, given, shape, ref word } => {
                let method = self.method_for(&register(to).get(), word)?;
                expect(Shape::of(&method) == shape)?;
                frame.insert(to, given, method);
            }
            Op::Expect { ref word, builtin } => {
                expect(match (self.lookup(word), frame.slot(builtin).get()) {
                    (Some(Value::Builtin(found)), Value::Builtin(expected)) => Rc::ptr_eq(&found, &expected),
                    _ => false,
                })?
            }
            Op::ExpectUnbound(ref word) => {
                expect(self.lookup(word).is_none())?;
                if frame.context.sight() == Sight::Nothing {
                    return Err(self.unbound(word, frame.context).into());
                }
            }
            Op::RequireBoolean(test) => {
                let test = register(test).get();
                if test.as_bool().is_none() {
                    return Err(Cause::Call(failure!(
                        "the test of `while` must give boolean, but gave {}",
                        test.type_name()
                    )));
                }
            }
            Op::Count => self.count_operation()?,
            Op::Fail(from) => return Err(Stop::Failure(failure_in(register(from))).into()),
            Op::Escalate(from) => return Err(Stop::Escalated(failure_in(register(from))).into()),
            Op::Propagate { from, is_live } => {
                return Err(Stop::Return(Attempt { value: register(from).take(), is_live }).into());
            }
            Op::Raise(ref problem) => {
                let (error, help) = (Signal::error(&*problem.0), problem.1);
                return Err(Cause::Final(if help.is_empty() { error } else { error.with_help(help) }));
            }
            _ => return Err(Cause::Miss),
        }
        Ok(0)
    }

    /// Finishes a lookup that did not find the expected shape in the chain itself.
    #[cold]
    pub(super) fn resolve_slowly(
        &mut self,
        word: &Word,
        found: Option<Value>,
        shape: Shape,
    ) -> Outcome<Option<Value>> {
        let value = match found.or_else(|| self.lookup(word)) {
            Some(value) => value,
            None if word.is_generic() => return Ok(None),
            None => self.resolve_name(&word.clone().into())?.0,
        };
        Ok((Shape::of(&value) == shape).then_some(value))
    }
}
