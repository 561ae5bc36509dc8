//! Emitting instructions, and keeping track of which register holds what.
//!
//! A constant or an own word is not loaded when it is read. It is only *promised* to its register, and the
//! instruction that uses it takes it from where it is. Promises are kept before anything has an effect.

use std::rc::Rc;

use super::code::{Bank, Exit, Op, Operand, Register};
use super::state::{ParseState, Promise, Source, Step};
use super::{Compiler, Next};
use crate::value::{Slot, Value};

/// More promises than this are loaded, which bounds the walks over them.
const MAX_PROMISES: usize = 8;

impl Compiler<'_> {
    pub(super) fn emit(&mut self, op: Op) {
        self.is_exact &=
            matches!(op, Op::Copy { .. } | Op::Load { .. } | Op::Drop(_) | Op::Count | Op::Watch(_));
        self.ops.push(op);
        self.exits.push(None);
    }

    /// Emits an instruction that may leave for `state`, and blames `token` for its errors.
    pub(super) fn emit_with_exit(&mut self, op: Op, state: ParseState, token: usize) -> &mut Exit {
        let position = self.reading(&state).position(token);
        self.emit(op);
        self.exits.pop();
        let (place, place_after_return, times_taken) = Default::default();
        let exit =
            Exit { state, position, builtin: None, is_join: false, place, place_after_return, times_taken };
        self.exits.push_mut(None).insert(Box::new(exit))
    }

    /// A jump can be stopped by a limit, and then blames the token before it.
    pub(super) fn emit_jump(&mut self, op: Op, state: &ParseState) {
        self.emit_with_exit(op, state.clone(), state.at.saturating_sub(1));
    }

    /// Emits an instruction that leaves a value or a failure in `to`, and may run any code on the way.
    pub(super) fn emit_call(
        &mut self,
        op: Op,
        state: &mut ParseState,
        to: Register,
        token: usize,
    ) -> &mut Exit {
        self.mark_if_in_update(&op, state);
        (state.top, state.ticks) = (to + 1, 0);
        self.emit_with_exit(op, state.clone(), token)
    }

    /// Ends the path with an instruction that never goes on.
    pub(super) fn end_with(&mut self, op: Op, mut state: ParseState, token: usize) -> Next {
        self.load_promises(&mut state);
        self.emit_with_exit(op, state, token);
        None
    }

    pub(super) fn raise(
        &mut self,
        state: ParseState,
        token: usize,
        message: String,
        help: &'static str,
    ) -> Next {
        self.end_with(Op::Raise(Rc::new((message, help))), state, token)
    }

    pub(super) fn constant(&mut self, value: Value) -> Operand {
        self.constants.push(Slot::register(value));
        Operand { bank: Bank::Constants, index: self.constants.len() as u32 - 1 }
    }

    pub(super) fn local(&mut self, slot: u32) -> Operand {
        self.local_count = self.local_count.max(slot + 1);
        Operand { bank: Bank::Locals, index: slot }
    }

    fn operand_of(&mut self, source: &Source) -> Operand {
        match source {
            Source::Constant(value) => self.constant(value.clone()),
            Source::Local(slot) => self.local(*slot),
        }
    }

    /// Takes the next free register.
    pub(super) fn push(&mut self, state: &mut ParseState) -> Register {
        state.top += 1;
        self.register_count = self.register_count.max(state.top);
        state.top - 1
    }

    pub(super) fn promise(&mut self, state: &mut ParseState, source: Source, restart: Option<ParseState>) {
        let register = self.push(state);
        state.promise = Some(Rc::new(Promise { register, source, restart, earlier: state.promise.take() }));
        if !self.may_speculate(state) || state.promises().count() > MAX_PROMISES {
            self.load_promises(state);
        }
    }

    /// Makes a constant the value of the expression so far.
    pub(super) fn give(&mut self, mut state: ParseState, value: Value) -> Next {
        self.promise(&mut state, Source::Constant(value), None);
        Some(ParseState { step: Step::VALUE, ..state })
    }

    pub(super) fn push_copy(&mut self, state: &mut ParseState, from: Register) {
        self.load_promises(state);
        let to = self.push(state);
        self.emit(Op::Copy { to, from: Operand::register(from) });
    }

    pub(super) fn load_promises(&mut self, state: &mut ParseState) {
        if let Some(newest) = state.promise.take() {
            self.load(&newest);
        }
    }

    fn load(&mut self, promise: &Promise) {
        promise.earlier.as_ref().inspect(|earlier| self.load(earlier));
        let (to, from) = (promise.register, self.operand_of(&promise.source));
        match &promise.restart {
            Some(restart) => {
                let load = Op::Load { to, slot: from.index };
                self.emit_with_exit(load, restart.clone(), restart.at.saturating_sub(1));
            }
            None => self.emit(Op::Copy { to, from }),
        }
    }

    /// The promise for the newest value, if it has not been loaded.
    pub(super) fn newest_promise<'s>(&self, state: &'s ParseState) -> Option<&'s Promise> {
        state.promise.as_deref().filter(|promise| promise.register + 1 == state.top)
    }

    /// The newest value, if it is a constant.
    pub(super) fn newest_constant(&self, state: &ParseState) -> Option<Value> {
        match &self.newest_promise(state)?.source {
            Source::Constant(value) => Some(value.clone()),
            Source::Local(_) => None,
        }
    }

    /// Gives the newest value to an instruction, which must miss if it is an own word that holds no data.
    pub(super) fn pop(&mut self, state: &mut ParseState) -> Operand {
        let operand = match self.newest_promise(state) {
            Some(promise) => self.operand_of(&promise.source),
            None => Operand::register(state.top - 1),
        };
        self.forget(state);
        operand
    }

    /// As [`Self::pop`], for an instruction that has an effect. Also gives the state for its exit.
    pub(super) fn pop_for_effect(&mut self, state: &mut ParseState) -> (Operand, ParseState) {
        let is_word = |promise: &Promise| {
            promise.register + 1 < state.top && matches!(promise.source, Source::Local(_))
        };
        if state.promises().any(is_word) || !self.may_speculate(state) {
            self.load_promises(state);
        }
        let restart = state.restart_after_miss();
        (self.pop(state), restart)
    }

    /// Frees the newest register without an instruction.
    pub(super) fn forget(&mut self, state: &mut ParseState) {
        if let Some(promise) = self.newest_promise(state) {
            state.promise = promise.earlier.clone();
        }
        state.top -= 1;
    }

    pub(super) fn discard(&mut self, state: &mut ParseState) {
        if self.newest_promise(state).is_none_or(|promise| promise.restart.is_some()) {
            self.load_promises(state);
            self.emit(Op::Drop(state.top - 1));
        }
        self.forget(state);
    }

    /// Moves the newest value down to `to`, dropping all in between.
    pub(super) fn settle(&mut self, state: &mut ParseState, to: Register) {
        if state.top != to + 1 {
            self.load_promises(state);
            self.emit(Op::Settle { to, from: state.top - 1 });
            state.top = to + 1;
        }
    }

    /// The last instruction, if it computed the newest value and nothing else leads to what follows it.
    pub(super) fn producer(&mut self, state: &ParseState) -> Option<&mut Op> {
        let is_fusible = self.ops.len() > self.fence && self.newest_promise(state).is_none();
        let op = self.ops.last_mut().filter(|_| is_fusible)?;
        (*op.result_mut()? == Operand::register(state.top - 1)).then_some(op)
    }
}
