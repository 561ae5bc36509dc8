//! The instructions of the register machine.
//!
//! Registers hold the values of half-read expressions. An instruction that can go wrong has an [`Exit`]: the
//! compiler's state at that point, from which the rest is compiled if it is ever needed.

use std::cell::Cell;
use std::rc::Rc;

use super::state::ParseState;
use crate::budget::{Charge, Charged};
use crate::eval::transactions::{LeadingModWord, Statement, Update};
use crate::eval::{Edit, Entry, Loop, Relation};
use crate::value::{Builtin, Path, Position, Site, Slot, Value, Word};

pub type Register = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub enum Bank {
    Registers,
    /// The slots of the current context.
    Locals,
    Constants,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Operand {
    pub bank: Bank,
    pub index: u32,
}

impl Operand {
    pub fn register(index: Register) -> Self {
        Self { bank: Bank::Registers, index }
    }
}

/// An integer that is part of its instruction. It reads as a slot does.
#[derive(Clone, Copy)]
pub struct Small(pub i32);

impl Small {
    #[inline(always)]
    pub fn integer(self) -> Option<i64> {
        Some(self.0.into())
    }

    #[inline(always)]
    pub fn number(self) -> Option<f64> {
        Some(self.0.into())
    }
}

/// All that the grouping of code depends on in what a word holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Data,
    Function(u32),
    /// A built-in or a partial.
    Native(u32),
    /// A built-in that takes a failure.
    Handler(u32),
    /// Matches no value.
    Unknown,
}

impl Shape {
    #[inline(always)]
    pub fn of(value: &Value) -> Self {
        match value {
            Value::Function(function) => Self::Function(function.arity as u32),
            Value::Builtin(builtin) => Self::of_builtin(builtin),
            Value::Partial(partial) => Self::Native(partial.holes as u32),
            _ => Self::Data,
        }
    }

    #[inline]
    pub fn of_builtin(builtin: &Builtin) -> Self {
        let arity = builtin.arity() as u32;
        if builtin.traits.handles_failure { Self::Handler(arity) } else { Self::Native(arity) }
    }

    pub fn arity(self) -> u32 {
        match self {
            Self::Function(arity) | Self::Native(arity) | Self::Handler(arity) => arity,
            Self::Data | Self::Unknown => 0,
        }
    }
}

/// `to = a op b`, where `b` is an operand or a small integer.
#[derive(Clone, Copy)]
pub struct Binary<B = Operand> {
    pub to: Operand,
    pub a: Operand,
    pub b: B,
}

/// Where a jump goes, and how many operations it counts on the way. Operations are counted in batches, so
/// a jump to a place that expects more to be uncounted gives some back.
#[derive(Clone, Copy, Default)]
pub struct Target {
    pub pc: u32,
    pub ticks: i32,
}

/// A path, with a site for each of its words.
#[derive(Clone)]
pub struct PathSite {
    pub path: Rc<Charged<Path>>,
    pub sites: Box<[Site]>,
}

impl PathSite {
    pub fn new(path: Rc<Charged<Path>>) -> Box<Self> {
        Box::new(Self { sites: path.parts.iter().cloned().map(Site::new).collect(), path })
    }
}

/// A word or a path, with a site for each of its words.
#[derive(Clone)]
pub struct Lookup {
    pub token: Value,
    pub sites: Box<[Site]>,
}

impl Lookup {
    pub fn new(token: Value) -> Option<Box<Self>> {
        let words = match &token {
            Value::Path(path) => &path.parts[..],
            other => std::slice::from_ref(other.as_any_word()?),
        };
        Some(Box::new(Self { sites: words.iter().cloned().map(Site::new).collect(), token }))
    }
}

/// To *miss* is to take the exit, having changed nothing.
#[derive(Clone)]
#[repr(u8)]
pub enum Op {
    Copy {
        to: Register,
        from: Operand,
    },
    Move {
        to: Register,
        from: Register,
    },
    Drop(Register),
    /// Moves `from` down to `to`, and drops all in between.
    Settle {
        to: Register,
        from: Register,
    },
    /// Swaps a register with the next.
    Swap(Register),

