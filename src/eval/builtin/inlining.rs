//! The ways in which the compiler can turn a call of a built-in into instructions.
//!
//! A word chooses one in its declaration. The built-in itself still decides what the word means: the instructions
//! cover the common case, and miss on everything else.

use super::Body;
use crate::value::Builtin;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inline {
    Boolean(bool),
    Operator(Operator),
    Compare(Relation),
    Identity,
    Not,
    Length,
    /// The item at a fixed index.
    Item(i64),
    Fix,
    ReturnFix,
    FixEither,
    Return,
    /// Adds this much to a word.
    Step(i8),
    Var,
    /// It is called as usual. The compiler only learns of the word.
    Const,
    Change,
    Append,
    Update,
    Switch,
    Edit(Edit),
    Do,
    /// Evaluates expressions until one has this truth.
    Until(bool),
    If,
    ReturnIf,
    Either,
    /// `while`, which goes on while its test is true, and `until`.
    While(bool),
    Cases,
    Formula,
    Loop(Loop),
}

impl Inline {
    pub fn of(builtin: &Builtin) -> Option<Self> {
        Body::declaration(builtin)?.inline
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Quotient,
    Remainder,
    Index,
    Nth,
    And,
    Or,
}

/// The bits say for which of less, equal and greater it holds between integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less = 0b001,
    Equal = 0b010,
    AtMost = 0b011,
    Greater = 0b100,
    Unequal = 0b101,
    AtLeast = 0b110,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loop {
    Count,
    /// A count that only a return ends.
    Forever,
    For,
    Map,
    Filter,
}

/// An update that can be made in place when the result replaces the word's only copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edit {
    Join,
    Change,
}
