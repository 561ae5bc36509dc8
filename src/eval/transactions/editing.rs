//! The one write path.
//!
//! A word that changes a context, a ref or a matrix names the [`Place`], and [`Machine::edit`] sees to all the rest: the
//! running code's rights, other tasks' transactions, and the store that keeps it. Compiled code and the commonest words
//! write directly only where the owner has no mark, which tells that none of this applies.

use std::rc::Rc;

use super::reads::Places;
use super::stores::OpenStore;
use super::{Reading, Scope, Transaction};
use crate::budget::clock;
use crate::eval::tasks::Errand;
use crate::eval::{Machine, Outcome, failure, wrong_type};
use crate::value::{Context, Value, Word};

/// What a change is made to.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    /// An own word of a context, bound or not.
    Word(&'a Context, &'a Word),
    /// A context's parent, docstring or kind.
    Head(&'a Context),
    /// What a ref or a matrix holds.
    Contents(&'a Value),
}

impl<'a> Place<'a> {
    pub(super) fn part(self) -> Value {
        match self {
            Self::Word(context, _) | Self::Head(context) => context.clone().into(),
            Self::Contents(part) => part.clone(),
        }
    }

    pub(super) fn word(self) -> Option<&'a Word> {
        if let Self::Word(_, word) = self { Some(word) } else { None }
    }
}

/// The target of a bang-function that reads it before it changes it. See [`Machine::hold`].
pub struct Held(Value);

impl Held {
    /// What the target holds now.
    pub fn contents(&self, m: &Machine) -> Outcome {
        match &self.0 {
            Value::Ref(cell) => Ok(cell.get()),
            Value::Word(word) => {
                m.lookup(word).map(Value::into_plain).ok_or_else(|| failure!("`{word}` is not bound"))
            }
            other => Err(wrong_type("target", "ref or word", other)),
        }
    }

    pub fn as_value(&self) -> &Value {
        &self.0
    }

    /// The target, for the change that comes next. If that must wait, it fails where the contents have changed.
    pub fn for_change(self, m: &mut Machine) -> Value {
        m.reading = Some(Reading::Target);
        self.0
    }
}

