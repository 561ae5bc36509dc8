//! Heads, links and bindings: the grammar of one expression.

use super::code::{Op, Operand, Shape};
use super::state::{ParseState, Source, Step, Waiter};
use super::version::VersionKey;
use super::{Compiler, Next};
use crate::bug::bug;
use crate::eval::transactions::LeadingModWord;
use crate::syntax::grammar::{self, Level};
use crate::value::{Form, PathMode, Site, Value, Word};

impl Compiler<'_> {
    pub(super) fn head(&mut self, mut state: ParseState) -> Next {
        let index = state.at;
        let Some(token) = self.token(&state, index) else {
            return self.missing_value(state, "the block ends");
        };
        state.at += 1;
        let call = |given| Step::Callee { token: index, given, is_failure: false };
        match &token {
            Value::Word(word) if grammar::begins_store(&self.reading(&state)[index..]) => {
                self.promise(&mut state, Source::Constant(word.text().clone().into()), None);
                state.open(state.at, Waiter::StringOperator(2), Level::Full);
                state.at += 1;
            }
            Value::Word(_) | Value::Builtin(_) | Value::Partial(_) => state.step = call(0),
            Value::Path(path) => match path.mode {
                PathMode::Plain => state.step = call(0),
                PathMode::Get => self.get(&mut state, token.clone(), index),
                PathMode::Op | PathMode::Pipe => return self.stray_link(state, index),
            },
            Value::Token(marked) => match marked.form {
                Form::Mod if self.version.key.layout == VersionKey::BY_NAME => {
                    return Some(self.claim(state, &marked.word, index));
                }
                Form::Set | Form::Mod => state.open(index, Waiter::Binding, Level::Full),
                Form::Get => self.get(&mut state, marked.word.clone().into(), index),
                Form::Lit => return self.give(state, marked.word.clone().into()),
                Form::Op | Form::Dot | Form::Pipe => return self.stray_link(state, index),
                Form::Key => {
                    self.promise(&mut state, Source::Constant(marked.word.text().clone().into()), None);
                    state.step = call(1);
                }
                Form::Expand => state.open(index, Waiter::StringOperator(1), Level::Single),
                Form::Store => {
                    let message = "`#=` must follow a plain word".to_owned();
                    return self.raise(
                        state,
                        index,
                        message,
                        "the word on its left is the key: `name #= \"Ada\"`",
                    );
                }
                Form::LeftSet | Form::LeftMod | Form::Kind | Form::ClosingTag => {
                    return self.give(state, token);
                }
            },
            Value::Block(block) => return self.bracket(state, block, index),
            Value::Comma if state.open.is_some() => return self.missing_value(state, "a comma follows"),
            Value::Comma => {
                let help = "a comma ends a statement; it cannot begin one, and `[ ]` takes none";
                return self.raise(state, index, "a comma stands where a value is due".to_owned(), help);
            }
            Value::Error(error) => {
                return self.raise(
                    state,
                    index,
                    format!("an error value stands in the code: {}", error.message),
                    "",
                );
            }
            _ => return self.give(state, token),
        }
        Some(state)
    }

    /// A leading mod-word where the context may be guarded. Code for a guarded context always goes by names.
    fn claim(&mut self, mut state: ParseState, word: &Word, token: usize) -> ParseState {
        let leading = LeadingModWord::new(word.clone(), &self.reading(&state)[state.at..]);
        self.load_promises(&mut state);
        let to = self.push(&mut state);
        state.open(token, Waiter::Claim(leading.clone()), Level::Full);
        self.emit_with_exit(Op::Claim { to, leading }, state.clone(), token);
        state
    }

    fn get(&mut self, state: &mut ParseState, name: Value, token: usize) {
        self.load_promises(state);
        // Its exit starts again at the token.
        self.watch_lookup(&mut ParseState { at: token, ..state.clone() }, token);
        let op = match (self.push(state), name) {
            (to, Value::Word(word)) => Op::GetWord { to, site: Site::new(word) },
            (to, path) => Op::Get { to, name: self.constant(path) },
        };
        state.step = Step::VALUE;
        self.emit_with_exit(op, state.clone(), token);
    }

    /// How a token is written, for a message.
    fn spelling(&self, state: &ParseState, token: usize) -> String {
        self.token(state, token)
            .and_then(|token| token.molded().ok())
            .map(|text| text.to_string())
            .unwrap_or_default()
    }

    fn stray_link(&mut self, state: ParseState, token: usize) -> Next {
        let link = self.spelling(&state, token);
        if state.open.is_some() {
            return self.missing_value(state, &format!("`{link}` follows"));
        }
        let help = "it takes the value before it, or at the start of a block the value that is injected";
        self.raise(state, token, format!("`{link}` has no value on its left"), help)
    }

    fn missing_value(&mut self, state: ParseState, instead: &str) -> Next {
        let token = state.open.as_ref().map_or(state.at.saturating_sub(1), |open| open.token);
        let waiter = self.spelling(&state, token);
        let message = match state.open.as_ref().map(|open| &open.waiter) {
            Some(Waiter::Call(call)) => {
                let (arity, given) = (call.shape.arity(), state.top - call.first);
                let plural = if arity == 1 { "" } else { "s" };
                format!(
                    "`{waiter}` is missing an argument: it takes {arity} argument{plural} and has {given} when {instead}"
                )
            }
            _ => format!("`{waiter}` is missing a value: {instead}"),
        };
        self.raise(state, token, message, "")
    }

    /// Whether an expression at `level` takes the token at `index` as a link.
    pub(super) fn takes_link(&self, state: &ParseState, index: usize, level: Level) -> bool {
        self.reading(state).get(index).is_some_and(|token| level.takes(token))
    }

    pub(super) fn links(&mut self, mut state: ParseState, is_failure: bool, after_dot: bool) -> Next {
        let (token, level) = (state.at, state.level());
        let Some(link) = self.token(&state, token).filter(|link| level.continues_with(link, after_dot))
        else {
            return self.end_expression(state, is_failure);
        };
        state.at += 1;
        state.step = match grammar::binds_left(&link) {
            true if is_failure => return self.escalate(state, token),
            true => Step::Bind { token, is_claimed: false },
            false => Step::Callee { token, given: 1, is_failure },
        };
        Some(state)
    }

    /// Makes an error of the newest value, a failure that reached `token` unhandled.
    pub(super) fn escalate(&mut self, state: ParseState, token: usize) -> Next {
        self.end_with(Op::Escalate(state.top - 1), state, token)
    }

    /// Hands the value of a finished expression to what waits for it.
    fn end_expression(&mut self, mut state: ParseState, is_failure: bool) -> Next {
        self.note_previous(&mut state);
        let Some(open) = state.open.clone() else { return self.end_statement(state, is_failure) };
        let token = open.token;
        if let Waiter::Call(call) = &open.waiter {
            let position = if call.is_starred { 1 } else { state.top - call.first };
            return match call.shape {
                Shape::Function(arity) if is_failure && position == arity => {
                    state.close();
                    self.settle(&mut state, call.base);
                    Some(ParseState { step: Step::Links { is_failure, after_dot: call.after_dot }, ..state })
                }
                shape if is_failure && !(matches!(shape, Shape::Handler(_)) && position == 1) => {
                    self.escalate(state, token)
                }
                _ => Some(self.take_argument(state, token, call, is_failure)),
            };
        }
        state.close();
        state.step = match open.waiter {
            Waiter::Binding if is_failure => Step::FAILURE,
            Waiter::Claim(_) if is_failure => {
                let claim = state.top - 2;
                self.settle(&mut state, claim);
                Step::FAILURE
            }
            Waiter::Claim(ref leading) => {
                leading.set_len(state.at - token - 1);
                Step::Bind { token, is_claimed: true }
            }
            _ if is_failure => return self.escalate(state, token),
            Waiter::StringOperator(given) => Step::Callee { token, given, is_failure },
            Waiter::Receiver { is_starred } => {
                if is_starred {
                    self.swap_newest(&mut state);
                }
                Step::Method { token, given: 1 + u8::from(is_starred) }
            }
            _ => Step::Bind { token, is_claimed: false },
        };
        Some(state)
    }

    pub(super) fn swap_newest(&mut self, state: &mut ParseState) {
        self.load_promises(state);
        self.emit(Op::Swap(state.top - 2));
    }

    /// Keeps the newest value for a `.( )` or `.[ ]` that may follow.
    pub(super) fn note_previous(&mut self, state: &mut ParseState) {
        if let Some(to) = state.arm().previous {
            self.load_promises(state);
            self.emit(Op::Copy { to, from: Operand::register(state.top - 1) });
        }
    }

    pub(super) fn bind(&mut self, mut state: ParseState, token: usize, is_claimed: bool) -> Next {
        let Some(Value::Token(marked)) = self.token(&state, token) else {
            return bug!("a binding has no word").or(None);
        };
        let (word, is_set) = (marked.word.clone(), matches!(marked.form, Form::Set | Form::LeftSet));
        let Some(slot) = self.slot_for_binding(&word).filter(|_| self.may_speculate(&state) && !is_claimed)
        else {
            self.load_promises(&mut state);
            state.step = Step::VALUE;
            let op = Op::Bind {
                from: state.top - 1,
                is_set,
                is_claimed,
                word,
                statement: self.statement_so_far(&state, !is_set),
            };
            state.top -= u32::from(is_claimed);
            self.emit_with_exit(op, state.clone(), token);
            return Some(state);
        };
        let local = self.local(slot);
        if !is_set
            && state.promise.is_none()
            && let Some(result) = self.producer(&state).and_then(Op::result_mut)
        {
            *result = local;
            self.forget(&mut state);
        } else {
            let (from, restart) = self.pop_for_effect(&mut state);
            let op =
                if is_set { Op::Set { slot, from, is_variable: false } } else { Op::Modify { slot, from } };
            self.emit_with_exit(op, restart, token);
        }
        self.promise(&mut state, Source::Local(slot), None);
        Some(ParseState { step: Step::VALUE, ..state })
    }
}
