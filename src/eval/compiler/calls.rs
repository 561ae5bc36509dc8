//! Tokens that call: finding the callee, reading its arguments and making the call.

use std::rc::Rc;

use super::code::{Op, Register, Shape};
use super::state::{Call, Level, Source, State, Step, Waiter};
use super::{Compiler, Next};
use crate::eval::{Body, Declaration};
use crate::value::{Builtin, Form, Value, Word};

/// The word that a token looks up.
fn word_of(token: &Value) -> Option<Word> {
    match token {
        Value::Token(marked) if marked.form == Form::Key => Some(Word::new("ctx-get")),
        Value::Token(marked) if marked.form == Form::Expand => Some(Word::new("ctx")),
        Value::Token(marked) if marked.form == Form::Store => Some(Word::new("ctx-set")),
        other => other.as_any_word().cloned(),
    }
}

fn is_starred(token: &Value) -> bool {
    matches!(token, Value::Token(marked) if marked.star)
}

/// The level of a call's arguments, and that of the argument which a star puts first.
fn argument_levels(token: &Value, shape: Shape) -> (Level, Level) {
    let form = if let Value::Token(marked) = token { Some(marked.form) } else { None };
    match (form, shape) {
        (Some(Form::Op | Form::Dot), Shape::Function(_)) => (Level::Op, Level::Dot),
        (Some(Form::Op), _) => (Level::Dot, Level::Dot),
        (Some(Form::Dot), _) => (Level::Tight, Level::Tight),
        _ => (Level::Op, Level::Op),
    }
}

/// A callee that has been found, with its `given` arguments in the newest registers.
struct Found {
    builtin: Option<Rc<Builtin>>,
    shape: Shape,
    base: Register,
    given: u8,
    is_live: bool,
}

