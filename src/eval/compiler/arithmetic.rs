//! Operators and conditions as single instructions.

use super::code::{Bank, Binary, Op, Operand, Register, Small, Target};
use super::state::{Call, ParseState};
use super::{Compiler, Next};
use crate::eval::{Operator, Relation};
use crate::value::Value;

/// An integer that fits in an instruction, also when it is negated.
fn small_integer(value: &Value) -> Option<i32> {
    let Value::Integer(integer) = value else { return None };
    i32::try_from(*integer).ok().filter(|&small| small > 0)
}

impl Compiler<'_> {
    /// Applies an operator to the two newest values.
    pub(super) fn operate(
        &mut self,
        state: ParseState,
        token: usize,
        call: &Call,
        operator: Operator,
    ) -> Next {
        let positive = self.newest_constant(&state).as_ref().and_then(small_integer);
        self.operate_on_two(state, token, call, |binary @ Binary { to, a, .. }| {
            match (operator, positive.map(|b| Binary { to, a, b: Small(b) })) {
                (Operator::Add, Some(small)) => Op::AddInteger(small),
                (Operator::Subtract, Some(small)) => Op::AddInteger(Binary { b: Small(-small.b.0), ..small }),
                (Operator::Multiply, Some(small)) => Op::MultiplyInteger(small),
                (Operator::Quotient, Some(small)) => Op::QuotientInteger(small),
                (Operator::Remainder, Some(small)) => Op::RemainderInteger(small),
                (Operator::Add, None) => Op::Add(binary),
                (Operator::Subtract, None) => Op::Subtract(binary),
                (Operator::Multiply, None) => Op::Multiply(binary),
                (Operator::Quotient, None) => Op::Quotient(binary),
                (Operator::Remainder, None) => Op::Remainder(binary),
                (Operator::Divide, _) => Op::Divide(binary),
                (Operator::Index, _) => Op::Index(binary),
                (Operator::Nth, _) => Op::Nth(binary),

                (Operator::And, _) => Op::And(binary),
                (Operator::Or, _) => Op::Or(binary),
            }
        })
    }

    pub(super) fn compare(
        &mut self,
        state: ParseState,
        token: usize,
        call: &Call,
        relation: Relation,
    ) -> Next {
        self.operate_on_two(state, token, call, |binary| Op::Compare(relation, binary))
    }

    /// Replaces the two newest values by what an instruction makes of them.
    pub(super) fn operate_on_two(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        op: impl FnOnce(Binary) -> Op,
    ) -> Next {
        let restart = state.restart_after_miss();
        let (b, a) = (self.pop(&mut state), self.pop(&mut state));
        let to = Operand::register(self.push(&mut state));
        self.emit_with_exit(op(Binary { to, a, b }), restart, token);
        state.end_call(call);
        Some(state)
    }

    /// Replaces the newest value by what an instruction makes of it.
    pub(super) fn operate_on_one(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        op: impl FnOnce(Register, Operand) -> Op,
    ) -> Next {
        let restart = state.restart_after_miss();
        let from = self.pop(&mut state);
        let to = self.push(&mut state);
        self.emit_with_exit(op(to, from), restart, token);
        state.end_call(call);
        Some(state)
    }

    /// `not`, which becomes part of a test for equality just before it.
    pub(super) fn negate(&mut self, mut state: ParseState, token: usize, call: &Call) -> Next {
        match self.producer(&state) {
            Some(Op::Compare(relation @ Relation::Equal, _)) => *relation = Relation::Unequal,
            Some(Op::Compare(relation @ Relation::Unequal, _)) => *relation = Relation::Equal,
            _ => return self.operate_on_one(state, token, call, |to, from| Op::Not { to, from }),
        }
        state.end_call(call);
        Some(state)
    }

    /// Uses up the newest value as a condition, and gives the index of the jump that is taken if it is false.
    pub(super) fn branch(&mut self, state: &mut ParseState, token: usize) -> usize {
        let target = Target::default();
        if let Some(&mut Op::Compare(relation, Binary { a, b, .. })) = self.producer(state) {
            let constant = self.constants.get(b.index as usize).filter(|_| b.bank == Bank::Constants);
            let fused = match constant.map(|constant| constant.get()) {
                Some(Value::Integer(b)) if let Ok(b) = i32::try_from(b) => {
                    Op::JumpUnlessRelatedInteger { relation, a, b, target }
                }
                _ => Op::JumpUnlessRelated { relation, a, b, target },
            };
            self.ops.pop();
            self.ops.push(fused);
            self.forget(state);
        } else {
            let restart = state.restart_after_miss();
            let condition = self.pop(state);
            self.emit_with_exit(Op::JumpUnless { condition, target }, restart, token);
        }
        self.ops.len() - 1
    }
}
