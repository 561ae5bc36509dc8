//! The compiler: a parser that can be stopped and resumed at any token.
//!
//! How Rye code groups depends on what its words hold: `f a b` is one call or three expressions. So the
//! compiler looks at what each word holds now, and emits a guard and the code for that answer. The guard keeps
//! the compiler's [`ParseState`]. If it ever misses, compiling goes on from that state with the new answer, and the
//! paths join again at the next statement. Failures take the same way out, so code that succeeds never tests
//! for one.

mod arithmetic;
mod calls;
mod cases;
pub mod code;
mod constructs;
mod emit;
mod expressions;
mod formula;
mod guess;
mod handling;
mod inline;
mod listing;
pub mod state;
mod updates;
pub mod version;

use std::rc::Rc;

use code::{Exit, Lookup, Op, Place, Segment, Target};
use state::{ParseState, Step};
use version::{Style, Version};

use super::Machine;
use super::transactions::Statement;
use crate::budget::Charge;
use crate::bug::bug;
use crate::value::{Map, Series, Slot, Value, Word};

/// A long script is compiled in pieces of about this many instructions, as it gets there.
const SEGMENT_SIZE: usize = 2000;
/// An instruction with its exit, and a join, in bytes.
const OP_COST: usize = 200;
const JOIN_COST: usize = 160;

/// What is left of a path after one step: the next state, or none if it has ended.
type Next = Option<ParseState>;

struct Compiler<'a> {
    machine: &'a Machine<'a>,
    block: &'a Series,
    version: &'a Version,
    /// The registers of the run that asked for this code.
    registers: &'a [Slot],
    /// The index that the segment will have.
    segment: u32,
    ops: Vec<Op>,
    exits: Vec<Option<Box<Exit>>>,
    constants: Vec<Slot>,
    register_count: u32,
    local_count: u32,
    /// Jumps whose targets are still to be compiled.
    branches: Vec<(usize, ParseState)>,
    /// Instructions before this one may be reached by a jump around them, so they cannot be fused.
    fence: usize,
    joins_added: usize,
    loop_heads: Vec<(u32, ParseState)>,
    /// Whether the run stands just where the compiler does, so that what it sees is no guess.
    is_exact: bool,
    /// The words that the code compiled so far binds.
    assigned: Map<Word, ()>,
}

/// Compiles from `state` on, and adds the new segment to the version.
pub fn compile(
    machine: &Machine,
    block: &Series,
    version: &Version,
    state: ParseState,
    registers: &[Slot],
) -> Place {
    let place = Place { segment: version.segments.borrow().len() as u32, pc: 0, ticks: state.ticks };
    let mut compiler = Compiler {
        machine,
        block,
        version,
        registers,
        segment: place.segment,
        ops: Vec::new(),
        exits: Vec::new(),
        constants: Vec::new(),
        register_count: state.top,
        local_count: 0,
        branches: Vec::new(),
        fence: 0,
        joins_added: 0,
        loop_heads: Vec::new(),
        is_exact: true,
        assigned: Map::default(),
    };
    compiler.follow(state.clone());
    while let Some((jump, state)) = compiler.branches.pop() {
        compiler.fence = compiler.ops.len();
        if let Some(target) = compiler.ops[jump].target_mut() {
            target.pc = compiler.fence as u32;
        }
        compiler.follow(state);
    }
    let segment = compiler.finish();
    if let Some(show) = &machine.output.show_code {
        show(&listing::listing(block, version, &state, place.segment, &segment, &machine.context().layout()));
    }
    version.segments.borrow_mut().push(Rc::new(segment));
    place
}

impl<'a> Compiler<'a> {
    /// Compiles one path, until it ends or meets another.
    fn follow(&mut self, state: ParseState) {
        let mut next = Some(state);
        while let Some(state) = next {
            self.register_count = self.register_count.max(state.top + 1);
            let is_join = match state.step {
                Step::Statement { .. } | Step::Round | Step::Clause(_) | Step::Returned { .. } => true,
                Step::Enter => state.is_merging,
                Step::Head | Step::Callee { .. } | Step::Method { .. } | Step::Arguments => state.is_merging,
                Step::Links { .. } | Step::Bind { .. } => false,
            };
            next = if is_join { self.join(state) } else { Some(state) }.and_then(|state| self.step(state));
        }
    }

