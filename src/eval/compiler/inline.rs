//! The built-ins that become instructions instead of calls.
//!
//! Each is also an ordinary built-in, which decides what it means. The instructions cover the common case, and
//! miss on everything else.

use super::code::{Binary, Op, Operand};
use super::state::{Call, Kind, ParseState, Promise, Source, Step, Waiter};
use super::version::{Injection, Mode};
use super::{Compiler, Next};
use crate::eval::{Inline, Loop, Operator};
use crate::syntax::grammar::Level;
use crate::value::{Bracket, Form, Series, Site, Value, Word};

/// A block that is written in place and has something to run.
pub(super) fn as_code(token: &Value) -> Option<Series> {
    match token {
        Value::Block(block) if block.bracket() == Bracket::Curly && block.cursor() < block.len() => {
            Some(block.clone())
        }
        _ => None,
    }
}

impl Compiler<'_> {
    /// Compiles the innermost call in line, or gives the state back.
    pub(super) fn inline(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
    ) -> Result<Next, ParseState> {
        let inline = call.builtin.as_deref().and_then(Inline::of).filter(|_| self.may_speculate(&state));
        let Some(inline) = inline else { return Err(state) };
        let is_in_body = self.version.key.mode == Mode::Body;
        Ok(match (inline, state.top - call.first) {
            // These miss on tables, rows or contexts, and a miss costs more than the call.
            (Inline::Operator(Operator::Nth) | Inline::Item(_) | Inline::Length, _)
                if self.version.is_last_try() =>
            {
                return Err(state);
            }
            (Inline::Operator(Operator::Index), 2) if self.is_fixed_blindly(&state, call) => {
                self.find(state, token, call)
            }
            (Inline::Operator(operator), 2) => self.operate(state, token, call, operator),
            (Inline::Boolean(truth), 0) => {
                self.promise(&mut state, Source::Constant(truth.into()), None);
                state.end_call(call);
                Some(state)
            }
            (Inline::Identity, 1) => {
                state.end_call(call);
                Some(state)
            }
            (Inline::Not, 1) => self.negate(state, token, call),
            (Inline::Length, 1) => {
                self.operate_on_one(state, token, call, |to, from| Op::Length { to, from })
            }
            (Inline::Item(index), 1) => {
                let b = self.constant(index.into());
                self.operate_on_one(state, token, call, |to, a| {
                    Op::Index(Binary { to: Operand::register(to), a, b })
                })
            }
            (Inline::Fix, 1) if let Some(handler) = self.literals::<1>(&state, call) => {
                self.fix(state, token, call, Kind::Group, &handler)
            }
            (Inline::ReturnFix, 1)
                if let (true, Some(handler)) = (is_in_body, self.literals::<1>(&state, call)) =>
            {
                self.fix(state, token, call, Kind::Returning, &handler)
            }
            (Inline::FixEither, 1) if let Some(blocks) = self.literals::<2>(&state, call) => {
                self.fix(state, token, call, Kind::Group, &blocks)
            }
            (Inline::Cases, 1) if let Some([clauses]) = self.literals(&state, call) => {
                return self.cases(state, call, &clauses);
            }
            (Inline::Formula, 0) if let Some([formula]) = self.literals(&state, call) => {
                return self.formula(state, token, call, &formula);
            }
            (Inline::Return, 1) if is_in_body => self.return_value(state),
            (Inline::Step(by), 1) => return self.step_local(state, token, call, by),
            (Inline::Var | Inline::Const, 1) => {
                if let Some(Value::Word(word)) = self.newest_constant(&state) {
                    self.slot_for_binding(&word);
                }
                return Err(state);
            }
            (Inline::Var, 2) => return self.declare(state, token, call),
            (Inline::Change, 2) if let Some(Value::Word(word)) = self.newest_constant(&state) => {
                let is_discarded = self.is_result_discarded(&state, call);
                self.with_word(
                    state,
                    token,
                    call,
                    Op::ChangeWord { value: call.first, is_discarded, site: Site::new(word) },
                )
            }
            (Inline::Append, 2) if let Some(Value::Word(word)) = self.newest_constant(&state) => {
                return self
                    .for_effect(state, token, call, word, |[value, _], site| Op::Append { value, site });
            }
            (Inline::Update, 3) if let Some(word) = self.word_argument(&state, token) => {
                return self.for_effect(state, token, call, word, |[_, index, value], site| Op::Update {
                    index,
                    value,
                    site,
                });
            }
            (Inline::Switch, 1)
                if !call.is_failure
                    && let Some([branches]) = self.literals(&state, call) =>
            {
                return self.switch(state, call, &branches);
            }
            (Inline::Compare(relation), 2) => self.compare(state, token, call, relation),
            (Inline::Do, 0) if let Some([block]) = self.literals(&state, call) => {
                Some(self.open_construct(state, Kind::Group, &[block], Some(call)).in_arm(0))
            }
            (Inline::Until(truth), 0) if let Some([block]) = self.literals(&state, call) => {
                Some(self.open_construct(state, Kind::Until(truth), &[block], Some(call)).in_arm(0))
            }
            (Inline::If, 1) if let Some([block]) = self.literals(&state, call) => {
                self.conditional(state, token, call, Kind::Group, &[block], Value::False)
            }
            (Inline::ReturnIf, 1)
                if let (true, Some([block])) = (is_in_body, self.literals(&state, call)) =>
            {
                self.conditional(state, token, call, Kind::Returning, &[block], Value::Integer(0))
            }
            (Inline::Either, 1) if let Some(blocks) = self.literals::<2>(&state, call) => {
                self.conditional(state, token, call, Kind::Group, &blocks, Value::Void)
            }
            (Inline::While(goes_on), 0) if let Some(blocks) = self.literals::<2>(&state, call) => {
                let mut state = self.open_construct(state, Kind::While(goes_on), &blocks, Some(call));
                self.promise(&mut state, Source::Constant(Value::Void), None);
                Some(ParseState { is_merging: true, ..state.in_arm((!goes_on).into()) })
            }
            // Outside a function, the blocks that it runs would not know that something takes their return.
            (Inline::Loop(Loop::Forever), 0)
                if let (true, Some([body])) = (is_in_body, self.literals(&state, call)) =>
            {
                self.promise(&mut state, Source::Constant(i64::MAX.into()), None);
                self.begin_loop(state, token, call, Loop::Forever, body)
            }
            (Inline::Loop(Loop::Forever), _) => return Err(state),
            (Inline::Loop(kind), 1) if let Some([body]) = self.literals(&state, call) => {
                self.begin_loop(state, token, call, kind, body)
            }
            _ => return Err(state),
        })
    }

    /// The call's remaining arguments, if they are blocks of code written in place.
    fn literals<const N: usize>(&self, state: &ParseState, call: &Call) -> Option<[Series; N]> {
        if !self.may_nest(state)
            || state.arm().previous.is_some()
            || self.takes_link(state, state.at + N, call.level)
        {
            return None;
        }
        let blocks: Vec<_> =
            self.reading(state).get(state.at..state.at + N)?.iter().map_while(as_code).collect();
        blocks.try_into().ok()
    }

    /// Runs the first block if the newest value is true, and otherwise the second or gives `otherwise`.
    fn conditional(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        kind: Kind,
        blocks: &[Series],
        otherwise: Value,
    ) -> Next {
        let jump = self.branch(&mut state, token);
        let state = self.open_construct(state, kind, blocks, Some(call));
        // The false path keeps its constant as a promise, so nothing is emitted for it here.
        let with_constant = |state: &ParseState, value| state.clone().promising(value);
        let in_arm = |arm: u8, truth: Value| match state.construct.arms[usize::from(arm)].injection {
            Injection::None => state.clone().in_arm(arm),
            _ => with_constant(&state, truth).in_arm(arm),
        };
        let false_path = match blocks.len() {
            1 => with_constant(&state, otherwise).after_construct(false)?,
            _ => in_arm(1, Value::False),
        };
        self.branches.push((jump, false_path));
        Some(in_arm(0, Value::True))
    }

    fn begin_loop(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        kind: Loop,
        body: Series,
    ) -> Next {
        self.load_promises(&mut state);
        self.emit_with_exit(Op::Begin(kind, call.base), state.restart_after_miss(), token);
        let mut state = self.open_construct(state, Kind::Loop(kind), &[body], Some(call)).in_arm(0);
        state.top = state.arm().base + 1;
        // The test for another round follows the body, so a round takes one jump.
        self.emit_jump(Op::Jump(Default::default()), &state);
        self.branches.push((self.ops.len() - 1, state.with_step(Step::Round)));
        Some(state.at_body())
    }

    fn step_local(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        by: i8,
    ) -> Result<Next, ParseState> {
        let Some(Value::Word(word)) = self.newest_constant(&state) else { return Err(state) };
        let is_local = self.guess_word(&word).is_some_and(|guess| guess.is_local);
        let Some(slot) = self.slot_of(&word).filter(|_| is_local) else {
            return Ok(self.with_word(
                state,
                token,
                call,
                Op::StepWord { to: call.first, by, site: Site::new(word) },
            ));
        };
        let (_, restart) = self.pop_for_effect(&mut state);
        self.local(slot);
        self.emit_with_exit(Op::Step { slot, by: by.into() }, restart, token);
        self.promise(&mut state, Source::Local(slot), None);
        state.end_call(call);
        Ok(Some(state))
    }

    /// Ends a call with an instruction that holds its last argument, a word, and leaves the result.
    fn with_word(&mut self, mut state: ParseState, token: usize, call: &Call, op: Op) -> Next {
        let word = self.newest_constant(&state)?;
        self.forget(&mut state);
        self.load_promises(&mut state);
        self.emit_with_exit(op, state.clone().promising(word).restart_after_miss(), token);
        state.top = call.base + 1;
        state.end_call(call);
        Some(state)
    }

    /// The first argument of the call at `token`, if that is a lit-word.
    fn word_argument(&self, state: &ParseState, token: usize) -> Option<Word> {
        match self.reading(state).get(token..)? {
            [Value::Word(_), word, next, ..] if Level::of_link(next).is_none() => {
                word.as_token(Form::Lit).cloned()
            }
            _ => None,
        }
    }

    fn is_result_discarded(&self, state: &ParseState, call: &Call) -> bool {
        let mut after = state.clone();
        after.end_call(call);
        self.is_discarded(&after)
    }

    /// Replaces the call of a bang-function on a word by an instruction that takes the arguments from where they are.
    fn for_effect<const N: usize>(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        word: Word,
        op: impl FnOnce([Operand; N], Box<Site>) -> Op,
    ) -> Result<Next, ParseState> {
        // An earlier operand that is still to be read from its word must be read before the edit.
        let is_pending_read =
            |promise: &Promise| promise.register < call.first && matches!(promise.source, Source::Local(_));
        if state.promises().any(is_pending_read) {
            return Err(state);
        }
        let (restart, is_discarded) = (state.restart_after_miss(), self.is_result_discarded(&state, call));
        let mut operands = std::array::from_fn(|_| self.pop(&mut state));
        operands.reverse();
        // A word that was loaded need not be dropped at once.
        self.emit_with_exit(op(operands, Site::new(word.clone()).into()), restart, token);
        state.end_call(call);
        if is_discarded {
            return Ok(Some(state.promising(Value::Void)));
        }
        let to = self.push(&mut state);
        self.emit(Op::Edited { to, site: Site::new(word) });
        Ok(Some(state))
    }

    /// `var 'word value`, whose result is the word that is already in place.
    fn declare(&mut self, mut state: ParseState, token: usize, call: &Call) -> Result<Next, ParseState> {
        let Some(slot) = self.word_argument(&state, token).and_then(|word| self.slot_of(&word)) else {
            return Err(state);
        };
        let (from, restart) = self.pop_for_effect(&mut state);
        self.local(slot);
        self.emit_with_exit(Op::Set { slot, from, is_variable: true }, restart, token);
        state.end_call(call);
        Ok(Some(state))
    }

    /// A `switch` whose keys are plain and whose branches are blocks becomes a row of jumps, last key first.
    fn switch(&mut self, mut state: ParseState, call: &Call, branches: &Series) -> Result<Next, ParseState> {
        let (pairs, []) = branches.as_chunks::<2>() else { return Err(state) };
        let is_plain =
            |key: &Value| matches!(key, Value::Void | Value::Integer(_) | Value::String(_) | Value::Word(_));
        let blocks: Option<Vec<_>> =
            pairs.iter().map(|[key, code]| as_code(code).filter(|_| is_plain(key))).collect();
        let Some(blocks) = blocks.filter(|blocks| blocks.len() <= u8::MAX.into()) else { return Err(state) };
        self.load_promises(&mut state);
        let state = self.open_construct(state, Kind::Switch, &blocks, Some(call));
        // The last of equal keys wins.
        let arms = (0..blocks.len() as u8).zip(pairs).rev();
        let (defaults, keyed): (Vec<_>, Vec<_>) = arms.partition(|(_, [key, _])| matches!(key, Value::Void));
        self.emit(Op::Switch {
            value: call.base,
            keys: self.constants.len() as u32,
            count: keyed.len() as u8,
        });
        for (arm, [key, _]) in keyed {
            self.constant(key.clone());
            self.emit_jump(Op::Jump(Default::default()), &state);
            self.branches.push((self.ops.len() - 1, state.clone().in_arm(arm)));
        }
        self.fence = self.ops.len();
        Ok(match defaults.first() {
            Some(&(arm, _)) => Some(state.in_arm(arm)),
            None => state.after_construct(false),
        })
    }

    /// Lets `text:: text ++ more` and `dict:: change dict key value` work in place, in constant time.
    pub(super) fn try_edit(&mut self, state: &ParseState, call: &Call) {
        let Some(Inline::Edit(edit)) = call.builtin.as_deref().and_then(Inline::of) else { return };
        let outer = state.open.as_ref().and_then(|open| open.outer.as_ref());
        let binder = match outer {
            None => self.token(state, state.at).and_then(|next| next.as_token(Form::LeftMod).cloned()),
            Some(open)
                if matches!(open.waiter, Waiter::Binding)
                    && !self.takes_link(state, state.at, open.level) =>
            {
                self.token(state, open.token).and_then(|binder| binder.as_token(Form::Mod).cloned())
            }
            Some(_) => None,
        };
        if let Some(slot) = binder.and_then(|word| self.slot_of(&word)) {
            self.local(slot);
            self.emit_jump(Op::TryEdit { edit, slot, first: call.first, ticks: state.ticks }, state);
        }
    }
}
