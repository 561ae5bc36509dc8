//! A cell whose value can be read where it lies. This is the crate's only unsafe code.
//!
//! With a plain [`Cell`], reading means taking the value out and putting it back, and the optimiser does not
//! remove those stores. `docs/performance.md` has what that costs.
//!
//! # Invariant
//!
//! A reference into the cell lives only inside one method of this module, and none of these methods writes to
//! a cell, drops a value or runs a caller's code while it holds one. Cloning a value only raises a count.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::Deref;
use std::rc::Rc;

use super::{Context, Function, Text, Value};

#[derive(Default)]
pub struct ValueCell(Cell<Value>);

macro_rules! read {
    ($cell:expr, { $($pattern:pat => $result:expr),+ $(,)? }) => {
        // SAFETY: the cell is not `Sync`, and by the module's invariant no arm writes to it.
        match unsafe { &*$cell.0.as_ptr() } { $($pattern => $result),+ }
    };
}

impl ValueCell {
    pub fn new(value: Value) -> Self {
        Self(Cell::new(value))
    }

    #[inline(always)]
    pub fn get(&self) -> Value {
        read!(self, { value => value.copy() })
    }

    #[inline(always)]
    pub fn integer(&self) -> Option<i64> {
        read!(self, { Value::Integer(integer) => Some(*integer), _ => None })
    }

    #[inline(always)]
    pub fn decimal(&self) -> Option<f64> {
        read!(self, { Value::Decimal(decimal) => Some(decimal.get()), _ => None })
    }

    #[inline(always)]
    pub fn boolean(&self) -> Option<bool> {
        read!(self, { value => value.as_bool() })
    }

    #[inline(always)]
    pub fn is_callable(&self) -> bool {
        read!(self, { value => value.is_callable() })
    }

    #[inline(always)]
    pub fn is_error(&self) -> bool {
        read!(self, { value => matches!(value, Value::Error(_)) })
    }

    /// The value, if it is a function of that arity.
    #[inline(always)]
    pub fn function(&self, arity: usize) -> Option<Rc<Function>> {
        read!(self, { Value::Function(it) => (it.arity == arity).then(|| it.clone()), _ => None })
    }

    /// An item, if the value is a block or a list.
    #[inline(always)]
    pub fn item(&self, index: i64) -> Option<Value> {
        read!(self, { Value::Block(items) | Value::List(items) => items.get(usize::try_from(index).ok()?).map(Value::copy), _ => None })
    }

    #[inline(always)]
    pub fn context(&self) -> Option<Context> {
        read!(self, { Value::Context(context) => Some(context.clone()), _ => None })
    }

    #[inline(always)]
    pub fn is_text(&self, text: &Text) -> bool {
        read!(self, { Value::String(held) => held == text, _ => false })
    }

    /// Whether both hold the same integer, string or word. None if they hold anything else.
    #[inline(always)]
    pub fn is_same_key(&self, other: &Self) -> Option<bool> {
        read!(other, { other => self.is_same_key_as(other) })
    }

    #[inline(always)]
    pub fn is_same_key_as(&self, other: &Value) -> Option<bool> {
        read!(self, { held => match (held, other) {
            (Value::Integer(left), Value::Integer(right)) => Some(left == right),
            (Value::String(left), Value::String(right)) if left.len() <= 64 => Some(left == right),
            (Value::Word(left), Value::Word(right)) => Some(left == right),
            _ => None,
        }})
    }
}

impl Value {
    /// A clone that makes no call for an immediate value.
    #[inline(always)]
    pub fn copy(&self) -> Self {
        // SAFETY: an immediate value owns nothing, so its bits are a clone.
        if self.is_immediate() { unsafe { std::ptr::read(self) } } else { self.clone() }
    }
}

/// Writing is as safe as for any cell.
impl Deref for ValueCell {
    type Target = Cell<Value>;

    #[inline(always)]
    fn deref(&self) -> &Cell<Value> {
        &self.0
    }
}
