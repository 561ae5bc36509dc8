//! Opening a transaction, and the ways in which it ends.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::{Rc, Weak};

use super::gate::State;
use super::{Gate, Participant, Scope, Subject, Transaction, Work};
use crate::eval::tasks::{Activity, Errand};
use crate::eval::{Attempt, Machine, Outcome, Signal, Stop, failure};

impl Machine<'_> {
    /// Whether the running task can go on without waiting for another's transaction.
    pub fn is_admitted_by(&self, gate: &Gate) -> bool {
        gate.admits(&self.participant)
    }

    /// Whether the running task is inside any that could be rolled back.
    #[cfg(feature = "tasks")]
    pub fn is_in_transaction(&self) -> bool {
        self.participant.transactions().iter().any(|it| it.scope() != Scope::Claim)
    }

    /// Waits until the gate admits the running task.
    pub(super) fn pass(&mut self, gate: &Rc<Gate>, errand: Errand) -> Outcome<()> {
        if self.participant.has_lost_transaction.get() {
            // What a cancelled task has begun inside a transaction must not be finished outside it.
            self.stop_if_asked()?;
        }
        if self.fuel.is_tracing && !self.is_admitted_by(gate) {
            self.keeping_trace(|m| m.wait_at(gate, errand))?;
        } else {
            self.wait_at(gate, errand)?;
        }
        self.roll_back_abandoned();
        Ok(())
    }

    /// Waits for the gate, and opens a transaction inside those that are open there. `begin` may wait too. It runs
    /// while the gate admits no other task.
    pub fn open_transaction(
        &mut self,
        gate: &Rc<Gate>,
        scope: Scope,
        begin: impl FnOnce(&mut Self) -> Outcome<Option<Rc<dyn Work>>>,
    ) -> Outcome<Rc<Transaction>> {
        // One change of a context is over at once, so it need not queue behind those that have just been woken. Nor does a
        // task lose a connection between two statements, unless others have had to wait for the first.
        let is_brief =
            scope == Scope::Statement && (gate.subject != Subject::Database || !gate.was_held_long.get());
        self.pass(gate, if is_brief { Errand::Pass } else { Errand::Hold })?;
        self.open_admitted(gate, scope, begin)
    }

    /// The same for a task that has just passed the gate.
    pub(super) fn open_admitted(
        &mut self,
        gate: &Rc<Gate>,
        scope: Scope,
        begin: impl FnOnce(&mut Self) -> Outcome<Option<Rc<dyn Work>>>,
    ) -> Outcome<Rc<Transaction>> {
        debug_assert!(self.is_admitted_by(gate), "nothing has run since the task passed the gate");
        self.transactions.opened += 1;
        let transaction = Rc::new(Transaction {
            gate: gate.clone(),
            number: self.transactions.opened,
            scope: Cell::new(Scope::Statement),
            state: Cell::new(State::Open),
            is_lost: Cell::new(false),
            owner: RefCell::new(self.participant.clone()),
            members: RefCell::default(),
            is_breached: Cell::new(false),
            has_been_hidden: Cell::new(false),
            work: RefCell::new(None),
            unfinished: Cell::new(None),
            activity: Activity::default(),
        });
        gate.open.borrow_mut().push(transaction.clone());
        self.participant.join(&transaction);
        self.note_shown(&transaction);
        let work = self.undoing_panic(&transaction, begin).inspect_err(|_| self.roll_back(&transaction))?;
        transaction.work.replace(work);
        transaction.scope.set(scope);
        Ok(transaction)
    }

    /// Runs `body` and then ends the transaction: it commits if `body` ends well, by a return too.
    pub fn complete<R>(
        &mut self,
        transaction: &Rc<Transaction>,
        body: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        let outcome = self.undoing_panic(transaction, body);
        if outcome.as_ref().is_err_and(|signal| !is_plain_return(signal)) {
            self.roll_back(transaction);
        } else {
            self.undoing_panic(transaction, |m| m.commit(transaction))
                .inspect_err(|_| self.roll_back(transaction))?;
        }
        outcome
    }

    pub fn undoing_panic<R>(
        &mut self,
        transaction: &Rc<Transaction>,
        body: impl FnOnce(&mut Self) -> R,
    ) -> R {
        catch_unwind(AssertUnwindSafe(|| body(self))).unwrap_or_else(|panic| {
            self.roll_back(transaction);
            resume_unwind(panic)
        })
    }

    fn commit(&mut self, transaction: &Rc<Transaction>) -> Outcome<()> {
        // On a plain context, the transaction that another task has open inside this one can simply outlive it.
        if transaction.gate.subject != Subject::Context && !transaction.is_innermost() {
            self.pass(&transaction.gate, Errand::Commit(Rc::downgrade(transaction)))?;
        }
        let is_part_of =
            |it: &Rc<Transaction>| it.gate.subject != Subject::Context || self.participant.is_inside(it);
        if transaction.with_those_around().iter().any(|it| it.is_doomed() && is_part_of(it)) {
            return Err(transaction.gate.doomed());
        }
        transaction.state.set(State::Committing);
        if let Some(work) = transaction.work() {
            work.commit(self)?;
        }
        transaction.leave_gate(State::Committed);
        self.roll_back_abandoned();
        Ok(())
    }

    /// Rolls a transaction back, now or as soon as other tasks have ended theirs inside it. Either way those fail, and
    /// the running task no longer sees its changes.
    pub fn roll_back(&mut self, transaction: &Rc<Transaction>) {
        if transaction.has_ended() {
            return;
        }
        transaction.state.set(State::Abandoned);
        self.transactions.abandoned.push(transaction.clone());
        for member in transaction.members.borrow().iter().filter_map(Weak::upgrade) {
            if !Rc::ptr_eq(&member, &self.participant) {
                member.has_lost_transaction.set(true);
            }
            if !member.is_deeper_in(transaction) {
                member.leave(|own| Rc::ptr_eq(own, transaction));
            }
        }
        self.roll_back_abandoned();
    }

    #[inline]
    pub(super) fn roll_back_abandoned(&mut self) {
        if self.transactions.abandoned.is_empty() {
            return;
        }
        // On a plain context, what is open inside keeps its changes apart, and so need not be waited for.
        let is_due = |it: &Rc<Transaction>| it.is_innermost() || it.gate.subject == Subject::Context;
        while let Some(place) = self.transactions.abandoned.iter().rposition(is_due) {
            let transaction = self.transactions.abandoned.remove(place);
            transaction.lose_those_inside();
            if let Some(work) = transaction.work() {
                self.show_for_rollback(&transaction);
                work.roll_back(self);
            }
            transaction.leave_gate(State::RolledBack);
        }
        self.transactions.abandoned.retain(|transaction| !transaction.has_ended());
        self.show_own_transactions();
    }

    /// Ends the transaction of a call with SQL, which has no work of its own.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub fn end_statement(&mut self, statement: &Rc<Transaction>) {
        statement.leave_gate(State::Committed);
        self.roll_back_abandoned();
    }

    /// Keeps the transaction of a call with SQL open after the call, because that SQL has said `begin`.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub fn keep_open(
        &mut self,
        statement: &Transaction,
        work: Rc<dyn Work>,
        place: crate::eval::PostponedWarning,
    ) {
        statement.scope.set(Scope::Bare);
        statement.work.replace(Some(work));
        statement.unfinished.set(Some(place));
    }

    /// Sees to the bare transactions of a task that is ending. If it ends well, its starter gets them.
    #[cfg(feature = "tasks")]
    pub fn leave_transactions(&mut self, has_ended_well: bool) -> Outcome<()> {
        let own = self.participant.clone();
        own.has_ended.set(true);
        // A claim that has ended with the task may have been all that kept one open.
        self.roll_back_abandoned();
        if own.is_in_none() {
            return Ok(());
        }
        let mut outcome = Ok(());
        for transaction in self.own_bare_transactions() {
            match own.starter.upgrade().filter(|starter| has_ended_well && !starter.has_ended.get()) {
                Some(starter) => {
                    starter.join(&transaction);
                    transaction.owner.replace(starter);
                    transaction.gate.wake_next();
                }
                None => {
                    outcome =
                        outcome.and(self.give_up(&transaction, own.presence.describe_end(has_ended_well)))
                }
            }
        }
        own.leave(|_| true);
        outcome
    }

    /// Sees to the transactions of a call from the host that is ending. Those that it leaves open are there for the
    /// next call, unless it has begun them and then failed. `opened` is how many there had been at its start.
    #[cold]
    pub(in crate::eval) fn end_call_in_transactions(&mut self, opened: u64, has_failed: bool) -> Outcome<()> {
        let mut outcome = Ok(());
        for transaction in self.own_bare_transactions().iter().filter(|it| has_failed && it.number > opened) {
            outcome = outcome.and(self.give_up(transaction, "the script has failed"));
        }
        self.forget_trace();
        // The next call must not be inside a transaction that this one has only been let into.
        let own = self.participant.clone();
        own.leave(|transaction| transaction.is_breached.get() && !is_owner(&own, transaction));
        self.show_own_transactions();
        outcome
    }

    /// Lets go of what the host has left open, because the engine is being dropped.
    pub(in crate::eval) fn roll_back_all(&mut self) {
        for transaction in self.own_bare_transactions() {
            self.roll_back(&transaction);
        }
        self.roll_back_abandoned();
    }

    fn own_bare_transactions(&self) -> Vec<Rc<Transaction>> {
        let is_own = |it: &&Rc<Transaction>| it.scope() == Scope::Bare && is_owner(&self.participant, it);
        self.participant.transactions().iter().filter(is_own).cloned().collect()
    }

    fn give_up(&mut self, transaction: &Rc<Transaction>, cause: &str) -> Outcome<()> {
        let place = transaction.unfinished.take();
        self.roll_back(transaction);
        let message = format!("the transaction that begins here is rolled back, because {cause}");
        let help = "`db .Transaction { }` commits or rolls back, however its block ends";
        place.map_or(Ok(()), |place| self.warn_instead_of(place, message, help))
    }
}

impl Gate {
    /// The failure of what is done inside a transaction that can no longer commit.
    pub fn doomed(&self) -> Signal {
        failure!("the transaction on this {} has been rolled back", self.subject.noun())
    }
}

fn is_owner(participant: &Rc<Participant>, transaction: &Transaction) -> bool {
    Rc::ptr_eq(participant, &transaction.owner.borrow())
}

fn is_plain_return(signal: &Signal) -> bool {
    matches!(signal.stop(), Stop::Return(Attempt { is_failure: false, .. }))
}
