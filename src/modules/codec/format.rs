//! How a value is written, in format 1 of stores and of snapshots. **Every later release must read it**: nothing here may
//! change its meaning or its number.
//!
//! A *number* is unsigned LEB128, and an *integer* a number in zigzag form. A *float* is the 8 bytes of an IEEE double,
//! the lowest first. A *text* is a number of bytes and then UTF-8. *Values* are a number and then so many of *value*,
//! which is a [`tag`] and what that lists. Anything *optional* is a byte 0, or a byte 1 and then itself.
//!
//! Tags from 64 on are those of snapshots alone.

use crate::value::{Bracket, Form, PathMode};

/// The first byte of a value, and what follows it.
pub mod tag {
    pub const VOID: u8 = 0;
    pub const COMMA: u8 = 1;
    pub const FALSE: u8 = 2;
    pub const TRUE: u8 = 3;
    /// An integer.
    pub const INTEGER: u8 = 4;
    /// A float.
    pub const DECIMAL: u8 = 5;
    /// A text, as for the next three.
    pub const STRING: u8 = 6;
    pub const WORD: u8 = 7;
    pub const EMAIL: u8 = 8;
    pub const MARKDOWN: u8 = 9;
    /// A byte, its place in [`BRACKETS`](super::BRACKETS); values.
    pub const BLOCK: u8 = 10;
    /// Values.
    pub const LIST: u8 = 11;
    /// A number, and so many pairs of a text and a value.
    pub const DICT: u8 = 12;
    /// A byte, its place in [`FORMS`](super::FORMS); a byte 1 if it ends in `*`, else 0; a text.
    pub const TOKEN: u8 = 13;
    /// A byte, its place in [`PATH_MODES`](super::PATH_MODES); a number, and so many texts.
    pub const PATH: u8 = 14;
    /// Two optional texts: the short form and the long one.
    pub const FLAG: u8 = 15;
    /// Two texts: the scheme and the rest.
    pub const URI: u8 = 16;
    /// Two integers, as for a date: the seconds since 1970 in UTC, and nanoseconds of the same sign.
    pub const TIME: u8 = 17;
    pub const DATE: u8 = 18;
    /// Two floats.
    pub const COMPLEX: u8 = 19;
    /// A number, and so many floats.
    pub const VECTOR: u8 = 20;
    /// As for a row: a number, and so many texts that name the columns; values, row after row.
    pub const TABLE: u8 = 21;
    pub const ROW: u8 = 22;
    /// An integer, the status; the message; an optional text, the kind; a value, the cause or void.
    pub const ERROR: u8 = 23;
    /// A text, its name; values, its rules.
    pub const KIND: u8 = 24;
    /// A byte of [`function`](super::function); a value, its context or void; values, the spec; values, the body.
    pub const FUNCTION: u8 = 25;
    /// A value, the callee; values, with void for each hole.
    pub const PARTIAL: u8 = 26;
    /// A number: that of a part.
    pub const PART: u8 = 27;
    /// The parent of the opening, or of the tenant.
    pub const OUTSIDE: u8 = 28;
    /// A number, and so many texts: the words that lead from the root to a built-in or a built-in context. None is
    /// the root itself.
    pub const BUILT_IN: u8 = 29;
    /// The same from the pure context.
    pub const PURE_BUILT_IN: u8 = 30;
}

/// Where the calls of a function run.
pub mod function {
    pub const BELOW_CALLER: u8 = 0;
    pub const BELOW_CONTEXT: u8 = 1;
    pub const INSIDE_CONTEXT: u8 = 2;
    /// Added to any of them.
    pub const IS_PURE: u8 = 4;
}

pub const BRACKETS: [Bracket; 8] = {
    use Bracket::*;
    [Curly, Square, Round, DotCurly, DotSquare, DotRound, ListSquare, DictSquare]
};

pub const FORMS: [Form; 14] = {
    use Form::*;
    [Set, Mod, LeftSet, LeftMod, Get, Lit, Op, Dot, Pipe, Kind, ClosingTag, Key, Expand, Store]
};

pub const PATH_MODES: [PathMode; 4] = [PathMode::Plain, PathMode::Op, PathMode::Pipe, PathMode::Get];

pub fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub fn put_integer(out: &mut Vec<u8>, integer: i64) {
    put_number(out, ((integer << 1) ^ (integer >> 63)) as u64);
}

pub fn put_counted(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// The bytes that are left to read. Each read gives none if they are not what it wants.
pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> Option<T> {
        choices.get(usize::from(self.byte()?)).copied()
    }

    pub fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    /// A number of things that follow. Each takes a byte at least, so no file can ask for much more memory than it has.
    pub fn count(&mut self) -> Option<usize> {
        usize::try_from(self.number()?).ok().filter(|&count| count <= self.0.len())
    }

    pub fn integer(&mut self) -> Option<i64> {
        self.number().map(|number| (number >> 1) as i64 ^ -((number & 1) as i64))
    }

    pub fn float(&mut self) -> Option<f64> {
        Some(f64::from_le_bytes(self.0.split_off(..8)?.try_into().ok()?))
    }

    /// A number, and so many bytes.
    pub fn counted(&mut self) -> Option<&'a [u8]> {
        let len = self.count()?;
        self.0.split_off(..len)
    }

    pub fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.counted()?).ok()
    }
}
