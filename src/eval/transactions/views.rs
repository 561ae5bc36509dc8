//! Showing each task the changes of its own transactions, and no others.
//!
//! A transaction changes memory in place. When an outsider's turn begins, those changes are swapped for what was there
//! before, and they are swapped back for the next task that is inside. That takes time in proportion to a store's
//! changes or a plain context's words, and none at all between tasks that are inside the same transactions.
//!
//! Two transactions may have changed the same word, so they are hidden newest first, and shown oldest first.

use std::rc::Rc;

use super::{Subject, Transaction, Transactions};
use crate::eval::Machine;

impl Machine<'_> {
    /// To be called at the start of a turn.
    #[cfg(feature = "tasks")]
    #[inline]
    pub(in crate::eval) fn take_up_transactions(&mut self) {
        self.show_own_transactions();
        self.roll_back_abandoned();
    }

    /// Makes memory show what the running task should see. Its loans must be in force.
    #[inline]
    pub(in crate::eval) fn show_own_transactions(&mut self) {
        if self.is_among_transactions() {
            self.switch_view();
        }
    }

    #[inline]
    pub(in crate::eval) fn is_among_transactions(&self) -> bool {
        let Transactions { shown, hidden, .. } = &self.transactions;
        !shown.is_empty() || !hidden.is_empty() || !self.participant.is_in_none() || self.fuel.is_tracing
    }

    #[cold]
    fn switch_view(&mut self) {
        let own = self.participant.transactions().clone();
        self.show(own);
        self.set_tracing(!self.transactions.hidden.is_empty() || self.trace.has_stale_reads());
    }

    /// A new transaction has no changes yet, and is the newest.
    pub(super) fn note_shown(&mut self, transaction: &Rc<Transaction>) {
        let shown = &mut self.transactions.shown;
        while shown.pop_if(|it| it.has_ended()).is_some() {}
        shown.push(transaction.clone());
    }

    /// Any task may be the one to roll back an abandoned transaction, and must see it to do so, but none inside it.
    pub(super) fn show_for_rollback(&mut self, transaction: &Rc<Transaction>) {
        let is_shown = self.transactions.shown.iter().rev().any(|shown| Rc::ptr_eq(shown, transaction));
        if !is_shown || !transaction.is_innermost() {
            self.show(transaction.with_those_around());
        }
    }

    fn show(&mut self, wanted: Vec<Rc<Transaction>>) {
        let mut shown = std::mem::take(&mut self.transactions.shown);
        shown.retain(|transaction| !transaction.has_ended());
        let kept = shown.iter().zip(&wanted).take_while(|(shown, wanted)| Rc::ptr_eq(shown, wanted)).count();
        for work in shown[kept..].iter().rev().filter_map(|transaction| transaction.work()) {
            work.set_hidden(self, true);
        }
        for work in wanted[kept..].iter().filter_map(|transaction| transaction.work()) {
            work.set_hidden(self, false);
        }
        let hidden = &mut self.transactions.hidden;
        for transaction in shown.drain(kept..) {
            transaction.has_been_hidden.set(true);
            hidden.extend(Some(transaction).filter(|it| it.gate.subject != Subject::Database));
        }
        hidden.retain(|it| !it.has_ended() && !wanted[kept..].iter().any(|wanted| Rc::ptr_eq(wanted, it)));
        self.transactions.shown = wanted;
    }
}
