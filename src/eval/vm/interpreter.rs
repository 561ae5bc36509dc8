//! The loop that runs one segment. It holds what must be fast; the rest is in `instructions`.

use super::frame::Frame;
use super::operators::{Number, index, quotient_and_remainder};
use super::{Cause, Leave};
use crate::budget;
use crate::eval::Machine;
use crate::eval::compiler::code::{Op, Segment, Shape};
use crate::value::{Context, Slot, State, Value, epoch};

impl Machine {
    /// Runs from `pc`. There must be as many registers and slots as the segment uses.
    #[inline(never)]
    pub(super) fn interpret(
        &mut self,
        segment: &Segment,
        mut pc: usize,
        context: &Context,
        registers: &[Slot],
    ) -> Result<Value, Leave> {
        let frame = Frame::new(registers, context, &segment.constants);
        let changes = epoch::changes();
        self.stack.free = registers.len() - segment.registers;

        macro_rules! leave {
            ($cause:expr) => {{
                std::hint::cold_path();
                return Err(Leave { pc: pc as u32, cause: $cause });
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
                    Err(signal) => leave!(signal.into()),
                }
            };
        }
        macro_rules! jump {
            ($target:expr) => {{
                or_end!(self.tick($target.ticks));
                pc = $target.pc as usize;
                continue;
            }};
        }
        macro_rules! call {
            ($to:expr, $outcome:expr) => {{
                match $outcome {
                    Ok(value) => registers[$to as usize].set(value),
                    Err(signal) => leave!(Cause::Call(signal)),
                }
                if epoch::changes() != changes {
                    leave!(Cause::Changed);
                }
            }};
        }
        macro_rules! arithmetic {
            ($op:expr, $b:expr, $checked:ident, $operator:tt) => {
                or_miss!(match (Number::of(frame.slot($op.a)), $b) {
                    (Number::Integer(a), Number::Integer(b)) => frame.store($op.to, Value::Integer(or_miss!(a.$checked(b)))),
                    (Number::Decimal(a), Number::Decimal(b)) => frame.store($op.to, (a $operator b).into()),
                    (a, b) => frame.store($op.to, (or_miss!(a.float()) $operator or_miss!(b.float())).into()),
                })
            };
        }
        macro_rules! divide {
            ($op:expr, $b:expr, $part:tt) => {{
                let parts = or_miss!(quotient_and_remainder(or_miss!(frame.integer($op.a)), $b));
                or_miss!(frame.store($op.to, Value::Integer(parts.$part)))
            }};
        }

        loop {
            match segment.ops[pc] {
                Op::Copy { to, from } => registers[to as usize].set(frame.slot(from).get()),
                Op::Drop(register) => registers[register as usize].set(Value::Void),
                Op::Settle { to, from } => {
                    let value = registers[from as usize].take();
                    registers[to as usize + 1..from as usize]
                        .iter()
                        .for_each(|between| between.set(Value::Void));
                    registers[to as usize].set(value);
                }
                Op::Load { to, slot } => {
                    registers[to as usize].set(or_miss!(frame.local_data(slot as usize)))
                }
                Op::LoadWord { to, ref word } => match context.lookup(word) {
                    Some(value) if !value.is_callable() => registers[to as usize].set(value),
                    found => registers[to as usize].set(or_miss!(or_end!(self.resolve_slowly(
                        word,
                        found,
                        Shape::Data
                    )))),
                },
                Op::Resolve { to, given, shape, ref word } => match context.lookup(word) {
                    Some(value) if Shape::of(&value) == shape => frame.insert(to, given, value),
                    found => {
                        frame.insert(to, given, or_miss!(or_end!(self.resolve_slowly(word, found, shape))))
                    }
                },
                Op::Set { slot, from } => {
                    let slot = or_miss!(Some(frame.local(slot)).filter(|slot| !slot.is_bound()));
                    context.bind(slot, or_miss!(frame.take(from)), self.set_word_state());
                }
                Op::Modify { slot, from } => {
                    let is_plain =
                        |slot: &&Slot| matches!(slot.state.get(), State::VARIABLE | State::UNBOUND);
                    let slot = or_miss!(Some(frame.local(slot)).filter(is_plain));
                    context.bind(slot, or_miss!(frame.take(from)), State::VARIABLE);
                }
                Op::Step { slot, by } => {
                    let slot =
                        or_miss!(Some(frame.local(slot)).filter(|slot| slot.state.get() == State::VARIABLE));
                    slot.set(Value::Integer(or_miss!(
                        or_miss!(Number::of(slot).integer()).checked_add(by.into())
                    )));
                }

                Op::Add(op) => arithmetic!(op, Number::of(frame.slot(op.b)), checked_add, +),
                Op::Subtract(op) => arithmetic!(op, Number::of(frame.slot(op.b)), checked_sub, -),
                Op::Multiply(op) => arithmetic!(op, Number::of(frame.slot(op.b)), checked_mul, *),
                Op::AddInteger(op) => arithmetic!(op, Number::Integer(op.b.into()), checked_add, +),
                Op::MultiplyInteger(op) => arithmetic!(op, Number::Integer(op.b.into()), checked_mul, *),
                Op::Divide(op) => {
                    let divisor =
                        or_miss!(Number::of(frame.slot(op.b)).float().filter(|&divisor| divisor != 0.0));
                    or_miss!(
                        frame.store(op.to, (or_miss!(Number::of(frame.slot(op.a)).float()) / divisor).into())
                    );
                }
                Op::Quotient(op) => divide!(op, or_miss!(frame.integer(op.b)), 0),
                Op::Remainder(op) => divide!(op, or_miss!(frame.integer(op.b)), 1),
                Op::QuotientInteger(op) => divide!(op, op.b.into(), 0),
                Op::RemainderInteger(op) => divide!(op, op.b.into(), 1),
                Op::Index(op) => {
                    let key = frame.slot(op.b).get();
                    let item = or_miss!(frame.slot(op.a).peek(|collection| index(collection, &key)));
                    key.discard();
                    or_miss!(frame.store_and_release(op, item));
                }
                Op::Compare(relation, op) => {
                    let holds = or_miss!(frame.compare(relation, op.a, op.b));
                    or_miss!(frame.store_and_release(op, holds.into()));
                }

                Op::Jump(target) => jump!(target),
                Op::JumpUnless { condition, target } => {
                    if !or_miss!(frame.slot(condition).peek(Value::as_bool)) {
                        jump!(target);
                    }
                }
                Op::JumpOn { value, truth, target } => {
                    if registers[value as usize].peek(Value::is_truthy) == truth {
                        jump!(target);
                    }
                }
                Op::JumpUnlessRelated { relation, a, b, target } => {
                    if !or_miss!(frame.test(relation, a, b)) {
                        jump!(target);
                    }
                }
                Op::JumpUnlessRelatedInteger { relation, a, b, target } => {
                    let holds = match frame.integer(a) {
                        Some(a) => relation.holds_between(a, b.into()),
                        None => or_miss!(frame.test_against(relation, a, b)),
                    };
                    if !holds {
                        jump!(target);
                    }
                }
                Op::NextCount { state, target } => {
                    if let [count, round, item] = &registers[state as usize..state as usize + 3]
                        && let (Number::Integer(count), Number::Integer(done)) =
                            (Number::of(count), Number::of(round))
                        && done < count
                    {
                        round.set(Value::Integer(done + 1));
                        item.set(Value::Integer(done));
                        jump!(target);
                    }
                }
                Op::NextItem { state, item, injects, target } => {
                    if let Some(value) = frame.next_item(state) {
                        registers[item as usize].set(if injects { value } else { Value::Void });
                        jump!(target);
                    }
                }
                Op::Keep { state, result } => or_end!(frame.keep(state, or_miss!(frame.take(result)))),
                Op::KeepItem { state } => or_end!(frame.keep(state, frame.current_item(state))),

                Op::CallBuiltin { entry, first, count, is_live, ticks } => {
                    or_end!(self.tick(ticks));
                    call!(first, entry(self, &registers[first as usize..][..count.into()], is_live));
                    or_end!(budget::checkpoint());
                }
                Op::CallFunction { to, count, via_path, ticks } => {
                    or_end!(self.tick(ticks));
                    call!(to, self.call_in_place(&registers[to as usize..], count as usize, via_path));
                }
                Op::CallNative { to, count, is_live, ticks } => {
                    or_end!(self.tick(ticks));
                    let arguments = &registers[to as usize + 1..][..count as usize];
                    call!(to, self.call_native(&registers[to as usize].take(), arguments, is_live));
                }
                Op::Evaluate { to, block, ticks } => {
                    or_end!(self.tick(ticks));
                    call!(to, self.evaluate_bracket(frame.slot(block).get(), registers[to as usize].take()));
                }
                Op::Bind { from, is_set, ref word } => {
                    call!(from, self.bind_token(word, registers[from as usize].take(), is_set))
                }
                Op::Return { value, held, ticks } => {
                    let value = or_miss!(frame.take(value));
                    or_end!(self.tick(ticks));
                    registers[..held as usize].iter().for_each(|register| register.set(Value::Void));
                    return Ok(value);
                }

                ref other => match self.perform(other, &frame) {
                    Ok(skipped) => pc += skipped,
                    Err(cause) => leave!(cause),
                },
            }
            pc += 1;
        }
    }
}
