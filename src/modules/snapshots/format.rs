//! Format 1 of a snapshot. **Every later release must read it**: nothing here may change its meaning or its number, and
//! whatever an earlier release could not read needs a new format.
//!
//! Numbers, integers, floats, values and anything optional are as the [`codec`](crate::modules::codec::format) has them,
//! but for what is said here. A snapshot is, in this order:
//!
//! 1. the [`MAGIC`], and a number: the [`FORMAT`]
//! 2. an optional pair of numbers: the tenant's seed and the state of its stream
//! 3. the *words* of the tenant, and its *contents*
//! 4. a number, and so many methods: a text for the kind, a text for the name, and a value
//! 5. a number, and so many string keys: two texts
//! 6. the contents of each *part*, in the order in which the parts were first written. These may bring more parts.
//! 7. the CRC-32 of all the bytes before it, as 4 bytes, the lowest first
//!
//! # What is written once
//!
//! Each of these is a number. [`NEW`] is followed by the thing itself, and any other is one that was written before: the
//! first of its sort is 1. *Raw* bytes are a number and then so many bytes.
//!
//! | sort | the thing itself |
//! | --- | --- |
//! | text | raw UTF-8. This stands wherever the codec has a text. |
//! | columns | a number, and so many texts. This stands for the names in a table or a row. |
//! | words | a number, and so many different texts: those of a context, in the order of binding |
//! | source | a text, its name; raw UTF-8, its code |
//!
//! A [`series`] stands wherever the codec has values, and for both the bracket and the values of a block.
//!
//! Values are counted too, each when its last byte has been written. The tenant is 0, and `PART` with a number is that
//! value again. Those for which [`is_counted`] is false are left out.
//!
//! # Parts
//!
//! A context, a ref, a lazy value or a kind is a part. Where it is first met, only that is written which never changes.
//! So no value is met again while it is being written, and a chain of parts needs no recursion.
//!
//! | part | contents |
//! | --- | --- |
//! | context | a byte of [`flags`]; an optional text, the docstring; a value, the kind or void; a value, the parent or void; for each of its words a byte, its place in [`BINDINGS`] plus perhaps [`IS_OBSERVED`], and a value; a number, and so many observers: a text and a series |
//! | ref | a value |
//! | lazy value | an optional value, the result |
//! | kind | a number, and so many converters: a text, the kind that it converts from, and a series |
//!
//! # What follows a value of the codec
//!
//! | value | is followed by |
//! | --- | --- |
//! | time, date | an integer, the offset from UTC in seconds; an optional text, the IANA name of the zone |
//! | table | a number, and so many texts: the indexed columns; an optional number, the separator that it was read with |
//! | error | a value, the details or void |
//!
//! A *span* is an integer, its start less the end of the span before it in the series, or less 0; and a number, its length.

use crate::modules::codec::format::tag as common;
use crate::value::{BindingFlags, Value};

pub const MAGIC: &[u8] = b"SecaSnap";
pub const FORMAT: u64 = 1;

pub const NEW: usize = 0;

/// The tags that a store does not have, and what follows each.
pub mod tag {
    /// Words.
    pub const CONTEXT: u8 = 64;
    pub const REF: u8 = 65;
    /// A value, its context; a series, its body.
    pub const LAZY: u8 = 66;
    /// The numbers of rows and columns; a float for each element, row after row.
    pub const MATRIX: u8 = 67;
    /// Raw bytes.
    pub const BYTES: u8 = 68;
    /// A text, the pattern.
    pub const REGEXP: u8 = 69;
    /// A value of the tenant's parent: a text, its [`sort`](super::sort); a number, and so many of
    /// [`step`](super::step), which lead there from that parent.
    pub const FOUND: u8 = 70;
}

/// The first byte of a series, and what follows it. All but the first are counted, from 0, once they have been written.
pub mod series {
    /// A number: that of an earlier one.
    pub const AGAIN: u8 = 0;
    /// As for the next two: a byte, its place in the codec's brackets; a number, its cursor. Then values.
    pub const PLAIN: u8 = 1;
    /// Then values, which are all [literals](super::is_literal); a source; a span for each value.
    pub const LOADED: u8 = 2;
    /// Then two numbers: an earlier series whose items it has, and how many of them are left out in front.
    pub const VIEW: u8 = 3;
}

/// The first byte of a step, and what follows it. A step is taken in what a ref holds.
pub mod step {
    /// To the parent of a context.
    pub const UP: u8 = 0;
    /// A text: the word to look up, from a context.
    pub const WORD: u8 = 1;
    /// A text: the key of a dict.
    pub const KEY: u8 = 2;
    /// A number: the place, from 0, of an item in a block or a list, or of a cell in a table or a row.
    pub const ITEM: u8 = 3;
}

/// Those of a context.
pub mod flags {
    /// Never for the tenant.
    pub const IS_PURE_CALL: u8 = 1;
    /// Only for the tenant, which then keeps the parent that it has. Void stands in its place.
    pub const HAS_GIVEN_PARENT: u8 = 2;
}

pub const BINDINGS: [BindingFlags; 5] = [
    BindingFlags::VARIABLE,
    BindingFlags::CONSTANT,
    BindingFlags::STRICT,
    BindingFlags::OPEN,
    BindingFlags::HOSTED,
];
pub const IS_OBSERVED: u8 = 0x80;

/// Whether a value with this tag gets a number.
pub fn is_counted(tag: u8) -> bool {
    !matches!(tag, common::VOID..=common::LIST | common::PART | common::OUTSIDE)
}

/// Whether a loaded block may hold a value with this tag, provided that it may hold all that is in it.
pub fn is_literal(tag: u8) -> bool {
    matches!(tag, common::VOID..=common::URI)
}

/// What a value of the parent must be again where it is found. None if such a value is never looked for.
pub fn sort(value: &Value) -> Option<String> {
    Some(match value {
        Value::Context(_) => "context".into(),
        Value::Ref(_) => "ref".into(),
        Value::Array(array) if !array.is_vector() => "matrix".into(),
        Value::Lazy(_) => "lazy value".into(),
        Value::Secret(_) => "secret".into(),
        Value::Function(_) | Value::Builtin(_) | Value::Partial(_) => "function".into(),
        Value::Kind(kind) => format!("kind named {}", kind.name),
        Value::Native(native) => format!("native of kind {}", native.kind()),
        _ => return None,
    })
}
