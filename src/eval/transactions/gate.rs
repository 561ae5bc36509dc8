//! A gate, and the transactions that are open on it.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use super::Participant;
use crate::eval::tasks::{Activity, Visitors};
use crate::eval::{Machine, Outcome, PostponedWarning};

/// What a gate guards.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Context,
    #[cfg_attr(not(feature = "storage"), allow(dead_code, reason = "this build has none"))]
    Store,
    #[cfg_attr(
        not(any(feature = "postgres", feature = "sqlite")),
        allow(dead_code, reason = "this build has none")
    )]
    Database,
}

impl Subject {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Context => "context",
            Self::Store => "store",
            Self::Database => "database",
        }
    }
}

/// How long a transaction lasts.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// For one change, or one call with SQL.
    Statement,
    /// While the value of a leading mod-word is evaluated. It only keeps others out, and has nothing to undo.
    Claim,
    /// For the block of `atomically` or `Transaction`.
    Block,
    /// From SQL's `begin` to its `commit` or `rollback`, or to the end of the task.
    Bare,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Open,
    /// Its commit is under way, so that not even the tasks inside it are admitted.
    Committing,
    Abandoned,
    Committed,
    RolledBack,
}

/// What one transaction has done to its subject.
pub trait Work {
    /// Makes the changes part of the transaction around this one, or else final. If it fails, [`Self::roll_back`] follows.
    fn commit(&self, _m: &mut Machine) -> Outcome<()> {
        Ok(())
    }

    /// It must not wait, and must run no script code.
    fn roll_back(&self, _m: &mut Machine) {}

    /// Takes the changes out of memory while outsiders run, or puts them back. The two alternate.
    fn set_hidden(&self, _m: &mut Machine, _is_hidden: bool) {}
}

pub struct Gate {
    pub subject: Subject,
    /// The innermost last.
    pub(super) open: RefCell<Vec<Rc<Transaction>>>,
    #[cfg_attr(not(feature = "tasks"), allow(dead_code, reason = "only tasks wait"))]
    pub(in crate::eval) visitors: Visitors,
    /// Whether outsiders have had a turn during the transaction that has ended last.
    pub(super) was_held_long: Cell<bool>,
}

pub struct Transaction {
    pub gate: Rc<Gate>,
    /// Its place among all that the engine has opened.
    pub(in crate::eval) number: u64,
    pub(super) scope: Cell<Scope>,
    pub(super) state: Cell<State>,
    /// Whether it cannot commit, though its tasks still take it for open: the database has rolled it back unasked, or the
    /// one around it has been rolled back.
    pub(super) is_lost: Cell<bool>,
    pub(in crate::eval) owner: RefCell<Rc<Participant>>,
    /// All that are inside it, and perhaps some that have ended.
    pub(in crate::eval) members: RefCell<Vec<Weak<Participant>>>,
    /// Whether an outsider has been let in.
    pub(in crate::eval) is_breached: Cell<bool>,
    pub(super) has_been_hidden: Cell<bool>,
    /// None until it has begun, and after its end.
    pub(super) work: RefCell<Option<Rc<dyn Work>>>,
    /// Has the place of a bare transaction's `begin`.
    pub(super) unfinished: Cell<Option<PostponedWarning>>,
    #[cfg_attr(not(feature = "tasks"), allow(dead_code, reason = "only a task that waits asks"))]
    pub(in crate::eval) activity: Activity,
}

impl Gate {
    pub fn new(subject: Subject) -> Rc<Self> {
        Rc::new(Self {
            subject,
            open: RefCell::default(),
            visitors: Visitors::default(),
            was_held_long: Cell::new(false),
        })
    }

    pub fn innermost(&self) -> Option<Rc<Transaction>> {
        self.open.borrow().last().cloned()
    }

    pub fn open_transactions(&self) -> Vec<Rc<Transaction>> {
        self.open.borrow().clone()
    }

