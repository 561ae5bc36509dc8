//! The cell that holds one word's value, or one of the machine's temporaries.

use std::cell::Cell;
use std::rc::Rc;

use crate::value::{Context, Decimal, Function, Text, Value};

/// What a binding allows. Anything but plain [`BindingFlags::VARIABLE`] takes the slow way when it is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BindingFlags(u8);

impl BindingFlags {
    pub const UNBOUND: Self = Self(0);
    pub const VARIABLE: Self = Self(1);
    pub const CONSTANT: Self = Self(1 | 2);
    /// Bound by a set-word in strict mode: constant, but `unset!` removes it.
    pub const STRICT: Self = Self(1 | 2 | 4);
    pub const OBSERVED: Self = Self(1 | 8);
    /// Declared changeable by the host, so that a sandbox may change it too.
    pub const OPEN: Self = Self(1 | 16);

    /// Added to a constant that the host has bound, which not even a reload binds anew.
    pub const HOSTED: Self = Self(1 | 2 | 32);
    /// Added during a reload, until the word has been bound anew.
    pub const STALE: Self = Self(1 | 64);

    #[inline]
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The binding stays one.
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !(other.0 & !Self::VARIABLE.0))
    }

    /// Whether not even `unset!` removes it.
    pub fn is_permanent(self) -> bool {
        self.has(Self::CONSTANT) && !self.has(Self::STRICT)
    }
}

/// No reference into a slot is ever handed out, so slots can be shared while code runs, without borrow flags.
#[derive(Default)]
pub struct Slot {
    /// Void while the slot is unbound.
    value: Cell<Value>,
    pub state: Cell<BindingFlags>,
    /// Its rank in the order of binding.
    pub order: Cell<u32>,
}

impl Slot {
    #[inline]
    pub fn register(value: Value) -> Self {
        Self { value: Cell::new(value), state: Cell::new(BindingFlags::VARIABLE), order: Cell::new(0) }
    }

    #[inline(always)]
    pub fn is_bound(&self) -> bool {
        self.state.get() != BindingFlags::UNBOUND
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
        self.edit(
            #[inline(always)]
            |value| look(value),
        )
    }

    #[inline(always)]
    pub fn get(&self) -> Value {
        self.peek(
            #[inline(always)]
            |value| value.copy(),
        )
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
        let count =
            self.integer().filter(|_| self.state.get() == BindingFlags::VARIABLE)?.checked_add(by.into())?;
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
    pub fn bind(&self, value: Value, state: BindingFlags, next_order: &Cell<u32>) {
        if self.state.replace(state) == BindingFlags::UNBOUND {
            self.order.set(next_order.replace(next_order.get().saturating_add(1)));
        }
        self.set(value);
    }

    /// Turns a register that holds nothing into an unbound slot.
    #[inline(always)]
    pub fn vacate(&self) {
        std::mem::forget(self.take());
        self.state.set(BindingFlags::UNBOUND);
    }

    /// Turns a slot into a register that holds nothing.
    #[inline(always)]
    pub fn release(&self) {
        self.state.set(BindingFlags::VARIABLE);
        self.take().discard();
    }

    /// Binds an unbound slot as a variable.
    #[inline(always)]
    pub fn fill(&self, value: Value, order: u32) {
        std::mem::forget(self.value.replace(value));
        self.state.set(BindingFlags::VARIABLE);
        self.order.set(order);
    }

    /// Takes over all that another slot has, and leaves that one unbound.
    pub fn move_from(&self, other: &Self) {
        self.set(other.take());
        self.state.set(other.state.take());
        self.order.set(other.order.get());
    }
}

/// Reads that the interpreter makes all the time. Each compiles to a test of the tag.
impl Slot {
    #[inline(always)]
    pub fn integer(&self) -> Option<i64> {
        self.peek(|value| if let Value::Integer(integer) = value { Some(*integer) } else { None })
    }

    #[inline(always)]
    pub fn decimal(&self) -> Option<f64> {
        self.peek(|value| if let Value::Decimal(decimal) = value { Some(decimal.get()) } else { None })
    }

    #[inline(always)]
    pub fn boolean(&self) -> Option<bool> {
        self.peek(Value::as_bool)
    }

    #[inline(always)]
    pub fn context(&self) -> Option<Context> {
        self.peek(|value| if let Value::Context(context) = value { Some(context.clone()) } else { None })
    }

    #[inline(always)]
    pub fn is_callable(&self) -> bool {
        self.peek(Value::is_callable)
    }

    #[inline(always)]
    pub fn is_error(&self) -> bool {
        self.peek(|value| matches!(value, Value::Error(_)))
    }

    #[inline(always)]
    pub fn is_text(&self, text: &Text) -> bool {
        self.peek(|value| matches!(value, Value::String(held) if held == text))
    }

    /// The value, if it is a function of that arity.
    #[inline(always)]
    pub fn function(&self, arity: usize) -> Option<Rc<Function>> {
        self.peek(|value| match value {
            Value::Function(function) if function.arity == arity => Some(function.clone()),
            _ => None,
        })
    }

    /// An item, if the value is a block or a list.
    #[inline(always)]
    pub fn item(&self, index: i64) -> Option<Value> {
        self.peek(|value| match value {
            Value::Block(items) | Value::List(items) => items.item(usize::try_from(index).ok()?),
            _ => None,
        })
    }

    /// Whether both hold the same number, string or word. None if they hold anything else.
    #[inline(always)]
    pub fn is_same_key(&self, other: &Self) -> Option<bool> {
        // A slot is empty while it is looked at, so if both are one, nothing matches.
        other.peek(|other| self.is_same_key_as(other))
    }

    #[inline(always)]
    pub fn is_same_key_as(&self, other: &Value) -> Option<bool> {
        self.peek(|held| match (held, other) {
            (Value::Integer(left), Value::Integer(right)) => Some(left == right),
            (Value::String(left), Value::String(right)) if left.len() <= 64 => Some(left == right),
            (Value::Word(left), Value::Word(right)) => Some(left == right),
            (Value::Decimal(left), Value::Decimal(right)) => Some(Decimal::are_near(left.get(), right.get())),
            _ => None,
        })
    }
}
