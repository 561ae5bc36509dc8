//! Tokens that call: finding the callee, reading its arguments and making the call.

use std::rc::Rc;

use super::code::{Op, PathSite, Register, Shape};
use super::state::{Call, ParseState, Source, Step, Waiter};
use super::{Compiler, Next};
use crate::bug::bug;
use crate::eval::{Body, Declaration};
use crate::syntax::grammar::{ArgumentLevels, Level, is_starred};
use crate::value::{Builtin, Form, Site, Value, Word};

/// The word that a token looks up.
fn word_of(token: &Value) -> Option<Word> {
    match token {
        Value::Token(marked) if marked.form == Form::Key => Some(Word::new("ctx-get")),
        Value::Token(marked) if marked.form == Form::Expand => Some(Word::new("ctx")),
        Value::Token(marked) if marked.form == Form::Store => Some(Word::new("ctx-set")),
        other => other.as_any_word().cloned(),
    }
}

/// Whether a built-in is a bang-function, or one of the other words that write a value which they are given.
fn is_writer(name: &str) -> bool {
    name.ends_with('!') || matches!(name, "set" | "var" | "const")
}

/// Whether such a word puts its value in place of one that is there.
fn replaces(name: &str) -> bool {
    ["change", "modify", "refill", "update", "mat-set"].iter().any(|start| name.starts_with(start))
        && name != r"update\with!"
}

/// A callee that has been found, with its `given` arguments in the newest registers.
struct Found {
    builtin: Option<Rc<Builtin>>,
    shape: Shape,
    base: Register,
    given: u8,
    is_failure: bool,
}