    /// Whether a transaction of that scope is open.
    pub fn has(&self, scope: Scope) -> bool {
        self.open.borrow().iter().any(|transaction| transaction.scope() == scope)
    }

    /// Whether a task can go on without waiting for another's transaction.
    pub(in crate::eval) fn admits(&self, participant: &Participant) -> bool {
        self.blocker().is_none_or(|it| it.is_open() && participant.is_inside(&it))
    }

    /// The innermost transaction that others must wait for. The task that comes next rolls back any that has been
    /// abandoned. One that is lost on a plain context is hidden from them to its end, and then changes nothing.
    pub(in crate::eval) fn blocker(&self) -> Option<Rc<Transaction>> {
        let is_harmless =
            |it: &Transaction| it.is_abandoned() || self.subject == Subject::Context && it.is_lost.get();
        self.open.borrow().iter().rfind(|transaction| !is_harmless(transaction)).cloned()
    }

    /// Whether all that is done on it now will be rolled back.
    pub fn is_doomed(&self) -> bool {
        self.open.borrow().iter().any(|it| it.is_doomed())
    }

    /// Ends the transactions that the subject has ended by itself, as SQL's `commit` or closing does.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub fn end_bare(&self) {
        for transaction in self.open_transactions().iter().filter(|it| it.scope() == Scope::Bare) {
            transaction.leave_gate(State::Committed);
        }
    }

    /// Lets the next statement go ahead of the tasks that have waited for the last one.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub fn let_statement_follow(&self) {
        self.was_held_long.set(false);
    }

    /// Notes that the subject has rolled back all that is open.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub fn lose_all(&self) {
        for transaction in self.open.borrow().iter().filter(|it| it.scope() != Scope::Statement) {
            transaction.is_lost.set(true);
        }
    }
}

impl Transaction {
    pub fn scope(&self) -> Scope {
        self.scope.get()
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.state.get(), State::Committed | State::RolledBack)
    }

    pub(in crate::eval) fn is_open(&self) -> bool {
        self.state.get() == State::Open
    }

    pub(in crate::eval) fn is_abandoned(&self) -> bool {
        self.state.get() == State::Abandoned
    }

    pub(super) fn is_doomed(&self) -> bool {
        self.is_abandoned() || self.is_lost.get()
    }

    pub(in crate::eval) fn is_innermost(self: &Rc<Self>) -> bool {
        self.gate.open.borrow().last().is_some_and(|innermost| Rc::ptr_eq(innermost, self))
    }

    /// The transactions on its gate from the outermost to itself.
    pub(super) fn with_those_around(&self) -> Vec<Rc<Self>> {
        self.gate.open.borrow().iter().filter(|it| it.number <= self.number).cloned().collect()
    }

    /// Makes those that are open inside it fail, since they have seen what is about to be rolled back.
    pub(super) fn lose_those_inside(self: &Rc<Self>) {
        let open = self.gate.open_transactions();
        for inner in open.iter().filter(|it| it.number > self.number && it.owner.borrow().is_inside(self)) {
            if inner.scope() == Scope::Claim { &inner.is_breached } else { &inner.is_lost }.set(true);
        }
    }

    pub(super) fn work(&self) -> Option<Rc<dyn Work>> {
        self.work.borrow().clone()
    }

    /// The last step of every ending.
    pub(super) fn leave_gate(self: &Rc<Self>, state: State) {
        self.state.set(state);
        self.gate.was_held_long.set(self.has_been_hidden.get());
        let mut open = self.gate.open.borrow_mut();
        if let Some(place) = open.iter().rposition(|it| Rc::ptr_eq(it, self)) {
            open.remove(place);
        }
        drop(open);
        self.members.take();
        self.owner.borrow().forget_ended();
        self.work.take();
        if let Some(warning) = self.unfinished.take() {
            warning.withdraw();
        }
        self.gate.wake_next();
    }
}
