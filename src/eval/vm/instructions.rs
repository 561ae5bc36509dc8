//! The instructions that are too long or too rare for the interpreter's loop.

use std::rc::Rc;

use super::Cause;
use super::frame::Frame;
use crate::eval::compiler::code::{Op, Shape};
use crate::eval::{Attempt, Machine, Outcome, Signal, Stop, failure};
use crate::value::{BuiltinAccess, ErrorValue, Slot, Value, Word};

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
    /// Performs an instruction in full, also one whose common case the interpreter has tried.
    #[inline(never)]
    pub(super) fn perform(&mut self, op: &Op, frame: &Frame<'_>) -> Result<(), Cause> {
        let register = |register| frame.register(register);
        match *op {
            Op::Swap(first) => register(first).set(register(first + 1).replace(register(first).take())),
            Op::Truth(value) => register(value).set(register(value).peek(Value::is_truthy).into()),
            Op::Begin(kind, state) => frame.begin(kind, state)?,
            Op::Collect { to, count } => frame.collect(to, count)?,
            Op::Expect { ref word, builtin } if frame.holds_builtin(word, builtin) => {}
            Op::Get { to, name } if frame.get_word(to, name) => {}
            Op::Fail(from) => return Err(Stop::Failure(failure_in(register(from))).into()),
            Op::Escalate(from) => return Err(Stop::Escalated(failure_in(register(from))).into()),
            Op::Propagate { from, is_failure } => {
                return Err(Stop::Return(Attempt { value: register(from).take(), is_failure }).into());
            }
            Op::Raise(ref problem) => {
                let (error, help) = (Signal::error(&*problem.0), problem.1);
                return Err(Cause::Final(if help.is_empty() { error } else { error.with_help(help) }));
            }
            Op::Miss => return Err(Cause::Miss),
            // All the others may look at the current context.
            _ if frame.light.is_some() => return Err(Cause::NeedsContext),
            Op::LoadWord { to, ref word } => frame.insert(to, 0, self.resolve(word, Shape::Data)?),
            Op::LoadFunction { to, given, arity, ref word } => {
                frame.insert(to, given, self.resolve(word, Shape::Function(arity))?)
            }
            Op::Resolve { to, given, shape, ref word } => frame.insert(to, given, self.resolve(word, shape)?),
            Op::ResolvePath { to, given, shape, ref path } => {
                let (value, named) = self.resolve_name(&Value::Path(path.clone()))?;
                expect(Shape::of(&value) == shape)?;
                frame.insert_named(to, given, value, named);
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
                if frame.context.access() == BuiltinAccess::Nothing {
                    return Err(self.unbound(word, frame.context).into());
                }
            }
            Op::RequireBoolean(test) => {
                let test = register(test).get();
                if test.as_bool().is_none() {
                    return Err(Cause::Call(failure!(
                        "the test must give a boolean, not {}",
                        test.type_name()
                    )));
                }
            }
            Op::Count => self.count_operation()?,
            _ => return Err(Cause::Miss),
        }
        Ok(())
    }

    /// Performs an instruction that may run any code.
    #[inline(never)]
    pub(super) fn perform_call(&mut self, op: &Op, frame: &Frame<'_>) -> Outcome<()> {
        let (to, value) = match *op {
            Op::CallNative { to, count, is_failure, ticks } => {
                self.tick(ticks)?;
                (
                    to,
                    self.call_native(
                        &frame.register(to).take(),
                        &frame.window(to + 1)[..count as usize],
                        is_failure,
                    )?,
                )
            }
            Op::Evaluate { to, block, ticks } => {
                self.tick(ticks)?;
                (to, self.evaluate_bracket(frame.slot(block).get(), frame.register(to).take())?)
            }
            Op::Bind { from, is_set, ref word } => {
                (from, self.bind_token(word, frame.register(from).take(), is_set)?)
            }
            _ => return Ok(()),
        };
        frame.register(to).set(value);
        Ok(())
    }

    /// What a word holds, if that has the expected shape.
    fn resolve(&mut self, word: &Word, shape: Shape) -> Result<Value, Cause> {
        let value = match self.lookup(word) {
            Some(value) => value,
            None if word.is_generic() => return Err(Cause::Miss),
            None => self.resolve_name(&word.clone().into())?.0,
        };
        expect(Shape::of(&value) == shape).map(|()| value)
    }
}
