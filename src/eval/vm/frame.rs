//! Reading and writing an instruction's operands.

use std::cell::Cell;

use super::Cause;
use super::light::LightCall;
use super::operators::{index, length};
use crate::budget::{self, Refusal};
use crate::bug::bug;
use crate::eval::compiler::code::{Bank, Binary, Operand, Register};
use crate::eval::compiler::version::CallKey;
use crate::eval::{Edit, Loop, Relation};
use crate::value::{BindingFlags, Context, Items, Series, Slot, Value, Word, epoch};

/// Everything that an operand can name. A method that gives none has changed nothing, and its instruction misses.
pub struct Frame<'a> {
    /// In the order of [`Bank`].
    pub banks: [&'a [Slot]; 3],
    /// The current context or, in a light call, the nearest one above.
    pub context: &'a Context,
    pub call_key: CallKey,
    /// The shadowing bits of the whole chain, light calls included.
    pub shadowed: u64,
    /// The value of [`epoch::changes`] for which all this holds.
    pub changes: u64,
    /// The hiding bits of the words that light calls may bind on the way to that context.
    pub hidden: u64,
    pub next_order: &'a Cell<u32>,
    pub light: Option<LightCall<'a>>,
}

impl<'a> Frame<'a> {
    #[inline(always)]
    pub fn new(
        registers: &'a [Slot],
        context: &'a Context,
        call_key: CallKey,
        constants: &'a [Slot],
    ) -> Self {
        debug_assert!(context.is_surveyed(), "lookups read the summary without asking whether it holds");
        let (banks, shadowed) = ([registers, context.slots(), constants], context.summary.shadowed.get());
        Self {
            banks,
            context,
            call_key,
            shadowed,
            changes: epoch::changes(),
            hidden: 0,
            next_order: &context.next_order,
            light: None,
        }
    }

    #[inline(always)]
    pub fn may_hide(&self, word: &Word) -> bool {
        self.hidden & word.usage().hiding_bits() != 0
    }

