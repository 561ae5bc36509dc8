//! The lock that a leading mod-word takes before it evaluates, so that `n:: n + 1` never loses an update.
//!
//! It is taken in a store, and in a plain context on which a transaction is open. `updates.rs` sees to other contexts.
//! A statement takes only as much as it needs. One that reads its own word holds the gate until it has written. One that
//! reads other guarded words only waits for it. One that reads none, such as `job:: jobs .Read`, holds up nobody.
//!
//! A claim lives in a register, so it ends with its statement however that ends.

use std::cell::Cell;
use std::rc::Rc;

use super::bar::Bar;
use super::gate::State;
use super::reads::{Places, Reads};
use super::statement::MAX_TOKENS;
use super::stores::OpenStore;
use super::{Place, Reading, Scope, Transaction, search};
use crate::budget::clock;
use crate::eval::tasks::Errand;
use crate::eval::{Attempt, Machine, Outcome, Stop, handles};
use crate::value::{Form, Native, Value, Word};

/// A mod-word at the start of an expression, and the tokens of its value.
pub struct LeadingModWord {
    pub word: Word,
    tokens: Box<[Value]>,
    /// Where the value ends depends on what its words hold. This is a guess until the compiler has come there.
    len: Cell<usize>,
}

impl LeadingModWord {
    /// `rest` is what its block holds after it.
    pub fn new(word: Word, rest: &[Value]) -> Rc<Self> {
        let tokens: Box<[Value]> = rest.iter().take(MAX_TOKENS).cloned().collect();
        let begins_statement = |token: &Value| {
            matches!(token, Value::Comma) || token.as_token(Form::Set).or(token.as_token(Form::Mod)).is_some()
        };
        let len = tokens.iter().position(begins_statement).unwrap_or(tokens.len());
        Rc::new(Self { word, tokens, len: Cell::new(len) })
    }

    pub fn set_len(&self, len: usize) {
        self.len.set(len.min(self.tokens.len()));
    }
}

struct Claim {
    transaction: Rc<Transaction>,
    /// What the word held, for the case that an outsider is let in.
    before: Reads,
    /// The store, with its count of commits from other processes. One can get in if the value commits a change.
    store: Option<(OpenStore, u64)>,
}

handles! { Claim: "claim" }

impl Claim {
    fn has_been_passed(&self) -> bool {
        self.transaction.is_breached.get()
            || self.store.as_ref().is_some_and(|(store, intakes)| store.opening.intakes() != *intakes)
    }

    fn may_have_to_wait(&self) -> bool {
        !self.transaction.is_innermost()
            || self.store.as_ref().is_some_and(|(store, _)| !store.opening.is_locked())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if !self.transaction.has_ended() {
            self.transaction.leave_gate(State::Committed);
        }
    }
}

impl Machine<'_> {
    /// Gives what [`Self::bind_claimed`] takes: the claim, void if none is needed, or the failure to get it. That has to
    /// wait there, since only the end of the statement is a place where a failure can stand.
    #[inline]
    pub(in crate::eval) fn claim(&mut self, leading: &LeadingModWord) -> Outcome {
        if !self.context().owner().is_guarded() || self.require_ownership(self.context().owner()).is_err() {
            return Ok(Value::Void);
        }
        Ok(Attempt::of(self.claim_guarded(leading))?.value)
    }

    #[inline(never)]
    fn claim_guarded(&mut self, leading: &LeadingModWord) -> Outcome {
        let (context, since) = (self.context().clone(), clock::now());
        let store = OpenStore::of(&context.clone().into());
        if !self.has_tasks()
            && store
                .as_ref()
                .is_some_and(|store| store.opening.is_locked() && self.is_admitted_by(store.opening.gate()))
        {
            return Ok(Value::Void);
        }
        let place = Place::Word(&context, &leading.word);
        let named = search::read_by(&context, &leading.tokens[..leading.len.get()], place);
        if named.is_empty() {
            return Ok(Value::Void);
        }
        let gate = match &store {
            Some(store) => store.opening.gate().clone(),
            None => self.transactions.plain.gate_of(&context),
        };
        if !named.has(place) {
            return self.pass(&gate, Errand::Pass).map(|()| Value::Void);
        }
        let transaction = self.open_transaction(&gate, Scope::Claim, |m| match &store {
            Some(store) => store.opening.clone().lock(m, since).map(Some),
            None => Ok(Some(Rc::new(Bar::on(&context)))),
        })?;
        let store = store.map(|store| {
            let intakes = store.opening.intakes();
            (store, intakes)
        });
        Ok(Native::new(Claim { transaction, before: Places::only(place).read(), store }, self.owner()).into())
    }

    /// The end of a leading mod-word's statement.
    pub(in crate::eval) fn bind_claimed(&mut self, claim: Value, word: &Word, value: Value) -> Outcome {
        let bind = |m: &mut Self| match &claim {
            Value::Error(refusal) => Err(Stop::Failure(refusal.clone()).into()),
            Value::Native(native) if let Some(claim) = native.get::<Claim>() => {
                if claim.has_been_passed() {
                    claim.before.require_unchanged()?;
                }
                m.reading = claim.may_have_to_wait().then_some(Reading::Target);
                let outcome = m.bind_token(word, value, false);
                m.reading = None;
                outcome
            }
            _ => m.bind_token(word, value, false),
        };
        let outcome = bind(self);
        drop(claim);
        self.roll_back_abandoned();
        outcome
    }
}
