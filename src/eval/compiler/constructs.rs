//! Statements, and the way into and out of blocks and loops.

use std::rc::Rc;

use super::code::{Op, Target};
use super::state::{Arm, Call, Construct, Kind, ParseState, Promise, Source, Step};
use super::version::Injection;
use super::{Compiler, Next};
use crate::bug::bug;
use crate::eval::Loop;
use crate::syntax::grammar::Level;
use crate::value::{Bracket, Function, Series, Value};

/// Blocks nested deeper than this get code of their own.
const MAX_INLINED: usize = 24;
/// The items of a `[ ]` wait in registers until there are this many.
const ITEMS_PER_BATCH: u32 = 16;

impl ParseState {
    pub(super) fn in_arm(mut self, arm: u8) -> Self {
        self.arm = arm;
        self.at = self.arm().block.as_ref().map_or(0, Series::cursor);
        Self { step: Step::Enter, open: None, start: self.at, ..self }
    }

    /// The start of a loop's body, at which every round arrives.
    pub(super) fn at_body(self) -> Self {
        let top = self.arm().base + u32::from(self.arm().injection != Injection::None);
        Self { top, is_merging: true, ..self.in_arm(0) }
    }

    pub(super) fn promising(mut self, value: Value) -> Self {
        let (source, earlier) = (Source::Constant(value), self.promise.take());
        self.promise = Some(Rc::new(Promise { register: self.top, source, restart: None, earlier }));
        Self { top: self.top + 1, ..self }
    }

    fn endless_loop(&self) -> Option<Rc<Construct>> {
        std::iter::successors(Some(&self.construct), |construct| Some(&construct.outer.as_ref()?.construct))
            .find(|construct| construct.kind == Kind::Loop(Loop::Forever))
            .cloned()
    }

    /// The state after the innermost `forever`, for a return that comes out of a call.
    pub fn after_endless_loop(&self) -> Next {
        let construct = self.endless_loop()?;
        Self { top: construct.base + 1, construct, ..self.clone() }.after_construct(false)
    }

    /// The state after the innermost construct, whose result is the newest value.
    pub(super) fn after_construct(self, is_failure: bool) -> Next {
        let Self { construct, arm, at, start, open, step, .. } = self.construct.outer.clone()?;
        let step = Step::Links { is_failure, after_dot: matches!(step, Step::Links { after_dot: true, .. }) };
        let is_merging = self.is_merging || self.construct.is_control;
        Some(Self { construct, arm, at, start, open, step, is_merging, ..self })
    }
}

