//! The common cases of the inlined operators. None means that the built-in itself must be asked.

use crate::eval::Relation;
use crate::value::Value;

/// Division is slow, so a power of two takes a shorter way.
#[inline(always)]
pub fn quotient_and_remainder(a: i64, b: i64) -> Option<(i64, i64)> {
    if a >= 0 && b > 0 && b & (b - 1) == 0 {
        return Some((a >> b.trailing_zeros(), a & (b - 1)));
    }
    a.checked_div(b).zip(a.checked_rem(b))
}

impl Relation {
    #[inline(always)]
    pub fn holds_between(self, a: i64, b: i64) -> bool {
        self as u8 >> (u8::from(a >= b) + u8::from(a > b)) & 1 != 0
    }

    pub fn holds(self, a: &Value, b: &Value) -> Option<bool> {
        match self {
            // Its type may have a method for the operator.
            _ if matches!(a, Value::Native(_)) || matches!(b, Value::Native(_)) => None,
            Self::Less | Self::Greater | Self::AtMost | Self::AtLeast if a.is_text_beside_quantity(b) => None,
            Self::Less => Some(a.is_less(b)),
            Self::Greater => Some(a.is_greater(b)),
            Self::Equal => a.equals(b).ok(),
            Self::Unequal => a.equals(b).ok().map(|is_equal| !is_equal),
            Self::AtMost => a.is_at_most(b).ok(),
            Self::AtLeast => a.is_at_least(b).ok(),
        }
    }
}

/// `collection -> key`
pub fn index(collection: &Value, key: &Value) -> Option<Value> {
    match (collection, key) {
        (Value::Block(items) | Value::List(items), &Value::Integer(at)) => {
            items.item(usize::try_from(at).ok()?)
        }
        (Value::Dict(dict), Value::String(key)) => dict.get(key).cloned(),
        (Value::Row(row), Value::String(key)) => row.get_if_unique(key).cloned(),
        (Value::String(text), &Value::Integer(at)) => {
            text.char_at(usize::try_from(at).ok()?).map(Value::from)
        }
        (Value::Ref(cell), _) => index(&cell.get(), key),
        _ => None,
    }
}

/// `length? collection`
pub fn length(collection: &Value) -> Option<usize> {
    match collection {
        Value::Dict(dict) => Some(dict.len()),
        Value::Ref(cell) => length(&cell.get()),
        Value::Secret(_) => None,
        other => other.length(),
    }
}
