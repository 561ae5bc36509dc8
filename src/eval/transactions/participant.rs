//! A task, as far as transactions are concerned.

use std::cell::{Cell, Ref, RefCell};
use std::rc::{Rc, Weak};

use super::Transaction;
use crate::eval::tasks::Presence;

/// Each machine has one. That of the host's machine lasts from call to call, as a transaction of the host's does.
#[derive(Default)]
pub struct Participant {
    /// The transactions that it is inside, in the order of opening, and perhaps some that have ended.
    inside: RefCell<Vec<Rc<Transaction>>>,
    /// Who gets a bare transaction that it leaves open. A request has nobody.
    #[cfg_attr(not(feature = "tasks"), allow(dead_code, reason = "only a task has one"))]
    pub(super) starter: Weak<Self>,
    pub(super) has_ended: Cell<bool>,
    /// Whether a transaction that it was inside has been rolled back by another task.
    pub(super) has_lost_transaction: Cell<bool>,
    #[cfg_attr(not(feature = "tasks"), allow(dead_code, reason = "only a task that waits asks"))]
    pub(in crate::eval) presence: Presence,
}

impl Participant {
    /// That of a task which this one starts now.
    #[cfg(feature = "tasks")]
    pub(in crate::eval) fn child(self: &Rc<Self>, presence: Presence) -> Rc<Self> {
        let child = Rc::new(Self { starter: Rc::downgrade(self), presence, ..Self::default() });
        for transaction in self.transactions().iter() {
            child.join(transaction);
        }
        child
    }

    /// That of a request, which is inside no transaction, whoever serves it.
    #[cfg(feature = "server")]
    pub(in crate::eval) fn outsider(presence: Presence) -> Rc<Self> {
        Rc::new(Self { presence, ..Self::default() })
    }

    #[inline]
    pub(in crate::eval) fn is_in_none(&self) -> bool {
        self.inside.borrow().is_empty()
    }

    pub(in crate::eval) fn is_inside(&self, transaction: &Rc<Transaction>) -> bool {
        self.inside.borrow().iter().rev().any(|own| Rc::ptr_eq(own, transaction))
    }

    /// The open transactions that it is inside, in the order of opening.
    pub(in crate::eval) fn transactions(&self) -> Ref<'_, Vec<Rc<Transaction>>> {
        self.inside.borrow_mut().retain(|transaction| !transaction.has_ended());
        self.inside.borrow()
    }

    pub(in crate::eval) fn join(self: &Rc<Self>, transaction: &Rc<Transaction>) {
        let mut inside = self.inside.borrow_mut();
        let Err(place) = inside.binary_search_by_key(&transaction.number, |own| own.number) else { return };
        inside.insert(place, transaction.clone());
        let mut members = transaction.members.borrow_mut();
        if members.len() == members.capacity() {
            members.retain(|member| member.upgrade().is_some_and(|member| !member.has_ended.get()));
            let len = members.len();
            members.reserve(len);
        }
        members.push(Rc::downgrade(self));
    }

    /// Makes it an outsider to the transactions that `is_left` picks.
    pub(super) fn leave(&self, is_left: impl Fn(&Rc<Transaction>) -> bool) {
        self.inside.borrow_mut().retain(|transaction| !is_left(transaction));
    }

    /// A transaction holds its owner, so the owner must let go of it.
    pub(super) fn forget_ended(&self) {
        self.leave(|transaction| transaction.has_ended());
    }

    /// Whether it is inside a transaction that is still open inside this one.
    pub(super) fn is_deeper_in(&self, outer: &Transaction) -> bool {
        let is_deeper =
            |own: &Rc<Transaction>| own.number > outer.number && Rc::ptr_eq(&own.gate, &outer.gate);
        self.inside.borrow().iter().any(|own| is_deeper(own) && !own.has_ended() && !own.is_abandoned())
    }
}
