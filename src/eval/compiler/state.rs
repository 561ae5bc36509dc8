//! Where the compiler stands in a block.
//!
//! A state is a few words and shares its tail with its predecessors, so every guard can keep one.

use std::rc::Rc;

use super::code::{Register, Shape};
use super::version::Injection;
use crate::budget;
use crate::eval::Loop;
use crate::eval::transactions::LeadingModWord;
use crate::syntax::grammar::Level;
use crate::value::{Bracket, Builtin, Series, Value};

#[derive(Clone)]
pub struct ParseState {
    pub construct: Rc<Construct>,
    /// Which of the construct's blocks is being read.
    pub arm: u8,
    /// The next unread token.
    pub at: usize,
    /// The first token of the statement being read.
    pub start: usize,
    /// What waits for the expression being read.
    pub open: Option<Rc<Open>>,
    pub step: Step,
    /// The first free register. The newest value is just below it.
    pub top: Register,
    /// The newest register whose value has not been loaded yet.
    pub promise: Option<Rc<Promise>>,
    /// Operations begun and not yet counted.
    pub ticks: i32,
    /// Whether a fast instruction missed here, so that the rest of the statement is compiled without any.
    pub after_miss: bool,
    /// Whether another branch may arrive at the same state.
    pub is_merging: bool,
}

/// What the compiler does next. `is_failure` tells that the newest value is a failure.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    /// Starts on the arm. Its injected value, if it uses one, is the newest.
    Enter,
    Statement {
        injects: bool,
    },
    Head,
    Links {
        is_failure: bool,
        after_dot: bool,
    },
    /// Looks up the token that calls, with `given` arguments already at hand.
    Callee {
        token: usize,
        given: u8,
        is_failure: bool,
    },
    Method {
        token: usize,
        given: u8,
    },
    /// Reads the next argument of the innermost open call, or makes the call.
    Arguments,
    /// `is_claimed` tells that a claim lies below the value.
    Bind {
        token: usize,
        is_claimed: bool,
    },
    /// Starts a loop's next round, or ends the loop.
    Round,
    /// Goes on with this arm of a `cases`, or ends it.
    Clause(u8),
    /// A return has arrived while no function is running.
    Returned {
        is_failure: bool,
    },
}

impl Step {
    pub const VALUE: Self = Self::Links { is_failure: false, after_dot: false };
    pub const FAILURE: Self = Self::Links { is_failure: true, after_dot: false };
}

pub struct Open {
    pub token: usize,
    pub waiter: Waiter,
    pub level: Level,
    pub outer: Option<Rc<Self>>,
}

impl Drop for Open {
    fn drop(&mut self) {
        budget::release(self.outer.take());
    }
}

#[derive(Clone)]
pub enum Waiter {
    /// A set- or mod-word.
    Binding,
    /// A mod-word whose claim has a register.
    Claim(Rc<LeadingModWord>),
    /// `##` or `#=`, which call their word with this many values.
    StringOperator(u8),
    /// A generic method, which needs its first argument before anything else is known.
    Receiver {
        is_starred: bool,
    },
    Call(Call),
}

#[derive(Clone)]
pub struct Call {
    /// The built-in, if it is known for certain. Otherwise the callee is in `base`.
    pub builtin: Option<Rc<Builtin>>,
    pub shape: Shape,
    /// The register for the result, and that of the first argument.
    pub base: Register,
    pub first: Register,
    /// The level of its arguments, but for one that a star puts first.
    pub level: Level,
    /// Whether the argument being read goes before the left value.
    pub is_starred: bool,
    pub is_failure: bool,
    pub after_dot: bool,
}

/// A value that an instruction can use from where it is, without loading it into its register.
pub struct Promise {
    pub register: Register,
    pub source: Source,
    /// For a word not yet known to hold data: the state at that word.
    pub restart: Option<ParseState>,
    pub earlier: Option<Rc<Self>>,
}

#[derive(Clone)]
pub enum Source {
    Constant(Value),
    Local(u32),
}