    /// Misses unless the slot holds data.
    Load {
        to: Register,
        slot: u32,
    },
    /// Misses unless a lookup finds data.
    LoadWord {
        to: Register,
        site: Site,
    },
    /// The same for a number.
    LoadNumber {
        to: Register,
        site: Site,
    },
    /// Misses unless a lookup finds that shape. Puts it below the `given` arguments, which move up.
    Resolve {
        to: Register,
        given: u8,
        shape: Shape,
        site: Box<Site>,
    },
    /// The same for a function.
    LoadFunction {
        given: u8,
        arity: u16,
        to: Register,
        site: Site,
    },
    /// The same for a path. A function is followed by the context that the path names last.
    ResolvePath {
        to: Register,
        given: u8,
        shape: Shape,
        path: Box<PathSite>,
    },
    /// The same for the generic method of the first argument.
    Dispatch {
        to: Register,
        given: u8,
        shape: Shape,
        word: Word,
    },
    /// Misses unless the word still holds that built-in.
    Expect {
        site: Box<Site>,
        builtin: Rc<Builtin>,
    },
    /// Misses if a lookup finds the word.
    ExpectUnbound(Box<Site>),
    /// Misses if the register holds an error value.
    ExpectGood(Register),
    /// What a get-word holds.
    GetWord {
        to: Register,
        site: Site,
    },
    /// What a get-path holds.
    Get {
        to: Register,
        name: Operand,
    },
    /// Misses unless the slot is unbound.
    Set {
        slot: u32,
        from: Operand,
        is_variable: bool,
    },
    /// Misses unless the slot is unbound or a plain variable.
    Modify {
        slot: u32,
        from: Operand,
    },
    /// Takes the lock that a leading mod-word needs before its value is evaluated, if it needs any.
    Claim {
        to: Register,
        leading: Rc<LeadingModWord>,
    },
    /// The next instruction is a call, during which these words have been read and are yet to be written.
    Updating(Box<[Update]>),
    /// A set- or mod-word with all its rules. The value stays in the register, or takes the place of a claim below it.
    Bind {
        is_set: bool,
        is_claimed: bool,
        from: Register,
        word: Word,
        statement: Rc<Statement>,
    },
    /// `inc!` or `dec!` of an own word.
    Step {
        slot: u32,
        by: i32,
    },
    /// The same for any word.
    StepWord {
        by: i8,
        to: Register,
        site: Site,
    },
    /// `change!`, whose result replaces the value.
    ChangeWord {
        is_discarded: bool,
        value: Register,
        site: Site,
    },
    /// `append!` on a word. If the result is wanted, an instruction that reads the word follows.
    Append {
        value: Operand,
        site: Box<Site>,
    },
    /// `update!` on a word, likewise.
    Update {
        index: Operand,
        value: Operand,
        site: Box<Site>,
    },
    /// What a word that has just been edited holds.
    Edited {
        to: Register,
        site: Site,
    },
    /// Does the work of the next instruction, a call, in place, counts its operations, and then skips it.
    TryEdit {
        edit: Edit,
        slot: u32,
        first: Register,
        ticks: i32,
    },

    Add(Binary),
    Subtract(Binary),
    Multiply(Binary),
    Divide(Binary),
    Quotient(Binary),
    Remainder(Binary),
    AddInteger(Binary<Small>),
    MultiplyInteger(Binary<Small>),
    QuotientInteger(Binary<Small>),
    RemainderInteger(Binary<Small>),
    Index(Binary),
    /// As `Index`, but an item that is not there gives the constant `missing`: an error value for a `fix` that ignores it.
    Find {
        to: Register,
        missing: u32,
        a: Operand,
        b: Operand,
    },
    /// As `Index`, counting from 1.
    Nth(Binary),
    Compare(Relation, Binary),
    And(Binary),
    Or(Binary),
    Length {
        to: Register,
        from: Operand,
    },
    Not {
        to: Register,
        from: Operand,
    },

    Jump(Target),
    /// Misses unless the condition is a boolean.
    JumpUnless {
        condition: Operand,
        target: Target,
    },
    /// Jumps if the value, which stays, has that truth.
    JumpOn {
        value: Register,
        truth: bool,
        target: Target,
    },
    JumpIfError {
        value: Register,
        target: Target,
    },
    /// A jump for each of `count` constants follows. Goes to that of the first that equals the value, which stays,
    /// or else past them all.
    Switch {
        count: u8,
        value: Register,
        keys: u32,
    },
    JumpUnlessRelated {
        relation: Relation,
        a: Operand,
        b: Operand,
        target: Target,
    },
    JumpUnlessRelatedInteger {
        relation: Relation,
        a: Operand,
        b: i32,
        target: Target,
    },
    /// Replaces a value by whether it is truthy.
    Truth(Register),
    /// The failure of a `while` whose test gave no boolean.
    RequireBoolean(Register),
    /// Misses unless the register holds what the loop can run over. The next ones become its state.
    Begin(Loop, Register),
    /// Jumps to the body with the next round's number, if there is one.
    NextCount {
        state: Register,
        target: Target,
    },
    NextItem {
        state: Register,
        item: Register,
        injects: bool,
        target: Target,
    },
    /// Adds the result of a round of `map` to its results.
    Keep {
        state: Register,
        result: Operand,
    },
    /// Adds the item of this round of `filter`.
    KeepItem {
        state: Register,
    },
    /// Adds the `count` registers after `to` to the block in `to`, or makes one of them.
    Collect {
        to: Register,
        count: u32,
    },

