//! `cases` in line: every test is a branch, and every body that runs replaces the value so far.

use std::rc::Rc;

use super::code::{Op, Target};
use super::inline::as_code;
use super::state::{Arm, Call, Clause, Kind, ParseState, Source, Step};
use super::version::Injection;
use super::{Compiler, Next};
use crate::value::{Series, Value};

impl Compiler<'_> {
    /// Gives the state back unless every test and body is a block of code.
    pub(super) fn cases(
        &mut self,
        mut state: ParseState,
        call: &Call,
        clauses: &Series,
    ) -> Result<Next, ParseState> {
        let (pairs, []) = clauses.as_chunks::<2>() else { return Err(state) };
        let arm = |block: &Value, clause| {
            let injection = if clause == Clause::Test { Injection::None } else { Injection::Value };
            Some(Arm { clause, ..Arm::new(&as_code(block)?, injection, call.base + 2, Kind::Cases) })
        };
        let arms_of = |[test, body]: &[Value; 2]| match test {
            Value::Void => vec![arm(body, Clause::Default)],
            test => vec![arm(test, Clause::Test), arm(body, Clause::Body)],
        };
        let arms: Option<Vec<_>> = pairs.iter().flat_map(arms_of).collect();
        let Some(arms) = arms.filter(|arms| arms.len() < u8::MAX.into()) else { return Err(state) };
        self.promise(&mut state, Source::Constant(Value::False), None);
        let mut state = self.open_construct(state, Kind::Cases, &[], Some(call));
        Rc::get_mut(&mut state.construct)
            .into_iter()
            .zip([arms])
            .for_each(|(construct, arms)| construct.arms = arms);
        Ok(Some(at_clause(state, 0)))
    }

    pub(super) fn clause(&mut self, mut state: ParseState, arm: u8) -> Next {
        let (value, has_held) = (state.construct.base, state.construct.base + 1);
        let Some(&Arm { clause, injection, .. }) = state.construct.arms.get(usize::from(arm)) else {
            self.forget(&mut state);
            return state.after_construct(false);
        };
        if clause == Clause::Default {
            self.emit_jump(Op::JumpOn { value: has_held, truth: true, target: Target::default() }, &state);
            self.branches.push((self.ops.len() - 1, at_clause(state.clone(), arm + 1)));
        } else if clause == Clause::Body {
            let from = self.constant(Value::True);
            self.emit(Op::Copy { to: has_held, from });
        }
        if injection != Injection::None {
            self.push_copy(&mut state, value);
        }
        Some(state.in_arm(arm))
    }

    /// Goes on from a test or a body, whose value is the newest.
    pub(super) fn end_clause(&mut self, mut state: ParseState, token: usize) -> Next {
        let arm = state.arm;
        if state.arm().clause == Clause::Test {
            let jump = self.branch_on_truth(&mut state, token);
            self.branches.push((jump, at_clause(state.clone(), arm + 2)));
        } else {
            self.load_promises(&mut state);
            self.emit(Op::Move { to: state.construct.base, from: state.top - 1 });
            self.forget(&mut state);
        }
        Some(at_clause(state, arm + 1))
    }
}

fn at_clause(state: ParseState, arm: u8) -> ParseState {
    ParseState { step: Step::Clause(arm), ..state.in_arm(0) }
}
