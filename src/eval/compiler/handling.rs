//! `fix` and its kin in line.
//!
//! A failure takes a path of its own, so the compiler knows which way these go, but for a plain error value. That is
//! rare, and is left to the built-in. The exception is `table -> key |fix { default }`, where a missing key is no
//! surprise: that becomes a branch, and no failure is ever made.

use super::code::{Op, Target};
use super::inline::as_code;
use super::state::{Arm, Call, Kind, ParseState};
use super::version::Injection;
use super::{Compiler, Next};
use crate::eval::Inline;
use crate::syntax::grammar::{Level, is_starred};
use crate::value::{ErrorValue, Form, Series};

impl Compiler<'_> {
    /// `blocks` are the handler and, for `fix\either`, the block for a good value.
    pub(super) fn fix(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        kind: Kind,
        blocks: &[Series],
    ) -> Next {
        if call.is_failure {
            return Some(self.open_construct(state, kind, blocks, Some(call)).in_arm(0));
        }
        let is_found = matches!(self.ops.last(), Some(&Op::Find { to, .. }) if to == call.first);
        self.load_promises(&mut state);
        if is_found && blocks.len() == 1 {
            self.emit_jump(Op::JumpIfError { value: call.first, target: Target::default() }, &state);
            let state = self.open_construct(state, kind, blocks, Some(call));
            self.branches.push((self.ops.len() - 1, state.clone().in_arm(0)));
            return state.after_construct(false);
        }
        self.emit_with_exit(Op::ExpectGood(call.first), state.restart_after_miss(), token);
        if blocks.len() > 1 {
            return Some(self.open_construct(state, kind, blocks, Some(call)).in_arm(1));
        }
        state.at += 1;
        state.end_call(call);
        Some(state)
    }

    /// Whether the result of the innermost call goes to a `fix` whose handler does not look at the error.
    pub(super) fn is_fixed_blindly(&mut self, state: &ParseState, call: &Call) -> bool {
        let mut after = state.clone();
        after.end_call(call);
        let Some([link, handler, rest @ ..]) = self.reading(state).get(state.at..) else { return false };
        let is_blind =
            |handler| Arm::new(&handler, Injection::Value, 0, Kind::Group).injection == Injection::None;
        after.level() == Level::Full
            && state.arm().previous.is_none()
            && !is_starred(link)
            && as_code(handler).is_some_and(is_blind)
            && rest.first().is_none_or(|next| !Level::Op.takes(next))
            && link
                .as_token(Form::Pipe)
                .and_then(|word| self.assumed_builtin(word))
                .is_some_and(|fix| Inline::of(&fix) == Some(Inline::Fix))
    }

    pub(super) fn find(&mut self, state: ParseState, token: usize, call: &Call) -> Next {
        let missing = self.constant(ErrorValue::default().into()).index;
        self.operate_on_two(state, token, call, |op| Op::Find { to: op.to.index, missing, a: op.a, b: op.b })
    }
}