impl Compiler<'_> {
    pub(super) fn callee(
        &mut self,
        mut state: ParseState,
        token: usize,
        given: u8,
        is_failure: bool,
    ) -> Next {
        let item = self.token(&state, token)?;
        let base = state.top - u32::from(given);
        let found = |builtin, shape| Found { builtin, shape, base, given, is_failure };
        let shape = match (word_of(&item), &item) {
            (Some(word), _) => {
                if let Some(builtin) = self.certain_builtin(&mut state, &word, token) {
                    let shape = Shape::of_builtin(&builtin);
                    return self.open_call(state, token, found(Some(builtin), shape));
                }
                self.watch_lookup(&mut state, token);
                let guess = self.guess_word(&word);
                match guess.map_or(Shape::Unknown, |guess| guess.shape) {
                    Shape::Unknown if word.is_generic() => {
                        return self.open_method(state, token, word, is_failure);
                    }
                    Shape::Data if given == 0 => {
                        return self.read_data(state, token, word, guess.is_some_and(|guess| guess.is_local));
                    }
                    shape @ Shape::Function(arity) if let Ok(arity) = u16::try_from(arity) => self
                        .emit_resolve(
                            &mut state,
                            token,
                            Op::LoadFunction { to: base, given, arity, site: Site::new(word) },
                            shape,
                        ),
                    shape => self.emit_resolve(
                        &mut state,
                        token,
                        Op::Resolve { to: base, given, shape, site: Site::new(word).into() },
                        shape,
                    ),
                }
            }
            (None, Value::Path(path)) => {
                self.watch_lookup(&mut state, token);
                let (shape, path) = (self.guess_path(path), PathSite::new(path.clone()));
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

    fn emit_resolve(&mut self, state: &mut ParseState, token: usize, op: Op, shape: Shape) -> Shape {
        self.load_promises(state);
        self.emit_with_exit(op, state.clone(), token);
        self.push(state);
        shape
    }

    fn read_data(&mut self, mut state: ParseState, token: usize, word: Word, is_local: bool) -> Next {
        if let Some(slot) = self.slot_of(&word).filter(|_| is_local) {
            let restart = state.clone();
            self.promise(&mut state, Source::Local(slot), Some(restart));
        } else {
            let load = Op::LoadWord { to: state.top, site: Site::new(word) };
            self.emit_resolve(&mut state, token, load, Shape::Data);
        }
        Some(ParseState { step: Step::VALUE, ..state })
    }

    fn open_method(&mut self, mut state: ParseState, token: usize, word: Word, is_failure: bool) -> Next {
        self.load_promises(&mut state);
        self.emit_with_exit(Op::ExpectUnbound(Site::new(word).into()), state.clone(), token);
        let item = self.token(&state, token)?;
        if is_failure {
            return self.escalate(state, token);
        } else if matches!(item, Value::Word(_)) || is_starred(&item) {
            state.open(token, Waiter::Receiver { is_starred: is_starred(&item) }, Level::Op);
            return Some(ParseState { step: Step::Head, ..state });
        }
        Some(ParseState { step: Step::Method { token, given: 1 }, ..state })
    }

    pub(super) fn method(&mut self, mut state: ParseState, token: usize, given: u8) -> Next {
        let (word, base) = (word_of(&self.token(&state, token)?)?, state.top - u32::from(given));
        self.load_promises(&mut state);
        let shape = self.guess_method(&word, base);
        self.emit_resolve(&mut state, token, Op::Dispatch { to: base, given, shape, word }, shape);
        self.open_call(state, token, Found { builtin: None, shape, base, given, is_failure: false })
    }

    fn open_call(&mut self, mut state: ParseState, token: usize, found: Found) -> Next {
        let Found { builtin, shape, base, given, is_failure } = found;
        let item = self.token(&state, token)?;
        let (has_star, after_dot) = (is_starred(&item) && given == 1, item.as_token(Form::Dot).is_some());
        if shape == Shape::Unknown {
            return None;
        } else if is_failure && (has_star || !matches!(shape, Shape::Handler(_))) {
            return self.escalate(state, token);
        }
        let first = state.top - u32::from(given);
        if shape == Shape::Data || has_star && shape.arity() == 0 {
            (0..given).for_each(|_| self.discard(&mut state));
        }
        if shape == Shape::Data {
            return Some(ParseState { step: Step::Links { is_failure: false, after_dot }, ..state });
        }
        let ArgumentLevels { usual: level, starred: star_level } =
            ArgumentLevels::of(&item, matches!(shape, Shape::Function(_)));
        let is_starred = has_star && shape.arity() > 0;
        let call = Call { builtin, shape, base, first, level, is_starred, is_failure, after_dot };
        state.open(token, Waiter::Call(call), if is_starred { star_level } else { level });
        Some(ParseState { step: if is_starred { Step::Head } else { Step::Arguments }, ..state })
    }

    /// Lets a host's type take the place of a built-in operator.
    fn allow_overload(&mut self, state: &ParseState, call: &Call, token: usize) {
        if let Some(word) =
            call.builtin.as_deref().filter(|_| !call.is_failure).and_then(Builtin::as_operator)
        {
            let mut after = ParseState { top: call.base + 1, ticks: 0, ..state.clone() };
            after.end_call(call);
            self.emit_with_exit(Op::Overload { first: call.first, ticks: state.ticks, word }, after, token);
        }
    }

    /// Accepts the newest value as the next argument of the innermost call.
    pub(super) fn take_argument(
        &mut self,
        mut state: ParseState,
        token: usize,
        call: &Call,
        is_failure: bool,
    ) -> ParseState {
        if call.is_starred {
            self.swap_newest(&mut state);
        }
        if call.is_starred || is_failure {
            state.close();
            state.open(
                token,
                Waiter::Call(Call { is_starred: false, is_failure, ..call.clone() }),
                call.level,
            );
        }
        ParseState { step: Step::Arguments, ..state }
    }

    pub(super) fn arguments(&mut self, mut state: ParseState) -> Next {
        let open = state.open.clone()?;
        let Waiter::Call(call) = &open.waiter else { return bug!("arguments are read for no call").or(None) };
        let is_injected = call.shape == Shape::Function(0);
        while state.top > call.first + call.shape.arity().max(is_injected.into()) {
            self.discard(&mut state);
        }
        state = match self.inline(state, open.token, call) {
            Ok(next) => return next,
            Err(state) => state,
        };
        if state.top < call.first + call.shape.arity() {
            return Some(ParseState { step: Step::Head, ..state });
        }
        self.load_promises(&mut state);
        self.allow_overload(&state, call, open.token);
        self.try_edit(&state, call);
        let (to, first, count, is_failure, ticks) =
            (call.base, call.first, state.top - call.first, call.is_failure, state.ticks);
        let word = self.token(&state, open.token).and_then(|token| token.as_any_word().cloned());
        // The word may be another name for such a built-in.
        let held = call.builtin.clone().or_else(|| match self.machine.lookup(word.as_ref()?)? {
            Value::Builtin(builtin) => Some(builtin),
            _ => None,
        });
        let name = held.as_ref().map(|builtin| &*builtin.name).or(word.as_ref().map(Word::name));
        let statement =
            name.filter(|name| is_writer(name)).map(|name| self.statement_so_far(&state, replaces(name)));
        if self.version.key.call_key.is_plain()
            && statement.is_none()
            && !matches!(call.shape, Shape::Function(_))
        {
            self.emit(Op::TraceArguments { first, count });
        }
        let op = match (call.builtin.as_deref().and_then(Body::direct), call.shape) {
            (Some(&Declaration { entry, .. }), _) if let Some(statement) = statement.clone() => {
                Op::CallWriter { entry, first, count: count as u8, is_failure, ticks, statement }
            }
            (Some(&Declaration { entry, takes_machine: needs_context, .. }), _) => {
                Op::CallBuiltin { entry, first, count: count as u8, is_failure, needs_context, ticks }
            }
            (None, Shape::Function(_)) => Op::CallFunction { to, count, first: (first - to) as u8, ticks },
            (None, _) => Op::CallNative { to, count, is_failure, ticks, statement },
        };
        state.end_call(call);
        self.emit_call(op, &mut state, to, open.token).builtin.clone_from(&call.builtin);
        Some(state)
    }
}

impl ParseState {
    /// Closes the innermost call, so that links follow.
    pub(super) fn end_call(&mut self, call: &Call) {
        self.close();
        self.step = Step::Links { is_failure: false, after_dot: call.after_dot };
    }
}