    fn step(&mut self, state: ParseState) -> Next {
        match state.step {
            Step::Enter => self.enter(state),
            Step::Statement { injects } => self.statement(state, injects),
            Step::Head => self.head(state),
            Step::Links { is_failure, after_dot } => self.links(state, is_failure, after_dot),
            Step::Callee { token, given, is_failure } => self.callee(state, token, given, is_failure),
            Step::Method { token, given } => self.method(state, token, given),
            Step::Arguments => self.arguments(state),
            Step::Bind { token, is_claimed } => self.bind(state, token, is_claimed),
            Step::Round => self.round(state),
            Step::Clause(arm) => self.clause(state, arm),
            Step::Returned { is_failure } => self.returned(state, is_failure),
        }
    }

    /// Goes to the code for this state if there is any, and otherwise makes this the place for it.
    fn join(&mut self, mut state: ParseState) -> Next {
        self.load_promises(&mut state);
        let known = self.version.joins.borrow().get(&state.join_key()).map(|(place, _)| *place);
        match known {
            Some(place) if place.segment == self.segment => {
                self.emit_jump(Op::Jump(Target { pc: place.pc, ticks: state.ticks - place.ticks }), &state);
                None
            }
            None if self.ops.len() < SEGMENT_SIZE => {
                (state.after_miss, state.is_merging, self.fence) = (false, false, self.ops.len());
                debug_assert!(state.promise.is_none(), "paths meet only with every value in its register");
                let place = Place { segment: self.segment, pc: self.fence as u32, ticks: state.ticks };
                self.version.joins.borrow_mut().insert(state.join_key(), (place, state.clone()));
                self.joins_added += 1;
                if state.step == Step::Enter {
                    self.loop_heads.push((place.pc, state.clone()));
                }
                Some(state)
            }
            _ => {
                let token = state.at;
                self.emit_with_exit(Op::Miss, state, token).is_join = true;
                None
            }
        }
    }

    fn finish(mut self) -> Segment {
        self.thread_jumps();
        debug_assert_eq!(self.ops.len(), self.exits.len());
        debug_assert!(
            self.ops
                .iter_mut()
                .filter_map(Op::target_mut)
                .all(|target| (target.pc as usize) < self.exits.len()),
            "a jump stays in its segment"
        );
        Segment {
            _charge: Charge::new(
                size_of::<Segment>() + self.ops.len() * OP_COST + self.joins_added * JOIN_COST,
            ),
            ops: self.ops.into(),
            exits: self.exits.into(),
            constants: self.constants.into(),
            registers: self.register_count as usize,
            locals: self.local_count as usize,
            loop_heads: self.loop_heads.into(),
        }
    }

    /// Lets a jump to a jump go straight to the end.
    fn thread_jumps(&mut self) {
        for index in (0..self.ops.len()).rev() {
            let Some(&mut first) = self.ops[index].target_mut() else { continue };
            if let Some(&Op::Jump(second)) = self.ops.get(first.pc as usize)
                && let Some(target) = self.ops[index].target_mut()
            {
                *target = Target { pc: second.pc, ticks: first.ticks + second.ticks };
            }
        }
    }

    /// The block that a state is reading.
    fn reading<'s>(&self, state: &'s ParseState) -> &'s Series
    where
        'a: 's,
    {
        state.arm().block.as_ref().unwrap_or(self.block)
    }

    fn token(&self, state: &ParseState, index: usize) -> Option<Value> {
        self.reading(state).get(index).cloned()
    }

    /// The statement that a state is in, as far as it has been read.
    fn statement_so_far(&self, state: &ParseState, replaces: bool) -> Rc<Statement> {
        let tokens = self.reading(state).get(state.start..state.at);
        Statement::new(tokens.unwrap_or_else(|| bug!("a statement lies outside its block").or(&[])), replaces)
    }

    /// To be called before the lookup of a token is emitted.
    fn watch_lookup(&mut self, state: &mut ParseState, token: usize) {
        if self.is_watchful()
            && let Some(lookup) = self.token(state, token).and_then(Lookup::new)
        {
            self.load_promises(state);
            self.emit_with_exit(Op::Watch(lookup), state.clone(), token);
        }
    }

    fn is_watchful(&self) -> bool {
        self.version.key.call_key.is_at_least(Style::Watchful)
    }

    /// Whether fast instructions and inlining may be used here.
    fn may_speculate(&self, state: &ParseState) -> bool {
        !state.after_miss && !self.version.key.call_key.is_plain()
    }
}
