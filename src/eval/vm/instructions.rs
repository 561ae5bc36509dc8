//! The instructions that are too long or too rare for the interpreter's loop.

use std::rc::Rc;

use super::Cause;
use super::frame::Frame;
use crate::bug::bug;
use crate::eval::compiler::code::{Op, Shape};
use crate::eval::transactions::{Reading, Statement, Update};
use crate::eval::{Attempt, Machine, Outcome, Signal, Stop, failure};
use crate::value::{BuiltinAccess, ErrorValue, Slot, Value, Word};

fn expect(holds: bool) -> Result<(), Cause> {
    if holds { Ok(()) } else { Err(Cause::Miss) }
}

fn failure_in(register: &Slot) -> Rc<ErrorValue> {
    match register.take() {
        Value::Error(error) => error,
        _ => bug!("a failure is no error value").or(Rc::default()),
    }
}

impl Machine<'_> {
    /// Performs an instruction in full, also one whose common case the interpreter has tried.
    #[inline(never)]
    pub(super) fn perform(&mut self, op: &Op, frame: &Frame<'_>) -> Result<(), Cause> {
        let register = |register| frame.register(register);
        match *op {
            Op::Swap(first) => register(first).set(register(first + 1).replace(register(first).take())),
            Op::Truth(value) => register(value).set(register(value).peek(Value::is_truthy).into()),
            Op::Begin(kind, state) => frame.begin(kind, state)?,
            Op::Collect { to, count } => frame.collect(to, count)?,
            Op::Expect { ref site, ref builtin } if frame.holds_builtin(site, builtin) => {}
            Op::ExpectUnbound(ref site) if frame.is_unbound(site) => {}
            Op::GetWord { to, ref site } if frame.get_word(to, site) => {}
            Op::Resolve { to, given, shape, ref site } if frame.load_any(to, given, shape, site) => {}
            Op::Dispatch { to, given, shape, ref word }
                if frame.call_key.has_access(BuiltinAccess::All)
                    && let Some(method) =
                        register(to).get().kind().and_then(|kind| self.method(&kind, word)) =>
            {
                expect(Shape::of(&method) == shape)?;
                frame.insert(to, given, method);
            }
            Op::Watch(_) | Op::TraceArguments { .. } if !self.fuel.is_tracing => {}
            Op::Watch(ref lookup) if frame.call_key.is_plain() => {
                self.trace_lookup(&lookup.token, frame.may_find_guarded(lookup))
            }
            Op::Watch(ref lookup) if frame.may_find_guarded(lookup) => {
                self.trace_closely();
                return Err(Cause::Changed);
            }
            Op::Watch(_) => {}
            Op::TraceArguments { first, count } => {
                self.trace_arguments(&frame.window(first)[..count as usize])
            }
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
            Op::LoadWord { to, ref site } => frame.insert(to, 0, self.resolve(&site.word, Shape::Data)?),
            Op::LoadFunction { to, given, arity, ref site } => {
                frame.insert(to, given, self.resolve(&site.word, Shape::Function(arity.into()))?)
            }
            Op::Resolve { to, given, shape, ref site } => {
                frame.insert(to, given, self.resolve(&site.word, shape)?)
            }
            Op::GetWord { to, ref site } => register(to).set(self.resolve_name(&site.word.clone().into())?.0),
            Op::Overload { first, ticks, ref word } => {
                let operands = &frame.window(first)[..2];
                if let Some(method) = self.overload(word, operands) {
                    self.tick(ticks)?;
                    let result = self.call(&method, operands.iter().map(Slot::take)).map_err(Cause::Call)?;
                    register(first).set(result);
                    return Err(Cause::Overloaded);
                }
            }
            Op::ResolvePath { to, given, shape, ref path } => {
                let (value, named) = self.resolve_name(&Value::Path(path.path.clone()))?;
                expect(Shape::of(&value) == shape)?;
                frame.insert_named(to, given, value, named);
            }
            Op::Get { to, name } => register(to).set(self.resolve_name(&frame.slot(name).get())?.0),
            Op::Dispatch { to, given, shape, ref word } => {
                let method = self.method_for(&register(to).get(), word)?;
                expect(Shape::of(&method) == shape)?;
                frame.insert(to, given, method);
            }
            Op::Expect { ref site, ref builtin } => expect(
                matches!(self.lookup(&site.word), Some(Value::Builtin(found)) if Rc::ptr_eq(&found, builtin)),
            )?,
            Op::ExpectUnbound(ref site) => {
                let word = &site.word;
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
            #[cfg(all(test, feature = "tasks"))]
            Op::Count if self.fuel.is_pause_due && self.tasks.turn_length == 0 && !self.fuel.is_tracing => {
                self.count_operation().and_then(|()| self.pause())?;
                return Err(Cause::Changed);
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
            Op::CallNative { to, count, is_failure, ticks, ref statement } => {
                self.tick(ticks)?;
                let (callee, arguments) =
                    (frame.register(to).take(), &frame.window(to + 1)[..count as usize]);
                let call = |m: &mut Self| m.call_native(&callee, arguments, is_failure);
                (
                    to,
                    match statement {
                        Some(statement) => self.writing(statement, call)?,
                        None => call(self)?,
                    },
                )
            }
            Op::CallWriter { entry, first, count, is_failure, ticks, ref statement } => {
                self.tick(ticks)?;
                let value =
                    self.writing(statement, |m| entry(m, &frame.window(first)[..count.into()], is_failure))?;
                self.checkpoint()?;
                (first, value)
            }
            Op::Evaluate { to, block, ticks } => {
                self.tick(ticks)?;
                (to, self.evaluate_bracket(frame.slot(block).get(), frame.register(to).take())?)
            }
            Op::Claim { to, ref leading } => (to, self.claim(leading)?),
            Op::Bind { from, is_set, is_claimed: false, ref word, ref statement } => {
                (from, self.writing(statement, |m| m.bind_token(word, frame.register(from).take(), is_set))?)
            }
            Op::Bind { from, ref word, ref statement, .. } => {
                let (claim, value) = (frame.register(from - 1).take(), frame.register(from).take());
                (from - 1, self.writing(statement, |m| m.bind_claimed(claim, word, value))?)
            }
            _ => return Err(bug!("an instruction that calls nothing is performed as a call").into()),
        };
        frame.register(to).set(value);
        Ok(())
    }

    /// Performs a call of any kind, in a frame that has a context.
    #[inline(never)]
    pub(super) fn call_while_updating(
        &mut self,
        updates: &[Update],
        call: Option<&Op>,
        frame: &Frame<'_>,
    ) -> Outcome<()> {
        self.updating(updates, frame.window(0), |m| match call {
            Some(&Op::CallBuiltin { entry, first, count, is_failure, ticks, .. }) => {
                m.tick(ticks)?;
                let value = entry(m, &frame.window(first)[..count.into()], is_failure)?;
                frame.register(first).set(value);
                m.checkpoint()
            }
            Some(&Op::CallFunction { to, first, count, ticks }) => {
                m.tick(ticks)?;
                m.call_function(frame, frame.window(to), first.into(), count as usize)
                    .unwrap_or_else(|| Err(bug!("a frame with a context needs one").into()))
            }
            Some(other) => m.perform_call(other, frame),
            None => Err(bug!("no call follows its mark").into()),
        })
    }

    /// Runs a word that writes, which may ask what its statement has read.
    #[inline(always)]
    fn writing(&mut self, statement: &Rc<Statement>, write: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.reading = Some(Reading::Statement(statement.clone()));
        let outcome = write(self);
        self.reading = None;
        outcome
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
