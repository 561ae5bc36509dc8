//! Reading and writing an instruction's operands.

use super::Cause;
use super::operators::Number;
use crate::budget::{self, Refusal};
use crate::eval::compiler::code::{Binary, Edit, Loop, Operand, Register, Relation};
use crate::value::{Context, Items, Series, Slot, State, Value};

/// Everything that an operand can name. A method that gives none has changed nothing, and its instruction misses.
pub struct Frame<'a> {
    /// Four, so that two bits can index it without a check.
    banks: [&'a [Slot]; 4],
    pub context: &'a Context,
}

impl<'a> Frame<'a> {
    #[inline(always)]
    pub fn new(registers: &'a [Slot], context: &'a Context, constants: &'a [Slot]) -> Self {
        Self { banks: [registers, context.slots(), constants, &[]], context }
    }

    #[inline(always)]
    pub fn slot(&self, operand: Operand) -> &'a Slot {
        &self.banks[operand.bank()][operand.index()]
    }

    #[inline(always)]
    pub fn window(&self, from: Register) -> &'a [Slot] {
        &self.banks[Operand::REGISTERS][from as usize..]
    }

    #[inline(always)]
    pub fn local(&self, slot: u32) -> &'a Slot {
        &self.banks[Operand::LOCALS][slot as usize]
    }

    #[inline(always)]
    pub fn integer(&self, operand: Operand) -> Option<i64> {
        Number::of(self.slot(operand)).integer()
    }

    /// Puts `value` in a register, and moves the `given` values from there on up by one.
    #[inline(always)]
    pub fn insert(&self, to: Register, given: u8, value: Value) {
        self.window(to)[..usize::from(given) + 1]
            .iter()
            .fold(value, |value, slot| slot.replace(value))
            .discard();
    }

    #[inline(always)]
    pub fn local_data(&self, slot: usize) -> Option<Value> {
        let slot = &self.banks[Operand::LOCALS][slot];
        match slot.get() {
            value @ Value::Integer(_) => Some(value),
            value => (slot.is_bound() && !value.is_callable()).then_some(value),
        }
    }

    /// The value of an operand that is used up.
    #[inline(always)]
    pub fn take(&self, operand: Operand) -> Option<Value> {
        if operand.bank() == Operand::REGISTERS {
            Some(self.slot(operand).take())
        } else {
            self.copy(operand)
        }
    }

    #[inline(always)]
    fn copy(&self, operand: Operand) -> Option<Value> {
        if operand.bank() == Operand::LOCALS {
            self.local_data(operand.index())
        } else {
            Some(self.slot(operand).get())
        }
    }

    /// Stores a result in a register, or in an own word as a mod-word would.
    #[inline(always)]
    pub fn store(&self, to: Operand, value: Value) -> Option<()> {
        let slot = self.slot(to);
        match slot.state.get() {
            State::VARIABLE => slot.set(value),
            State::UNBOUND => self.context.bind(slot, value, State::VARIABLE),
            _ => return None,
        }
        Some(())
    }

    /// The same, after an operation whose operands may need dropping.
    #[inline(always)]
    pub fn store_and_release(&self, op: Binary, value: Value) -> Option<()> {
        self.store(op.to, value)?;
        if op.a != op.to {
            self.release(op.a);
        }
        self.release(op.b);
        Some(())
    }

    #[inline(always)]
    fn release(&self, operand: Operand) {
        if operand.bank() == Operand::REGISTERS {
            self.slot(operand).set(Value::Void);
        }
    }

    #[inline(always)]
    fn compare_numbers(&self, relation: Relation, a: Operand, b: Operand) -> Option<bool> {
        match (Number::of(self.slot(a)), Number::of(self.slot(b)), relation) {
            (Number::Integer(a), Number::Integer(b), _) => Some(relation.holds_between(a, b)),
            (Number::Decimal(a), Number::Decimal(b), Relation::Less) => Some(a < b),
            (Number::Decimal(a), Number::Decimal(b), Relation::Greater) => Some(a > b),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn compare(&self, relation: Relation, a: Operand, b: Operand) -> Option<bool> {
        self.compare_numbers(relation, a, b).or_else(|| self.compare_values(relation, a, b))
    }

    #[inline(never)]
    fn compare_values(&self, relation: Relation, a: Operand, b: Operand) -> Option<bool> {
        let holds = relation.holds(&self.copy(a)?, &self.copy(b)?)?;
        budget::checkpoint().ok().map(|()| holds)
    }

    /// Compares, and uses the operands up.
    #[inline(always)]
    pub fn test(&self, relation: Relation, a: Operand, b: Operand) -> Option<bool> {
        self.compare_numbers(relation, a, b).or_else(|| {
            let holds = self.compare_values(relation, a, b)?;
            self.release(a);
            self.release(b);
            Some(holds)
        })
    }

    #[inline(never)]
    pub fn test_against(&self, relation: Relation, a: Operand, b: i32) -> Option<bool> {
        relation.holds(&self.copy(a)?, &Value::Integer(b.into())).inspect(|_| self.release(a))
    }

    /// A loop's state is what it runs over, the rounds begun, and the last result or all results.
    pub(super) fn begin(&self, kind: Loop, state: Register) -> Result<(), Cause> {
        let [subject, rounds, results, ..] = self.window(state) else { return Err(Cause::Miss) };
        let empty = |capacity| Items::with_capacity(capacity).map(Series::from);
        results.set(match (kind, subject.get()) {
            (Loop::Count, Value::Integer(_)) | (Loop::For, Value::Block(_) | Value::List(_)) => Value::Void,
            (Loop::Map, Value::Block(items)) => Value::Block(empty(items.len())?),
            (Loop::Map, Value::List(items)) => Value::List(empty(items.len())?),
            (Loop::Filter, Value::Block(_)) => Value::Block(Series::default()),
            (Loop::Filter, Value::List(_)) => Value::List(Series::default()),
            _ => return Err(Cause::Miss),
        });
        rounds.set(Value::Integer(0));
        Ok(())
    }

    #[inline(always)]
    fn item(subject: &Slot, index: i64) -> Option<Value> {
        subject.peek(|subject| match subject {
            Value::Block(items) | Value::List(items) => items.get(index as usize).map(Value::copy),
            _ => None,
        })
    }

    #[inline(always)]
    pub fn next_item(&self, state: Register) -> Option<Value> {
        let [subject, rounds, ..] = self.window(state) else { return None };
        let index = Number::of(rounds).integer()?;
        rounds.set(Value::Integer(index + 1));
        Self::item(subject, index)
    }

    #[inline(always)]
    pub fn current_item(&self, state: Register) -> Value {
        let [subject, rounds, ..] = self.window(state) else { return Value::Void };
        Number::of(rounds).integer().and_then(|begun| Self::item(subject, begun - 1)).unwrap_or_default()
    }

    #[inline(always)]
    pub fn keep(&self, state: Register, result: Value) -> Result<(), Refusal> {
        self.window(state)[2].edit(|results| match results {
            Value::Block(results) | Value::List(results) => results.push(result),
            _ => Ok(()),
        })
    }

    pub fn collect(&self, to: Register, count: u32) -> Result<(), Refusal> {
        let (block, items) = (&self.window(to)[0], &self.window(to)[1..=count as usize]);
        block.edit(|block| match block {
            Value::Block(series) => items.iter().try_for_each(|item| series.push(item.take())),
            _ => {
                *block = items.iter().map(Slot::take).collect::<Vec<_>>().into();
                Ok(())
            }
        })
    }

    /// Updates the value that a variable shares with the first argument, and leaves the result there too.
    pub fn try_edit(&self, edit: Edit, slot: u32, first: Register) -> Option<()> {
        let (variable, [subject, second, rest @ ..]) = (self.local(slot), self.window(first)) else {
            return None;
        };
        let is_same = |held: &Value, subject: &Value| match (held, subject) {
            (Value::String(a), Value::String(b)) => a.is_same(b),
            (Value::Block(a), Value::Block(b)) => a.address() == b.address(),
            (Value::Dict(a), Value::Dict(b)) => a.address() == b.address(),
            _ => false,
        };
        if variable.state.get() != State::VARIABLE
            || !variable.peek(|held| subject.peek(|it| is_same(held, it)))
        {
            return None;
        }
        subject.set(Value::Void);
        let edited = variable.edit(|held| match (edit, held, second.get()) {
            (Edit::Join, Value::String(text), Value::String(more)) => text.push_str(&more).ok(),
            (Edit::Join, Value::String(text), Value::Integer(more)) => {
                text.push_str(itoa::Buffer::new().format(more)).ok()
            }
            (Edit::Join, Value::Block(items), Value::Block(more))
                if items.bracket() == Default::default() =>
            {
                items.edit(|items| items.extend_from_slice(&more)).ok()
            }
            (Edit::Change, Value::Dict(dict), Value::String(key)) => {
                dict.insert(key, rest.first()?.take());
                Some(())
            }
            _ => None,
        });
        subject.set(variable.get());
        edited.map(|()| second.set(Value::Void))
    }
}