    CallBuiltin {
        count: u8,
        is_failure: bool,
        needs_context: bool,
        first: Register,
        ticks: i32,
        entry: Entry,
    },
    /// The same for a word that writes. If that has to wait, it asks the statement what has been read.
    CallWriter {
        count: u8,
        is_failure: bool,
        first: Register,
        ticks: i32,
        entry: Entry,
        statement: Rc<Statement>,
    },
    /// The callee is in `to`, and the arguments follow. It has the statement if its name is that of a word that writes.
    CallNative {
        is_failure: bool,
        to: Register,
        count: u32,
        ticks: i32,
        statement: Option<Rc<Statement>>,
    },
    /// The function is in `to`. Its arguments begin at `to + first`, after the context that its path names, if any.
    CallFunction {
        to: Register,
        first: u8,
        count: u32,
        ticks: i32,
    },
    /// Calls a method in place of an operator, and then takes the exit, if an operand is a native that has one.
    Overload {
        first: Register,
        ticks: i32,
        word: Word,
    },
    /// Evaluates a bracket that was not inlined. The register holds the previous value.
    Evaluate {
        to: Register,
        block: Operand,
        ticks: i32,
    },

    /// Counts one operation against the script's own limit.
    Count,
    /// Tells of a lookup that comes next. Code that is only watchful leaves if that finds anything guarded.
    Watch(Box<Lookup>),
    /// Tells that a built-in is about to be called with these arguments. Only plain code has it.
    TraceArguments {
        first: Register,
        count: u32,
    },
    Miss,
    /// Gives a value, and drops the first `held` registers.
    Return {
        value: Operand,
        held: u32,
        ticks: i32,
    },
    Fail(Register),
    Escalate(Register),
    /// Passes on a return that the block did not absorb.
    Propagate {
        from: Register,
        is_failure: bool,
    },
    /// An error with a message and advice.
    Raise(Rc<(String, &'static str)>),
}

const _: () = assert!(size_of::<Op>() <= 32);

impl Op {
    pub fn target_mut(&mut self) -> Option<&mut Target> {
        match self {
            Self::Jump(target)
            | Self::JumpUnless { target, .. }
            | Self::JumpOn { target, .. }
            | Self::JumpIfError { target, .. }
            | Self::JumpUnlessRelated { target, .. }
            | Self::JumpUnlessRelatedInteger { target, .. }
            | Self::NextCount { target, .. }
            | Self::NextItem { target, .. } => Some(target),
            _ => None,
        }
    }

    /// Where an instruction that only computes puts its result.
    pub fn result_mut(&mut self) -> Option<&mut Operand> {
        match self {
            Self::Add(op) | Self::Subtract(op) | Self::Multiply(op) | Self::Divide(op) => Some(&mut op.to),
            Self::Quotient(op) | Self::Remainder(op) | Self::Index(op) | Self::Nth(op) => Some(&mut op.to),
            Self::Compare(_, op) | Self::And(op) | Self::Or(op) => Some(&mut op.to),
            Self::AddInteger(op) | Self::MultiplyInteger(op) => Some(&mut op.to),
            Self::QuotientInteger(op) | Self::RemainderInteger(op) => Some(&mut op.to),
            _ => None,
        }
    }
}

/// Instructions that were compiled together. A segment never changes; later ones are reached through exits.
pub struct Segment {
    pub ops: Box<[Op]>,
    /// One per instruction.
    pub exits: Box<[Option<Box<Exit>>]>,
    pub constants: Box<[Slot]>,
    /// How many registers, and how many slots of the context, it uses.
    pub registers: usize,
    pub locals: usize,
    /// Where the rounds of its loops begin: the only jumps at which a task can pause.
    pub loop_heads: Box<[(u32, ParseState)]>,
    pub _charge: Charge,
}

pub struct Exit {
    /// For a guard, the state before it. For a call, the state after it.
    pub state: ParseState,
    /// The token to blame.
    pub position: Option<Position>,
    /// The built-in that is called, for the message about a wrong type.
    pub builtin: Option<Rc<Builtin>>,
    /// Whether the state is one at which paths meet, so that code for it may exist.
    pub is_join: bool,
    /// Where the run goes on after a miss or a failure, and after a return that ends a `forever` or an overload.
    pub place: Cell<Option<Place>>,
    pub place_after_return: Cell<Option<Place>>,
    pub times_taken: Cell<u32>,
}

/// A point in one of a version's segments, and the operations that code there has yet to count.
#[derive(Clone, Copy)]
pub struct Place {
    pub segment: u32,
    pub pc: u32,
    pub ticks: i32,
}
