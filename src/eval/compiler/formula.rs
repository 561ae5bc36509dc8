//! `mth` in line, for a formula of arithmetic on numbers and words.
//!
//! Nothing in it has an effect. So on anything but numbers, or on an overflow, the built-in does the whole afresh.

use super::code::{Binary, Op, Operand};
use super::state::{Call, ParseState};
use super::{Compiler, Next};
use crate::value::{Form, Series, Site, Value};

/// A longer or deeper formula is left to the built-in.
const MAX_STEPS: usize = 64;
const MAX_DEPTH: usize = 8;

type Arithmetic = fn(Binary) -> Op;

/// A formula in postfix order.
enum Step<'a> {
    Operand(&'a Value),
    Apply(Arithmetic),
}

/// An operator's instruction, and whether it binds tightly.
fn operator(token: &Value) -> Option<(Arithmetic, bool)> {
    Some(match token.as_token(Form::Op)?.spelling() {
        "+" => (Op::Add, false),
        "-" => (Op::Subtract, false),
        "*" => (Op::Multiply, true),
        "/" => (Op::Divide, true),
        "//" => (Op::Quotient, true),
        "%" => (Op::Remainder, true),
        _ => return None,
    })
}

fn to_postfix<'a>(formula: &'a Series, depth: usize, steps: &mut Vec<Step<'a>>) -> Option<()> {
    let operand = |token: &'a Value, steps: &mut Vec<Step<'a>>| match token {
        _ if steps.len() > MAX_STEPS => None,
        Value::Block(inner) if depth < MAX_DEPTH => to_postfix(inner, depth + 1, steps),
        Value::Integer(_) | Value::Decimal(_) | Value::Word(_) => {
            steps.push(Step::Operand(token));
            Some(())
        }
        _ => None,
    };
    let (first, rest) = formula.get(formula.cursor()..)?.split_first()?;
    let ((pairs, []), mut loose) = (rest.as_chunks::<2>(), None) else { return None };
    operand(first, steps)?;
    for [token, right] in pairs {
        let (apply, is_tight) = operator(token)?;
        if !is_tight {
            steps.extend(loose.replace(Step::Apply(apply)));
        }
        operand(right, steps)?;
        steps.extend(is_tight.then_some(Step::Apply(apply)));
    }
    steps.extend(loose);
    Some(())
}

impl Compiler<'_> {
    pub(super) fn formula(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        formula: &Series,
    ) -> Result<Next, ParseState> {
        let mut steps = Vec::new();
        if to_postfix(formula, 0, &mut steps).is_none() || steps.len() < 3 || self.is_watchful() {
            return Err(state);
        }
        self.load_promises(&mut state);
        let (restart, base, mut operands) = (state.restart_after_miss(), state.top, Vec::new());
        for step in steps {
            // Each operand that waits has a register, whether or not it is in it.
            let next = base + operands.len() as u32;
            self.register_count = self.register_count.max(next + 1);
            let operand = match step {
                Step::Operand(Value::Word(word)) => {
                    match self.guess_word(word).filter(|guess| guess.is_local).and(self.slot_of(word)) {
                        Some(slot) => self.local(slot),
                        None => {
                            self.emit_with_exit(
                                Op::LoadNumber { to: next, site: Site::new(word.clone()) },
                                restart.clone(),
                                token,
                            );
                            Operand::register(next)
                        }
                    }
                }
                Step::Operand(number) => self.constant(number.clone()),
                Step::Apply(apply) => {
                    let (Some(b), Some(a), to) =
                        (operands.pop(), operands.pop(), Operand::register(next - 2))
                    else {
                        return Ok(None);
                    };
                    self.emit_with_exit(apply(Binary { to, a, b }), restart.clone(), token);
                    to
                }
            };
            operands.push(operand);
        }
        self.push(&mut state);
        state.at += 1;
        state.end_call(call);
        Ok(Some(state))
    }
}