impl Compiler<'_> {
    pub(super) fn may_nest(&self, state: &ParseState) -> bool {
        state.construct.depth < MAX_INLINED && !self.version.key.call_key.is_plain()
    }

    /// Opens a bracket, or the `call` of a control word whose remaining arguments are `blocks`.
    pub(super) fn open_construct(
        &mut self,
        mut state: ParseState,
        kind: Kind,
        blocks: &[Series],
        call: Option<&Call>,
    ) -> ParseState {
        let base = call.map_or(state.top, |call| call.base);
        let takes_condition = call.is_some_and(|call| call.shape.arity() > 1);
        let is_control = takes_condition || matches!(kind, Kind::Until(_) | Kind::Loop(_));
        match call {
            Some(call) => {
                // The blocks of a `switch` or `cases` are all in one token.
                state.at += if matches!(kind, Kind::Switch | Kind::Cases) { 1 } else { blocks.len() };
                state.end_call(call);
            }
            None => state.step = Step::VALUE,
        }
        let arm = |(index, block)| match kind {
            Kind::While(_) => Arm::new(block, Injection::None, base + u32::from(index == 0), kind),
            Kind::Loop(Loop::Count | Loop::Forever | Loop::For) => {
                Arm::new(block, Injection::Value, base + 2, kind)
            }
            Kind::Loop(Loop::Map | Loop::Filter) => Arm::new(block, Injection::Value, base + 3, kind),
            _ if takes_condition => Arm::new(block, Injection::Value, base, kind),
            _ => Arm::new(block, Injection::None, base, kind),
        };
        let construct = Construct {
            kind,
            arms: blocks.iter().enumerate().map(arm).collect(),
            base,
            depth: state.construct.depth + 1,
            is_control,
            is_discarded: self.is_discarded(&state),
            outer: Some(ParseState { promise: None, ..state.clone() }),
        };
        ParseState { construct: Rc::new(construct), arm: 0, open: None, ..state }
    }

    /// Whether nothing will look at the value of the expression that ends here.
    pub(super) fn is_discarded(&self, state: &ParseState) -> bool {
        let construct = &state.construct;
        if state.open.is_some() || state.arm().previous.is_some() || construct.kind.is_list() {
            return false;
        }
        match self.reading(state).get(state.at..).unwrap_or_default() {
            [] | [Value::Comma] => match construct.kind {
                Kind::Group | Kind::Switch | Kind::Loop(Loop::Count | Loop::Forever | Loop::For) => {
                    construct.is_discarded
                }
                Kind::While(_) => construct.is_discarded && state.arm == 1,
                _ => false,
            },
            [next, ..] => Level::of_link(next).is_none(),
        }
    }

    pub(super) fn bracket(&mut self, mut state: ParseState, block: &Series, token: usize) -> Next {
        let is_empty = block.cursor() >= block.len();
        let kind = match block.bracket() {
            Bracket::Curly => return self.give(state, block.clone().into()),
            Bracket::Round if is_empty => return self.give(state, Value::Void),
            Bracket::Square if is_empty => return self.give(state, Series::default().into()),
            Bracket::DotCurly => {
                return self.give(state, Function::of_injection(block.with_bracket(Bracket::Curly)).into());
            }
            Bracket::Round => Some(Kind::Group),
            Bracket::Square => Some(Kind::Items),
            _ => None,
        };
        if let Some(kind) = kind.filter(|_| self.may_nest(&state)) {
            return Some(self.open_construct(state, kind, std::slice::from_ref(block), None).in_arm(0));
        }
        self.load_promises(&mut state);
        let to = state.top;
        if let Some(previous) = state.arm().previous {
            self.push_copy(&mut state, previous);
        }
        let op = Op::Evaluate { to, block: self.constant(block.clone().into()), ticks: state.ticks };
        state.step = Step::VALUE;
        self.emit_call(op, &mut state, to, token);
        Some(state)
    }

    pub(super) fn enter(&mut self, mut state: ParseState) -> Next {
        let Arm { injection, base, result, .. } = *state.arm();
        let collects = state.construct.kind == Kind::Items;
        if injection == Injection::None && state.top > base {
            self.discard(&mut state);
        } else if injection != Injection::None && result == base {
            self.count_operation(&mut state);
            return Some(ParseState {
                step: Step::Links { is_failure: injection == Injection::Failure, after_dot: false },
                ..state
            });
        }
        while state.top < result + u32::from(collects) {
            self.promise(&mut state, Source::Constant(Value::Void), None);
        }
        self.statement(state, injection != Injection::None)
    }

    fn count_operation(&mut self, state: &mut ParseState) {
        if state.construct.kind.is_list() {
            return;
        }
        if self.version.key.call_key.is_plain() {
            self.load_promises(state);
            self.emit_with_exit(Op::Count, state.clone(), state.at);
        } else {
            state.ticks += 1;
        }
    }

    pub(super) fn statement(&mut self, mut state: ParseState, injects: bool) -> Next {
        self.count_operation(&mut state);
        (state.step, state.start) = (Step::Head, state.at);
        if injects {
            let Arm { injection, base, previous, .. } = *state.arm();
            self.push_copy(&mut state, base);
            state.step = Step::Links { is_failure: injection == Injection::Failure, after_dot: false };
            if previous.is_some() {
                self.note_previous(&mut state);
            }
        }
        Some(state)
    }

    pub(super) fn end_statement(&mut self, mut state: ParseState, is_failure: bool) -> Next {
        let (len, kind) = (self.reading(&state).len(), state.construct.kind);
        if is_failure && state.at < len && !kind.is_list() {
            let token = state.at;
            return self.escalate(state, token);
        } else if is_failure {
            return self.leave(state, true);
        }
        let is_injected = state.arm().injection != Injection::None;
        let has_comma =
            matches!(self.token(&state, state.at), Some(Value::Comma)) && (is_injected || !kind.is_list());
        state.at += usize::from(has_comma);
        let (to, is_last) = (state.arm().result, state.at >= len);
        if kind == Kind::Items && (is_last || state.top - to > ITEMS_PER_BATCH) {
            self.load_promises(&mut state);
            let count = std::mem::replace(&mut state.top, to + 1) - to - 1;
            self.emit_jump(Op::Collect { to, count }, &state);
        }
        if is_last {
            return self.end_arm(state, has_comma);
        } else if let Kind::Until(truth) = kind {
            self.load_promises(&mut state);
            self.emit_jump(Op::JumpOn { value: state.top - 1, truth, target: Target::default() }, &state);
            self.branches.push((self.ops.len() - 1, ParseState { at: len, ..state.clone() }));
        }
        if kind == Kind::Until(true) {
            // Only `false` goes on, and that needs no dropping.
            self.forget(&mut state);
        } else if kind != Kind::Items {
            self.discard(&mut state);
        }
        Some(ParseState { step: Step::Statement { injects: has_comma && is_injected }, ..state })
    }

    /// Goes on from a block that has ended with a value.
    fn end_arm(&mut self, mut state: ParseState, has_comma: bool) -> Next {
        let construct = state.construct.clone();
        let (base, token) = (state.arm().base, state.at.saturating_sub(1));
        // An instruction that misses below comes back to the end of the last statement.
        state.at -= usize::from(has_comma);
        match construct.kind {
            Kind::Group | Kind::Switch | Kind::Items | Kind::Until(_) => return self.leave(state, false),
            Kind::Returning => return self.return_value(state),
            _ => self.settle(&mut state, base),
        }
        match construct.kind {
            Kind::While(goes_on) if state.arm == 0 => return self.end_test(state, token, goes_on),
            Kind::Cases => return self.end_clause(state, token),
            Kind::Loop(Loop::Map) => {
                let (result, restart) = self.pop_for_effect(&mut state);
                self.emit_with_exit(Op::Keep { state: construct.base, result }, restart, token);
            }
            Kind::Loop(Loop::Filter) => self.end_filter(&mut state, token),
            _ if construct.is_discarded => self.discard(&mut state),
            _ => {}
        }
        self.load_promises(&mut state);
        let next = ParseState { top: base + 1, ..state.in_arm(0) };
        Some(if matches!(construct.kind, Kind::While(_)) {
            ParseState { is_merging: true, ..next }
        } else {
            next.with_step(Step::Round)
        })
    }

    /// As [`Self::branch`], for a value of any type.
    pub(super) fn branch_on_truth(&mut self, state: &mut ParseState, token: usize) -> usize {
        if state.after_miss || !matches!(self.producer(state), Some(Op::Compare(..))) {
            self.load_promises(state);
            self.emit(Op::Truth(state.top - 1));
        }
        self.branch(state, token)
    }

    fn end_filter(&mut self, state: &mut ParseState, token: usize) {
        let jump = self.branch_on_truth(state, token);
        self.branches.push((
            jump,
            ParseState { top: state.top + 1, ..state.clone().in_arm(0).with_step(Step::Round) },
        ));
        self.emit_jump(Op::KeepItem { state: state.construct.base }, state);
    }

    fn end_test(&mut self, mut state: ParseState, token: usize, goes_on: bool) -> Next {
        if !self.may_speculate(&state) {
            self.load_promises(&mut state);
            let failing = ParseState { at: self.reading(&state).len(), step: Step::VALUE, ..state.clone() };
            self.emit_with_exit(Op::RequireBoolean(state.top - 1), failing, token);
        }
        let jump = self.branch(&mut state, token);
        if !goes_on {
            self.branches.push((jump, ParseState { is_merging: true, ..state.clone().in_arm(1) }));
            return state.after_construct(false);
        }
        self.branches.push((jump, state.clone().after_construct(false)?));
        if state.construct.is_discarded {
            self.forget(&mut state)
        } else {
            self.discard(&mut state)
        }
        Some(state.in_arm(1))
    }

    pub(super) fn round(&mut self, mut state: ParseState) -> Next {
        let (Kind::Loop(kind), base) = (state.construct.kind, state.construct.base) else {
            return bug!("a round begins outside a loop").or(None);
        };
        let (item, injects, target) =
            (state.arm().base, state.arm().injection != Injection::None, Target::default());
        let op = match kind {
            Loop::Count | Loop::Forever => Op::NextCount { state: base, target },
            _ => Op::NextItem { state: base, item, injects, target },
        };
        self.emit_jump(op, &state);
        self.branches.push((self.ops.len() - 1, state.clone().at_body()));
        // The last round's result, or the results so far, are in the third register.
        state.top = base + 3;
        self.leave(state, false)
    }

    /// Ends the innermost construct with the newest value.
    pub(super) fn leave(&mut self, mut state: ParseState, is_failure: bool) -> Next {
        if state.construct.outer.is_none() || state.construct.kind == Kind::Returning {
            return self.give_back(state, is_failure);
        }
        let base = state.construct.base;
        self.settle(&mut state, base);
        state.after_construct(is_failure)
    }

    /// Returns the newest value from the innermost `forever`, or else from the function.
    pub(super) fn return_value(&mut self, mut state: ParseState) -> Next {
        let Some(endless) = state.endless_loop() else { return self.give_back(state, false) };
        self.settle(&mut state, endless.base);
        ParseState { construct: endless, ..state }.after_construct(false)
    }

    /// Ends the whole run of the code with the newest value.
    fn give_back(&mut self, mut state: ParseState, is_failure: bool) -> Next {
        let token = state.at.saturating_sub(1);
        if is_failure {
            return self.end_with(Op::Fail(state.top - 1), state, token);
        }
        let (value, restart) = self.pop_for_effect(&mut state);
        self.emit_with_exit(Op::Return { value, held: state.top, ticks: state.ticks }, restart, token);
        None
    }

    /// Outside any function, a return ends the statement, and the block too if a link follows.
    pub(super) fn returned(&mut self, mut state: ParseState, is_failure: bool) -> Next {
        state.open = None;
        if !state.construct.kind.is_list() && !self.takes_link(&state, state.at, Level::Full) {
            let result = state.arm().result;
            self.settle(&mut state, result);
            return Some(ParseState { step: Step::Links { is_failure, after_dot: false }, ..state });
        } else if state.construct.outer.is_none() {
            let token = state.at.saturating_sub(1);
            return self.end_with(Op::Propagate { from: state.top - 1, is_failure }, state, token);
        }
        Some(ParseState { step: Step::Returned { is_failure }, ..state.after_construct(is_failure)? })
    }
}
