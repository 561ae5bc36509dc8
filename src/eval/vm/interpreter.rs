//! The loop that runs one segment.
//!
//! It holds only what is both common and short, since every line here competes for the processor's registers.
//! The rest is in `lookups` and `instructions`.

use super::calls::has_native;
use super::frame::Frame;
use super::operators::quotient_and_remainder;
use super::{Cause, ExitPc};
use crate::eval::compiler::code::{Op, Segment};
use crate::eval::{Body, Machine};
use crate::value::{BindingFlags, Slot, Value, epoch};

impl Machine<'_> {
    /// Runs from the first of `ops`, a tail of the segment's, and leaves the result in the first register. There must
    /// be as many registers and slots as the segment uses.
    #[inline(never)]
    pub(super) fn interpret(
        &mut self,
        segment: &Segment,
        ops: &[Op],
        frame: &Frame<'_>,
    ) -> Result<(), ExitPc> {
        let changes = frame.changes;
        debug_assert!(segment.registers <= frame.window(0).len() && segment.locals <= frame.locals().len());
        let mut ops = ops.iter();
        self.stack.free = frame.window(0).len() - segment.registers;

        macro_rules! leave {
            ($cause:expr) => {{
                std::hint::cold_path();
                return Err(self.leave(segment, ops.len(), $cause));
            }};
        }
        macro_rules! or_miss {
            ($option:expr) => {
                match $option {
                    Some(value) => value,
                    None => leave!(Cause::Miss),
                }
            };
        }
        macro_rules! or_end {
            ($outcome:expr) => {
                match $outcome {
                    Ok(value) => value,
                    Err(signal) => leave!(Cause::Final(signal.into())),
                }
            };
        }
        macro_rules! jump {
            ($target:expr) => {{
                if self.burn($target.ticks)
                    && let Some(cause) = self.refuel_at_jump(segment, $target.pc)
                {
                    leave!(cause);
                }
                ops = segment.ops[$target.pc as usize..].iter();
            }};
        }
        macro_rules! call {
            ($outcome:expr) => {{
                if let Err(signal) = $outcome {
                    leave!(Cause::Call(signal));
                } else if epoch::changes() != changes {
                    leave!(Cause::Changed);
                }
            }};
        }
        macro_rules! arithmetic {
            ($op:expr, $b:expr, $checked:ident, $operator:tt) => {{
                let (a, b) = (frame.slot($op.a), $b);
                if let (Some(a), Some(b)) = (a.integer(), b.integer()) {
                    or_miss!(frame.store($op.to, Value::Integer(or_miss!(a.$checked(b)))));
                } else {
                    or_miss!(frame.store($op.to, (or_miss!(a.number()) $operator or_miss!(b.number())).into()));
                }
            }};
        }
        macro_rules! divide {
            ($op:expr, $b:expr, $part:tt) => {{
                let parts = or_miss!(quotient_and_remainder(or_miss!(frame.slot($op.a).integer()), $b));
                or_miss!(frame.store($op.to, Value::Integer(parts.$part)))
            }};
        }

        loop {
            match or_miss!(ops.next()) {
                &Op::Copy { to, from } => frame.register(to).set(frame.slot(from).get()),
                &Op::Move { to, from } => frame.register(to).set(frame.register(from).take_result()),
                &Op::Drop(register) => frame.register(register).set(Value::Void),
                &Op::Load { to, slot } => frame.register(to).set(or_miss!(frame.local(slot).data())),
                op @ &Op::LoadWord { to, ref site } => {
                    if !frame.load_word(to, site)
                        && let Err(cause) = self.perform(op, frame)
                    {
                        leave!(cause);
                    }
                }
                op @ &Op::LoadFunction { to, given, arity, ref site } => {
                    if !frame.load_function(to, given, arity, site)
                        && let Err(cause) = self.perform(op, frame)
                    {
                        leave!(cause);
                    }
                }
                op @ &Op::ResolvePath { to, given, shape, ref path } => {
                    if !frame.load_path(to, given, shape, path)
                        && let Err(cause) = self.perform(op, frame)
                    {
                        leave!(cause);
                    }
                }
                &Op::Set { slot, from, is_variable } => {
                    let slot = or_miss!(Some(frame.local(slot)).filter(|slot| !slot.is_bound()));
                    let state = if is_variable { BindingFlags::VARIABLE } else { self.set_word_state() };
                    slot.bind(or_miss!(frame.take(from)), state, frame.next_order);
                }
                &Op::Modify { slot, from } => {
                    let is_plain = |slot: &&Slot| {
                        matches!(slot.state.get(), BindingFlags::VARIABLE | BindingFlags::UNBOUND)
                    };
                    let slot = or_miss!(Some(frame.local(slot)).filter(is_plain));
                    slot.bind(or_miss!(frame.take(from)), BindingFlags::VARIABLE, frame.next_order);
                }
                &Op::Step { slot, by } => _ = or_miss!(frame.local(slot).step(by)),
                Op::StepWord { to, by, site } => {
                    or_miss!(frame.step_word(*to, (*by).into(), site, self.owner()))
                }
                Op::ChangeWord { value, is_discarded, site } => {
                    or_miss!(frame.change_word(*value, *is_discarded, site, self.owner()))
                }
                Op::LoadNumber { to, site } => or_miss!(frame.load_number(*to, site)),
                Op::Edited { to, site } => _ = frame.get_word(*to, site),
                Op::Append { value, site } => or_miss!(frame.append(*value, site, self.owner())),
                Op::Update { index, value, site } => {
                    or_miss!(frame.update(*index, *value, site, self.owner()))
                }

                Op::Add(op) => arithmetic!(op, frame.slot(op.b), checked_add, +),
                Op::Subtract(op) => arithmetic!(op, frame.slot(op.b), checked_sub, -),
                Op::Multiply(op) => arithmetic!(op, frame.slot(op.b), checked_mul, *),
                Op::AddInteger(op) => arithmetic!(op, op.b, checked_add, +),
                Op::MultiplyInteger(op) => arithmetic!(op, op.b, checked_mul, *),
                Op::Divide(op) => {
                    let divisor = or_miss!(frame.slot(op.b).number().filter(|&divisor| divisor != 0.0));
                    or_miss!(frame.store(op.to, (or_miss!(frame.slot(op.a).number()) / divisor).into()));
                }
                Op::Quotient(op) => divide!(op, or_miss!(frame.slot(op.b).integer()), 0),
                Op::Remainder(op) => divide!(op, or_miss!(frame.slot(op.b).integer()), 1),
                Op::QuotientInteger(op) => divide!(op, op.b.0.into(), 0),
                Op::RemainderInteger(op) => divide!(op, op.b.0.into(), 1),
                Op::Index(op) => or_miss!(frame.index(op, 0)),
                &Op::Find { to, missing, a, b } => or_miss!(frame.find(to, a, b, missing)),
                Op::Nth(op) => or_miss!(frame.nth(op)),
                &Op::Length { to, from } => or_miss!(frame.length(to, from)),
                Op::And(op) => or_miss!(frame.combine(op, |a, b| a && b)),
                Op::Or(op) => or_miss!(frame.combine(op, |a, b| a || b)),
                Op::Compare(relation, op) => or_miss!(frame.compare(*relation, op)),
                &Op::Not { to, from } => {
                    frame.register(to).set((!or_miss!(frame.slot(from).boolean())).into())
                }
                &Op::ExpectGood(value) => or_miss!((!frame.register(value).is_error()).then_some(())),

                Op::Jump(target) => jump!(target),
                Op::JumpUnless { condition, target } => {
                    if !or_miss!(frame.slot(*condition).boolean()) {
                        jump!(target);
                    }
                }
                Op::JumpOn { value, truth, target } => {
                    if frame.register(*value).boolean().unwrap_or(true) == *truth {
                        jump!(target);
                    }
                }
                Op::JumpIfError { value, target } => {
                    if frame.register(*value).is_error() {
                        jump!(target);
                    }
                }
                &Op::Switch { value, keys, count } => {
                    ops = ops.as_slice()[frame.find_key(value, keys, count)..].iter();
                }
                Op::JumpUnlessRelated { relation, a, b, target } => {
                    if !or_miss!(frame.test(*relation, *a, *b)) {
                        jump!(target);
                    }
                }
                Op::JumpUnlessRelatedInteger { relation, a, b, target } => {
                    let holds = match frame.slot(*a).integer() {
                        Some(a) => relation.holds_between(a, (*b).into()),
                        None => or_miss!(frame.test_against(*relation, *a, *b)),
                    };
                    if !holds {
                        jump!(target);
                    }
                }
                Op::NextCount { state, target } => {
                    if frame.next_count(*state) {
                        jump!(target);
                    }
                }
                Op::NextItem { state, item, injects, target } => {
                    if let Some(value) = frame.next_item(*state) {
                        frame.register(*item).set(if *injects { value } else { Value::Void });
                        jump!(target);
                    }
                }
                &Op::Keep { state, result } => or_end!(frame.keep(state, or_miss!(frame.take(result)))),
                &Op::KeepItem { state } => or_end!(frame.keep(state, frame.current_item(state))),

                &Op::CallBuiltin { entry, first, count, is_failure, needs_context, ticks } => {
                    if needs_context && frame.light.is_some() {
                        leave!(Cause::NeedsContext);
                    }
                    or_end!(self.tick(ticks));
                    let outcome = entry(self, &frame.window(first)[..count.into()], is_failure);
                    call!(outcome.map(|value| frame.register(first).set(value)));
                    or_end!(self.checkpoint());
                }
                &Op::CallFunction { to, first, count, ticks } => {
                    or_end!(self.tick(ticks));
                    let Some(outcome) =
                        self.call_function(frame, frame.window(to), first.into(), count as usize)
                    else {
                        self.untick(ticks);
                        leave!(Cause::NeedsContext);
                    };
                    call!(outcome);
                }
                &Op::CallNative { to, count, is_failure, ticks, .. }
                    if let Some(entry) = frame.register(to).peek(Body::context_free) =>
                {
                    or_end!(self.tick(ticks));
                    let outcome = entry(self, &frame.window(to + 1)[..count as usize], is_failure);
                    let callee = frame.register(to).take();
                    call!(
                        outcome
                            .map(|value| frame.register(to).set(value))
                            .map_err(|signal| signal.explained_by(&callee))
                    );
                    or_end!(self.checkpoint());
                }
                op @ (Op::CallNative { .. }
                | Op::CallWriter { .. }
                | Op::Evaluate { .. }
                | Op::Claim { .. }
                | Op::Bind { .. }) => {
                    if frame.light.is_some() {
                        leave!(Cause::NeedsContext);
                    }
                    call!(self.perform_call(op, frame))
                }
                // The words of a light call are out of every other task's reach.
                Op::Updating(_) if frame.light.is_some() => {}
                Op::Updating(updates) => call!(self.call_while_updating(updates, ops.next(), frame)),
                &Op::Return { value, held, ticks } => {
                    let value = or_miss!(frame.take(value));
                    or_end!(self.tick(ticks));
                    frame.settle(0, held, value);
                    return Ok(());
                }
                op @ &Op::Overload { first, .. } => {
                    if has_native(&frame.window(first)[..2])
                        && let Err(cause) = self.perform(op, frame)
                    {
                        leave!(cause);
                    }
                }
                &Op::Settle { to, from } => frame.settle(to, from, frame.register(from).take()),
                &Op::TryEdit { edit, slot, first, ticks } => {
                    if frame.try_edit(edit, slot, first).is_some() {
                        or_end!(self.tick(ticks));
                        ops.next();
                    }
                }
                other @ (Op::Swap(_)
                | Op::Truth(_)
                | Op::Begin(..)
                | Op::Collect { .. }
                | Op::Resolve { .. }
                | Op::Get { .. }
                | Op::GetWord { .. }
                | Op::Dispatch { .. }
                | Op::Expect { .. }
                | Op::ExpectUnbound(_)
                | Op::RequireBoolean(_)
                | Op::Count
                | Op::Watch(_)
                | Op::TraceArguments { .. }
                | Op::Miss
                | Op::Fail(_)
                | Op::Escalate(_)
                | Op::Propagate { .. }
                | Op::Raise(_)) => {
                    if let Err(cause) = self.perform(other, frame) {
                        leave!(cause);
                    }
                }
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn refuel_at_jump(&mut self, segment: &Segment, target: u32) -> Option<Cause> {
        if let Err(signal) = self.refuel() {
            return Some(Cause::Final(signal));
        }
        self.fuel
            .is_pause_due
            .then(|| segment.loop_heads.iter().position(|(pc, _)| *pc == target).map(Cause::Pause))?
    }

    #[cold]
    #[inline(never)]
    fn leave(&mut self, segment: &Segment, ops_left: usize, cause: Cause) -> ExitPc {
        self.stack.cause = cause;
        ExitPc((segment.ops.len() - ops_left - 1) as u32)
    }
}
