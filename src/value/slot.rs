//! The cell that holds one word's value, or one of the machine's temporaries.

use std::cell::{Cell, OnceCell};
use std::ops::Deref;
use std::rc::Rc;

use super::cell::ValueCell;
use super::{Context, Function, Value};
use crate::budget;

/// What a binding allows. Anything but plain [`State::VARIABLE`] takes the slow way when it is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct State(u8);

impl State {
    pub const UNBOUND: Self = Self(0);
    pub const VARIABLE: Self = Self(1);
    pub const CONSTANT: Self = Self(1 | 2);
    /// Bound by a set-word in strict mode: constant, but `unset!` removes it.
    pub const STRICT: Self = Self(1 | 2 | 4);
    pub const OBSERVED: Self = Self(1 | 8);
    /// Declared changeable by the host, so that a sandbox may change it too.
    pub const OPEN: Self = Self(1 | 16);

    #[inline]
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// No reference into a slot is ever handed out, so slots can be shared while code runs, without borrow flags.
#[derive(Default)]
pub struct Slot {
    /// Void while the slot is unbound.
    value: ValueCell,
    pub state: Cell<State>,
    /// Its rank in the order of binding.
    pub order: Cell<u32>,
}

impl Slot {
    #[inline]
    pub fn register(value: Value) -> Self {
        Self { value: ValueCell::new(value), state: Cell::new(State::VARIABLE), order: Cell::new(0) }
    }

    #[inline(always)]
    pub fn is_bound(&self) -> bool {
        self.state.get() != State::UNBOUND
    }

    /// Lends the value. The slot is empty meanwhile, so `change` must run no script code.
    #[inline(always)]
    pub fn edit<R>(&self, change: impl FnOnce(&mut Value) -> R) -> R {
        let mut value = self.take();
        let result = change(&mut value);
        std::mem::forget(self.value.replace(value));
        result
    }

    #[inline(always)]
    pub fn peek<R>(&self, look: impl FnOnce(&Value) -> R) -> R {
        self.edit(|value| look(value))
    }

    #[inline(always)]
    pub fn get(&self) -> Value {
        self.value.get()
    }

    /// The value, if the slot is bound and a word that holds it is not a call.
    #[inline(always)]
    pub fn data(&self) -> Option<Value> {
        if self.is_bound() && !self.is_callable() { Some(self.get()) } else { None }
    }

    /// An integer or a decimal, as a float.
    #[inline(always)]
    pub fn number(&self) -> Option<f64> {
        self.decimal().or_else(|| self.integer().map(|integer| integer as f64))
    }

    /// Adds to the integer in a plain variable.
    #[inline(always)]
    pub fn step(&self, by: i32) -> Option<i64> {
        let count = self.integer().filter(|_| self.state.get() == State::VARIABLE)?.checked_add(by.into())?;
        self.set(Value::Integer(count));
        Some(count)
    }

    #[inline(always)]
    pub fn take(&self) -> Value {
        self.value.take()
    }

    /// The same for a value that has just been written. That was done in two words, which are slow to read as one.
    #[inline(always)]
    pub fn take_result(&self) -> Value {
        self.integer().map_or_else(|| self.take(), Value::Integer)
    }

    #[inline(always)]
    pub fn take_function(&self) -> Option<Rc<Function>> {
        if let Value::Function(function) = self.take() { Some(function) } else { None }
    }

    #[inline(always)]
    pub fn take_context(&self) -> Option<Context> {
        if let Value::Context(context) = self.take() { Some(context) } else { None }
    }

    /// Moves a value in place of one that needs no dropping.
    #[inline(always)]
    pub fn take_from(&self, other: &Self) {
        std::mem::forget(self.value.replace(other.take_result()));
    }

    #[inline(always)]
    pub fn replace(&self, value: Value) -> Value {
        self.value.replace(value)
    }

    #[inline(always)]
    pub fn set(&self, value: Value) {
        self.replace(value).discard();
    }

    /// Binds the slot or replaces its binding. A new binding takes the next rank.
    #[inline(always)]
    pub fn bind(&self, value: Value, state: State, next_order: &Cell<u32>) {
        if self.state.replace(state) == State::UNBOUND {
            self.order.set(next_order.replace(next_order.get().saturating_add(1)));
        }
        self.set(value);
    }

    /// Turns a register that holds nothing into an unbound slot.
    #[inline(always)]
    pub fn vacate(&self) {
        std::mem::forget(self.take());
        self.state.set(State::UNBOUND);
    }

    /// Turns a slot into a register that holds nothing.
    #[inline(always)]
    pub fn release(&self) {
        self.state.set(State::VARIABLE);
        self.take().discard();
    }

    /// Binds an unbound slot as a variable.
    #[inline(always)]
    pub fn fill(&self, value: Value, order: u32) {
        std::mem::forget(self.value.replace(value));
        self.state.set(State::VARIABLE);
        self.order.set(order);
    }

    /// Takes over all that another slot has, and leaves that one unbound.
    pub fn move_from(&self, other: &Self) {
        self.set(other.take());
        self.state.set(other.state.take());
        self.order.set(other.order.get());
    }
}

impl Deref for Slot {
    type Target = ValueCell;

    #[inline(always)]
    fn deref(&self) -> &ValueCell {
        &self.value
    }
}

/// An array of slots that can grow while it is borrowed: the values move to a bigger array, and the old one
/// stays, empty, for whoever still looks at it.
#[derive(Default)]
pub struct Slots {
    slots: Box<[Slot]>,
    bigger: OnceCell<Box<Slots>>,
}

impl Slots {
    #[inline]
    pub fn new(len: usize) -> Self {
        budget::charge(len * size_of::<Slot>());
        Self { slots: std::iter::repeat_with(Slot::default).take(len).collect(), bigger: OnceCell::new() }
    }

    #[inline(always)]
    fn newest(&self) -> &Self {
        let mut newest = self;
        while let Some(bigger) = newest.bigger.get() {
            std::hint::cold_path();
            newest = bigger;
        }
        newest
    }

    #[inline(always)]
    pub fn view(&self) -> &[Slot] {
        &self.newest().slots
    }

    /// At least `len` slots, of an array that holds nothing.
    #[inline(always)]
    pub fn at_least(&mut self, len: usize) -> &[Slot] {
        if self.slots.len() < len || self.bigger.get().is_some() {
            self.renew(len);
        }
        &self.slots
    }

    #[cold]
    fn renew(&mut self, len: usize) {
        *self = Self::new(len);
    }

    /// Makes room for `len` slots. Earlier views go stale.
    pub fn grow(&self, len: usize) {
        let old = self.newest();
        // Small arrays grow fast to keep the chain short; large ones must not overshoot a memory limit.
        let factor = if old.slots.len() < 4096 { 4 } else { 2 };
        let new = old.bigger.get_or_init(|| Box::new(Self::new(len.max(old.slots.len() * factor).max(8))));
        new.slots.iter().zip(&old.slots).for_each(|(new, old)| new.move_from(old));
    }
}

impl Drop for Slots {
    #[inline]
    fn drop(&mut self) {
        budget::refund(self.slots.len() * size_of::<Slot>());
    }
}