/// The block being compiled, or a bracket or control word inlined in it.
pub struct Construct {
    pub kind: Kind,
    pub arms: Vec<Arm>,
    /// The register for its result.
    pub base: Register,
    /// How to go on after it. The block itself has none.
    pub outer: Option<ParseState>,
    pub depth: usize,
    /// Whether it branches, so that several paths lead out of it.
    pub is_control: bool,
    /// Whether nothing looks at its result.
    pub is_discarded: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// An ordinary block: `( )`, `do`, `if` and their kin.
    Group,
    Switch,
    /// `^if`
    Returning,
    /// `[ ]`
    Items,
    /// `all` and `any`
    Until(bool),
    Loop(Loop),
    /// The test, then the body, with the truth for which it goes on.
    While(bool),
    /// The tests and the bodies of `cases`. Its registers hold the value so far, and whether any test has held.
    Cases,
}

impl Kind {
    /// Whether its blocks hold expressions rather than statements. These are no operations, may fail wherever
    /// they stand, and have commas between them only if a value is injected.
    pub fn is_list(self) -> bool {
        matches!(self, Self::Items | Self::Until(_))
    }
}

/// One block of a construct, and its registers.
pub struct Arm {
    /// None for the block that owns the code, which would otherwise keep itself alive.
    pub block: Option<Series>,
    /// None too if the block has no use for its injected value.
    pub injection: Injection,
    /// Where the injected value arrives and the result is left.
    pub base: Register,
    /// Holds what `.( )` and `.[ ]` take, if the block has any.
    pub previous: Option<Register>,
    /// Holds the value of a statement, or the items so far. If it is above `base`, the injected value is kept.
    pub result: Register,
    pub clause: Clause,
}

/// What an arm is to a `cases`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Clause {
    Test,
    Body,
    /// The body after `_`.
    Default,
}

impl Arm {
    pub fn new(block: &Series, injection: Injection, base: Register, kind: Kind) -> Self {
        let tokens = block.get(block.cursor()..).unwrap_or_default();
        let has_comma = tokens.iter().any(|token| matches!(token, Value::Comma));
        let needs_previous = tokens.iter().any(|token| {
            matches!(token, Value::Block(inner) if matches!(inner.bracket(), Bracket::DotRound | Bracket::DotSquare))
        });
        let keeps = injection != Injection::None && (has_comma || needs_previous || kind.is_list());
        let takes = tokens.first().is_none_or(|first| Level::of_link(first).is_some());
        let injection =
            if keeps || takes || injection == Injection::Failure { injection } else { Injection::None };
        let previous = needs_previous.then_some(base + u32::from(keeps));
        let result = base + u32::from(keeps) + u32::from(needs_previous);
        Self { block: Some(block.clone()), injection, base, previous, result, clause: Clause::Body }
    }
}

/// Identifies a state at which paths meet. Its owner keeps the state, so the addresses stay unique.
#[derive(PartialEq, Eq, Hash)]
pub struct JoinKey(usize, u8, usize, usize, Step, Register);

impl ParseState {
    pub fn arm(&self) -> &Arm {
        &self.construct.arms[usize::from(self.arm)]
    }

    /// Whether a task may pause here.
    pub fn is_between_statements(&self) -> bool {
        matches!(self.step, Step::Enter | Step::Statement { .. })
            && !self.construct.kind.is_list()
            && self.promise.is_none()
    }

    pub fn level(&self) -> Level {
        self.open.as_ref().map_or(Level::Full, |open| open.level)
    }

    pub fn open(&mut self, token: usize, waiter: Waiter, level: Level) {
        self.open = Some(Rc::new(Open { token, waiter, level, outer: self.open.take() }));
    }

    pub fn close(&mut self) {
        self.open = self.open.take().and_then(|open| open.outer.clone());
    }

    pub fn with_step(&self, step: Step) -> Self {
        Self { step, ..self.clone() }
    }

    pub fn join_key(&self) -> JoinKey {
        let open = self.open.as_ref().map_or(0, |open| Rc::as_ptr(open).addr());
        JoinKey(Rc::as_ptr(&self.construct).addr(), self.arm, self.at, open, self.step, self.top)
    }

    /// The registers not loaded yet, newest first.
    pub fn promises(&self) -> impl Iterator<Item = &Promise> {
        std::iter::successors(self.promise.as_deref(), |promise| promise.earlier.as_deref())
    }

    /// Where to go when a fast instruction misses. Nothing has had an effect since the oldest word that was
    /// taken for data without looking, so it is safe to start again from there.
    pub fn restart_after_miss(&self) -> Self {
        let restart = self.promises().filter_map(|promise| promise.restart.as_ref()).last();
        Self { after_miss: true, is_merging: false, ..restart.unwrap_or(self).clone() }
    }
}