impl Machine<'_> {
    /// Has `change` change a place, once no other task's transaction stands in the way. If a store keeps the place, the
    /// change is committed, or else it is undone and fails. `change` must run no script code, and must leave the place as
    /// it was if it fails.
    pub fn edit<R>(&mut self, place: Place<'_>, change: impl FnOnce(&mut Self) -> Outcome<R>) -> Outcome<R> {
        self.require_right_to(place)?;
        let part = place.part();
        if !part.is_guarded() && self.transactions.plain.holders_of(&part).is_empty() {
            return change(self);
        }
        self.with_access(place, |m| {
            for snapshot in m.transactions.plain.holders_of(&part) {
                snapshot.will_change(&part)?;
            }
            let Some(store) = OpenStore::of(&part) else { return change(m) };
            store.opening.will_change(m, &part, place.word());
            let result = change(m)?;
            store.opening.has_changed(m, &part, place.word())?;
            Ok(result)
        })
    }

    /// Runs a bang-function that reads its target, and perhaps runs code, before it changes it. On a store all that is
    /// one transaction, so that no other task or process comes between.
    #[inline]
    pub fn hold<R>(&mut self, target: Value, body: impl FnOnce(&mut Self, Held) -> Outcome<R>) -> Outcome<R> {
        let guarded = match &target {
            _ if !self.has_stores() && !self.is_among_transactions() => None,
            Value::Word(word) => self.context().find(word, |holder, slot| {
                let cell = slot.peek(|held| matches!(held, Value::Ref(_)).then(|| held.clone()));
                cell.or_else(|| holder.owner().is_guarded().then(|| holder.clone().into()))
            }),
            Value::Ref(_) => Some(Some(target.clone())),
            _ => None,
        };
        let outcome = match guarded.flatten().filter(Value::is_guarded) {
            Some(part) => self.hold_guarded(&part, target, body),
            None => body(self, Held(target)),
        };
        self.reading = None;
        outcome
    }

    #[cold]
    fn hold_guarded<R>(
        &mut self,
        part: &Value,
        target: Value,
        body: impl FnOnce(&mut Self, Held) -> Outcome<R>,
    ) -> Outcome<R> {
        let place = match (part, &target) {
            (Value::Context(holder), Value::Word(word)) => Place::Word(holder, word),
            _ => Place::Contents(part),
        };
        self.require_right_to(place)?;
        // The word's block has not run yet, and so has read nothing.
        self.reading = self.reading.take().map(Reading::without_blocks);
        self.with_access(place, |m| body(m, Held(target.clone())))
    }

    /// Runs `body` as one transaction on a context: on the store that keeps it, if one does.
    pub fn transaction(&mut self, context: &Context, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let (part, since) = (Value::from(context.clone()), clock::now());
        while let Some(store) = OpenStore::of(&part) {
            self.require_ownership(store.context.owner())?;
            let begin = |m: &mut Self| store.opening.clone().begin(m, since).map(Some);
            let transaction = self.open_transaction(store.opening.gate(), Scope::Block, begin)?;
            if store.still_has(&part) {
                self.forget_stale_reads();
                return self.complete(&transaction, body);
            }
            self.roll_back(&transaction);
        }
        if self.require_ownership(context.owner()).is_ok() {
            self.plain_transaction(context, body)
        } else {
            self.guest_transaction(context, body)
        }
    }

    fn require_right_to(&self, place: Place<'_>) -> Outcome<()> {
        match place {
            // A word may be open to sandboxes, and whoever binds a new one asks for the context.
            Place::Word(context, word) if self.owner().is_sandbox() && context.slot(word).is_some() => {
                if self.owner().has_rights_over(context.owner()) {
                    Ok(())
                } else {
                    self.writable(context, word).map(drop)
                }
            }
            Place::Word(..) => Ok(()),
            Place::Head(context) => self.require_ownership(context.owner()),
            Place::Contents(Value::Ref(cell)) => self.require_ownership(cell.owner()),
            Place::Contents(Value::Array(matrix)) => self.require_having_made(&matrix.charge),
            Place::Contents(other) => Err(wrong_type("target", "ref or matrix", other)),
        }
    }

    /// Runs `body` once the running task may change a place, as a transaction if a store keeps it.
    pub(super) fn with_access<R>(
        &mut self,
        place: Place<'_>,
        body: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        match self.gain_access(place)? {
            Some((transaction, _store)) => self.complete(&transaction, body),
            None => body(self),
        }
    }

    /// Waits for every gate that guards a place. Fails if what the statement has read has changed meanwhile, since the
    /// value that it is about to write would then be out of date.
    #[inline(never)]
    fn gain_access(&mut self, place: Place<'_>) -> Outcome<Option<(Rc<Transaction>, OpenStore)>> {
        let (part, reading, since) = (place.part(), self.reading.take(), clock::now());
        let has_read_target =
            reading.as_ref().is_some_and(Reading::replaces_with_computed) && self.trace.has_read(place);
        let named = |m: &Self| {
            let mut named = Places::read_for(m, reading.as_ref(), place);
            if has_read_target {
                named.note(part.clone(), place.word());
            }
            named
        };
        let mut reads = None;
        loop {
            let store = OpenStore::of(&part);
            let gate_of_store = store.as_ref().map(|store| store.opening.gate().clone());
            if let Some(gate) =
                self.gate_that_bars(&part).or(gate_of_store.filter(|it| !self.is_admitted_by(it)))
            {
                reads.get_or_insert_with(|| named(self).read());
                self.pass(&gate, Errand::Pass)?;
                continue;
            }
            reads.take().map_or(Ok(()), |reads| reads.require_unchanged())?;
            self.require_no_stale_read(place, reading.as_ref())?;
            let Some(store) = store else { return Ok(None) };
            let transaction = self.open_transaction(store.opening.gate(), Scope::Statement, |m| {
                // Against other processes, only the update that would be lost is refused.
                let target = reading
                    .as_ref()
                    .filter(|_| !store.opening.is_locked())
                    .map(|_| Places::only(place).read());
                let work = store.opening.clone().begin(m, since)?;
                match target.map(|target| target.require_unchanged()) {
                    Some(Err(conflict)) if named(m).has(place) => {
                        work.roll_back(m);
                        Err(conflict)
                    }
                    _ => Ok(Some(work)),
                }
            })?;
            if store.still_has(&part) && self.gate_that_bars(&part).is_none() {
                return Ok(Some((transaction, store)));
            }
            self.roll_back(&transaction);
        }
    }
}