    #[inline(always)]
    pub fn locals(&self) -> &'a [Slot] {
        self.banks[Bank::Locals as usize]
    }

    #[inline(always)]
    pub fn slot(&self, operand: Operand) -> &'a Slot {
        &self.banks[operand.bank as usize][operand.index as usize]
    }

    #[inline(always)]
    pub fn register(&self, register: Register) -> &'a Slot {
        self.slot(Operand::register(register))
    }

    #[inline(always)]
    pub fn window(&self, from: Register) -> &'a [Slot] {
        &self.banks[Bank::Registers as usize][from as usize..]
    }

    #[inline(always)]
    pub fn local(&self, index: u32) -> &'a Slot {
        self.slot(Operand { bank: Bank::Locals, index })
    }

    /// Puts `value` in a register, and moves the `given` values from there on up by one.
    #[inline(always)]
    pub fn insert(&self, mut to: Register, given: u8, mut value: Value) {
        for _ in 0..given {
            value = self.register(to).replace(value);
            to += 1;
        }
        self.register(to).set(value);
    }

    /// Puts `value` in a register, and drops what the following ones hold, up to `end`.
    #[inline(always)]
    pub fn settle(&self, to: Register, end: Register, value: Value) {
        (to + 1..end).for_each(|between| self.register(between).set(Value::Void));
        self.register(to).set(value);
    }

    /// The value of an operand that is used up.
    #[inline(always)]
    pub fn take(&self, operand: Operand) -> Option<Value> {
        if operand.bank == Bank::Registers { Some(self.slot(operand).take()) } else { self.copy(operand) }
    }

    #[inline(always)]
    pub fn copy(&self, operand: Operand) -> Option<Value> {
        if operand.bank == Bank::Locals { self.slot(operand).data() } else { Some(self.slot(operand).get()) }
    }

    /// Stores a result in a register, or in an own word as a mod-word would.
    #[inline(always)]
    pub fn store(&self, to: Operand, value: Value) -> Option<()> {
        let slot = self.slot(to);
        if slot.state.get() != BindingFlags::VARIABLE {
            std::hint::cold_path();
            return (!slot.is_bound()).then(|| slot.bind(value, BindingFlags::VARIABLE, self.next_order));
        }
        slot.set(value);
        Some(())
    }

    /// The same, after an operation whose operands may need dropping.
    #[inline(always)]
    fn store_and_release(&self, op: &Binary, value: Value) -> Option<()> {
        self.store(op.to, value)?;
        if op.a != op.to {
            self.release(op.a);
        }
        self.release(op.b);
        Some(())
    }

    #[inline(always)]
    pub fn release(&self, operand: Operand) {
        if operand.bank == Bank::Registers {
            self.slot(operand).set(Value::Void);
        }
    }

    #[inline(always)]
    pub fn index(&self, op: &Binary, base: i64) -> Option<()> {
        let at = self.slot(op.b).integer().and_then(|at| at.checked_sub(base));
        let Some(item) = at.and_then(|at| self.slot(op.a).item(at)) else {
            return self.index_any(op, at);
        };
        self.store(op.to, item)?;
        if op.a != op.to {
            self.release(op.a);
        }
        Some(())
    }

    #[inline(never)]
    fn index_any(&self, op: &Binary, at: Option<i64>) -> Option<()> {
        budget::checkpoint().ok()?;
        let key = at.map_or_else(|| self.slot(op.b).get(), Value::Integer);
        self.store_and_release(op, self.slot(op.a).peek(|collection| index(collection, &key))?)
    }

    #[inline(never)]
    pub fn find(&self, to: Register, a: Operand, b: Operand, missing: u32) -> Option<()> {
        budget::checkpoint().ok()?;
        let key = self.copy(b)?;
        let item = self.slot(a).peek(|collection| match (collection, &key) {
            (Value::Dict(_), Value::String(_)) | (Value::Block(_) | Value::List(_), Value::Integer(_)) => {
                Some(index(collection, &key))
            }
            _ => index(collection, &key).map(Some),
        })?;
        let item = item.unwrap_or_else(|| self.slot(Operand { bank: Bank::Constants, index: missing }).get());
        self.store_and_release(&Binary { to: Operand::register(to), a, b }, item)
    }

    #[inline(never)]
    pub fn nth(&self, op: &Binary) -> Option<()> {
        self.index(op, 1)
    }

    #[inline(never)]
    pub fn length(&self, to: Register, from: Operand) -> Option<()> {
        budget::checkpoint().ok()?;
        let length = self.slot(from).peek(length)?;
        self.register(to).set(Value::Integer(length as i64));
        Some(())
    }

    #[inline(never)]
    pub fn combine(&self, op: &Binary, logic: impl FnOnce(bool, bool) -> bool) -> Option<()> {
        self.store(op.to, logic(self.slot(op.a).boolean()?, self.slot(op.b).boolean()?).into())
    }

    #[inline(always)]
    fn compare_numbers(&self, relation: Relation, a: Operand, b: Operand) -> Option<bool> {
        let (a, b) = (self.slot(a), self.slot(b));
        if let (Some(a), Some(b)) = (a.integer(), b.integer()) {
            return Some(relation.holds_between(a, b));
        }
        match relation {
            Relation::Less => Some(a.decimal()? < b.decimal()?),
            Relation::Greater => Some(a.decimal()? > b.decimal()?),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn compare(&self, relation: Relation, op: &Binary) -> Option<()> {
        match self.compare_numbers(relation, op.a, op.b) {
            Some(holds) => self.store(op.to, holds.into()),
            None => self.compare_any(relation, op),
        }
    }

    #[inline(never)]
    fn compare_any(&self, relation: Relation, op: &Binary) -> Option<()> {
        self.store_and_release(op, self.compare_values(relation, op.a, op.b)?.into())
    }

    fn compare_values(&self, relation: Relation, a: Operand, b: Operand) -> Option<bool> {
        if let Relation::Equal | Relation::Unequal = relation
            && let Some(is_same) = self.slot(a).is_same_key(self.slot(b))
        {
            return Some(is_same == (relation == Relation::Equal));
        }
        let holds = relation.holds(&self.copy(a)?, &self.copy(b)?)?;
        budget::checkpoint().ok().map(|()| holds)
    }

    /// Compares, and uses the operands up.
    #[inline(always)]
    pub fn test(&self, relation: Relation, a: Operand, b: Operand) -> Option<bool> {
        self.compare_numbers(relation, a, b).or_else(|| self.test_values(relation, a, b))
    }

    #[inline(never)]
    fn test_values(&self, relation: Relation, a: Operand, b: Operand) -> Option<bool> {
        self.compare_values(relation, a, b)
            .inspect(|_| [a, b].into_iter().for_each(|used| self.release(used)))
    }

    /// The place of a value among `count` constants, or `count` if it equals none.
    #[inline(never)]
    pub fn find_key(&self, value: Register, first: u32, count: u8) -> usize {
        let keys = &self.banks[Bank::Constants as usize][first as usize..][..count.into()];
        let found = self.register(value).peek(|value| match value {
            Value::String(text) => keys.iter().position(|key| key.is_text(text)),
            _ => keys.iter().position(|key| {
                key.is_same_key_as(value).unwrap_or_else(|| key.get().equals(value) == Ok(true))
            }),
        });
        found.unwrap_or(keys.len())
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
            (Loop::Count | Loop::Forever, Value::Integer(_))
            | (Loop::For, Value::Block(_) | Value::List(_)) => Value::Void,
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
    pub fn next_count(&self, state: Register) -> bool {
        let [count, rounds, item, ..] = self.window(state) else {
            return bug!("a loop has no state").or(false);
        };
        let Some(round) = rounds.integer().filter(|&round| Some(round) < count.integer()) else {
            return false;
        };
        rounds.set(Value::Integer(round + 1));
        item.set(Value::Integer(round));
        true
    }

    #[inline(always)]
    pub fn next_item(&self, state: Register) -> Option<Value> {
        let [subject, rounds, ..] = self.window(state) else { return bug!("a loop has no state").or(None) };
        let index = rounds.integer()?;
        rounds.set(Value::Integer(index + 1));
        subject.item(index)
    }

    #[inline(never)]
    pub fn current_item(&self, state: Register) -> Value {
        let [subject, rounds, ..] = self.window(state) else {
            return bug!("a loop has no state").or(Value::Void);
        };
        rounds
            .integer()
            .and_then(|begun| subject.item(begun - 1))
            .unwrap_or_else(|| bug!("a round has no item").or(Value::Void))
    }

    #[inline(never)]
    pub fn keep(&self, state: Register, result: Value) -> Result<(), Refusal> {
        self.window(state)[2].edit(|results| match results {
            Value::Block(results) | Value::List(results) => results.push(result),
            _ => bug!("a loop has nowhere to keep its results").or(Ok(())),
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
    #[inline(never)]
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
        if variable.state.get() != BindingFlags::VARIABLE
            || budget::checkpoint().is_err()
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
                items.extend(&more).ok()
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