impl Compiler<'_> {
    pub(super) fn callee(&mut self, mut state: State, token: usize, given: u8, is_live: bool) -> Next {
        let item = self.token(&state, token)?;
        let base = state.top - u32::from(given);
        let found = |builtin, shape| Found { builtin, shape, base, given, is_live };
        let shape = match (word_of(&item), &item) {
            (Some(word), _) => {
                if let Some(builtin) = self.certain_builtin(&mut state, &word, token) {
                    let shape = Shape::of_builtin(&builtin);
                    return self.open_call(state, token, found(Some(builtin), shape));
                }
                let guess = self.guess_word(&word);
                match guess.map_or(Shape::Unknown, |guess| guess.shape) {
                    Shape::Unknown if word.is_generic() => {
                        return self.open_method(state, token, word, is_live);
                    }
                    Shape::Data if given == 0 => {
                        return self.read_data(state, token, word, guess.is_some_and(|guess| guess.is_local));
                    }
                    shape @ Shape::Function(arity) => self.emit_resolve(
                        &mut state,
                        token,
                        Op::LoadFunction { to: base, given, arity, word },
                        shape,
                    ),
                    shape => self.emit_resolve(
                        &mut state,
                        token,
                        Op::Resolve { to: base, given, shape, word },
                        shape,
                    ),
                }
            }
            (None, Value::Path(path)) => {
                let (shape, path) = (self.guess_path(path), path.clone());
                self.emit_resolve(&mut state, token, Op::ResolvePath { to: base, given, shape, path }, shape);
                if let Shape::Function(_) = shape {
                    self.push(&mut state);
                }
                shape
            }
            (None, _) => {
                self.promise(&mut state, Source::Constant(item.clone()), None);
                Shape::of(&item)
            }
        };
        self.open_call(state, token, found(None, shape))
    }

    fn emit_resolve(&mut self, state: &mut State, token: usize, op: Op, shape: Shape) -> Shape {
        self.load_promises(state);
        self.emit_with_exit(op, state.clone(), token);
        self.push(state);
        shape
    }

    fn read_data(&mut self, mut state: State, token: usize, word: Word, is_local: bool) -> Next {
        if let Some(slot) = self.slot_of(&word).filter(|_| is_local) {
            let restart = state.clone();
            self.promise(&mut state, Source::Local(slot), Some(restart));
        } else {
            let load = Op::LoadWord { to: state.top, word };
            self.emit_resolve(&mut state, token, load, Shape::Data);
        }
        Some(State { step: Step::VALUE, ..state })
    }

    fn open_method(&mut self, mut state: State, token: usize, word: Word, is_live: bool) -> Next {
        self.load_promises(&mut state);
        self.emit_with_exit(Op::ExpectUnbound(word), state.clone(), token);
        let item = self.token(&state, token)?;
        if is_live {
            return self.escalate(state, token);
        } else if matches!(item, Value::Word(_)) || is_starred(&item) {
            state.open(token, Waiter::Receiver { is_starred: is_starred(&item) }, Level::Op);
            return Some(State { step: Step::Head, ..state });
        }
        Some(State { step: Step::Method { token, given: 1 }, ..state })
    }

    pub(super) fn method(&mut self, mut state: State, token: usize, given: u8) -> Next {
        let (word, base) = (word_of(&self.token(&state, token)?)?, state.top - u32::from(given));
        self.load_promises(&mut state);
        let shape = self.guess_method(&word, base);
        self.emit_resolve(&mut state, token, Op::Dispatch { to: base, given, shape, word }, shape);
        self.open_call(state, token, Found { builtin: None, shape, base, given, is_live: false })
    }

    fn open_call(&mut self, mut state: State, token: usize, found: Found) -> Next {
        let Found { builtin, shape, base, given, is_live } = found;
        let item = self.token(&state, token)?;
        let (has_star, after_dot) = (is_starred(&item) && given == 1, item.as_token(Form::Dot).is_some());
        if shape == Shape::Unknown {
            return None;
        } else if is_live && (has_star || !matches!(shape, Shape::Handler(_))) {
            return self.escalate(state, token);
        }
        let first = state.top - u32::from(given);
        if shape == Shape::Data || has_star && shape.arity() == 0 {
            (0..given).for_each(|_| self.discard(&mut state));
        }
        if shape == Shape::Data {
            return Some(State { step: Step::Links { is_live: false, after_dot }, ..state });
        }
        let (level, star_level) = argument_levels(&item, shape);
        let is_starred = has_star && shape.arity() > 0;
        let call = Call { builtin, shape, base, first, level, is_starred, is_live, after_dot };
        state.open(token, Waiter::Call(call), if is_starred { star_level } else { level });
        Some(State { step: if is_starred { Step::Head } else { Step::Arguments }, ..state })
    }

    /// Accepts the newest value as the next argument of the innermost call.
    pub(super) fn take_argument(
        &mut self,
        mut state: State,
        token: usize,
        call: &Call,
        is_live: bool,
    ) -> State {
        if call.is_starred {
            self.swap_newest(&mut state);
        }
        if call.is_starred || is_live {
            state.close();
            state.open(token, Waiter::Call(Call { is_starred: false, is_live, ..call.clone() }), call.level);
        }
        State { step: Step::Arguments, ..state }
    }

    pub(super) fn arguments(&mut self, mut state: State) -> Next {
        let open = state.open.clone()?;
        let Waiter::Call(call) = &open.waiter else { return None };
        let is_injected = call.shape == Shape::Function(0);
        while state.top > call.first + call.shape.arity().max(is_injected.into()) {
            self.discard(&mut state);
        }
        state = match self.inline(state, open.token, call) {
            Ok(next) => return next,
            Err(state) => state,
        };
        if state.top < call.first + call.shape.arity() {
            return Some(State { step: Step::Head, ..state });
        }
        self.load_promises(&mut state);
        self.try_edit(&state, call);
        let (to, first, count, is_live, ticks) =
            (call.base, call.first, state.top - call.first, call.is_live, state.ticks);
        let op = match (call.builtin.as_deref().and_then(Body::direct), call.shape) {
            (Some(&Declaration { entry, takes_machine: needs_context, .. }), _) => {
                Op::CallBuiltin { entry, first, count: count as u8, is_live, needs_context, ticks }
            }
            (None, Shape::Function(_)) => Op::CallFunction { to, count, first: (first - to) as u8, ticks },
            (None, _) => Op::CallNative { to, count, is_live, ticks },
        };
        state.end_call(call);
        self.emit_call(op, &mut state, to, open.token).builtin.clone_from(&call.builtin);
        Some(state)
    }
}

impl State {
    /// Closes the innermost call, so that links follow.
    pub(super) fn end_call(&mut self, call: &Call) {
        self.close();
        self.step = Step::Links { is_live: false, after_dot: call.after_dot };
    }
}
