//! Waiting at the gate of a transaction.
//!
//! Visitors are served in the order in which they came, as far as the gate admits them. Only the first is woken, and it
//! wakes the next when it leaves the queue. A task that wants to hold the gate queues behind those that have been woken,
//! so a loop of transactions starves nobody.
//!
//! A visitor also wakes now and then by itself, to see whether its wait is hopeless. `stalls.rs` judges that.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::{Rc, Weak};
use std::time::Duration;

use super::stalls::Verdict;
use super::{Delivery, Task, Wait, Waiter};
use crate::budget::{Refusal, clock};
use crate::eval::transactions::{Gate, Participant, Scope, Subject, Transaction};
use crate::eval::{Machine, Outcome, Signal};

/// A visitor looks at its prospects soon after it has come, and then ever more rarely.
const FIRST_LOOK: Duration = Duration::from_millis(1);
const RAREST_LOOKS: Duration = Duration::from_millis(100);
/// In a long queue they are rarer still, or the looking would leave no time for anything else.
const BETWEEN_LOOKS_PER_VISITOR: Duration = Duration::from_micros(250);
/// How long a deferred block of the script waits for a task that is about to be cancelled anyway.
const PATIENCE_AT_END: Duration = Duration::from_millis(250);

/// The place in the order of arrival of a task that has only just come.
const NOT_QUEUED: u64 = u64::MAX;

/// What a task has come to a gate for.
pub enum Errand {
    /// To do something that is over before any other task runs.
    Pass,
    /// To open a transaction.
    Hold,
    /// To commit one, once nothing is open inside it.
    Commit(Weak<Transaction>),
}

/// The tasks that wait at a gate, by the order in which they came.
#[derive(Default)]
pub struct Visitors {
    queue: RefCell<BTreeMap<u64, Rc<Visitor>>>,
    /// Those of them that were inside one of the gate's transactions when they came.
    insiders: RefCell<BTreeMap<u64, Rc<Visitor>>>,
    arrivals: Cell<u64>,
}

pub struct Visitor {
    pub(super) gate: Rc<Gate>,
    pub(super) participant: Rc<Participant>,
    pub(super) errand: Errand,
    pub(super) arrival: u64,
    waiter: Cell<Option<Waiter>>,
    /// Set when no task at all can go on, and this visitor is the one to be let in.
    pub(super) is_chosen: Cell<bool>,
}

impl Errand {
    fn is_admitted(&self, gate: &Gate, participant: &Participant) -> bool {
        match self {
            Self::Pass | Self::Hold => gate.admits(participant),
            Self::Commit(own) => {
                let open = gate.open_transactions();
                let mut inner = open.iter().rev().take_while(|it| Rc::as_ptr(it) != own.as_ptr());
                // A claim that the task has been let past has nothing to commit.
                inner.all(|it| it.is_abandoned() || it.scope() == Scope::Claim && participant.is_inside(it))
            }
        }
    }
}

impl Visitor {
    pub(super) fn is_admitted(&self) -> bool {
        self.errand.is_admitted(&self.gate, &self.participant)
    }

    pub(super) fn wake(&self) {
        if let Some(waiter) = self.waiter.take().filter(|waiter| !waiter.is_void()) {
            waiter.wake(Delivery::default());
        }
    }
}

impl Gate {
    /// The first visitor that could go on.
    fn first_admitted(&self) -> Option<Rc<Visitor>> {
        let Some(innermost) = self.blocker() else {
            return self.visitors.queue.borrow().values().next().cloned();
        };
        // Many outsiders may be waiting while the transaction runs statement after statement, so they are not asked.
        // But its owner may have got it from a task that has ended, while waiting as an outsider.
        let owner = innermost.owner.borrow().presence.visitor.borrow().upgrade();
        let owner = owner.filter(|owner| std::ptr::eq(&*owner.gate, self) && owner.is_admitted());
        let insiders = self.visitors.insiders.borrow();
        let insider =
            (innermost.members.borrow().len() > 1).then(|| insiders.values().find(|it| it.is_admitted()));
        insider.flatten().cloned().into_iter().chain(owner).min_by_key(|visitor| visitor.arrival)
    }

    /// To be called whenever the gate may have come to admit somebody.
    pub(in crate::eval) fn wake_next(&self) {
        if let Some(visitor) = self.first_admitted() {
            visitor.wake();
        }
    }
}

impl Machine<'_> {
    /// Waits until a gate admits the running task. Where that would never be, the task is let in with a warning, or
    /// gets an error.
    #[inline]
    pub(in crate::eval) fn wait_at(&mut self, gate: &Rc<Gate>, errand: Errand) -> Outcome<()> {
        if self.may_go_through(gate, &errand, NOT_QUEUED) {
            return Ok(());
        }
        self.queue_at(gate, errand)
    }

    fn may_go_through(&self, gate: &Gate, errand: &Errand, arrival: u64) -> bool {
        let is_ahead =
            |visitor: Rc<Visitor>| visitor.arrival < arrival && self.can_wait_for(&visitor.participant);
        // One that has woken only to look at its prospects must not overtake.
        let keeps_order = matches!(errand, Errand::Hold) || arrival != NOT_QUEUED;
        errand.is_admitted(gate, &self.participant)
            && !(keeps_order && gate.first_admitted().is_some_and(is_ahead))
    }

    /// Whether a task that is ready would get its turn while the running one waited. A plain call stops all async ones.
    fn can_wait_for(&self, other: &Participant) -> bool {
        let (Some(own), Some(other)) = (&self.turn.task, other.presence.task()) else { return false };
        own.run.stepped.is_some() || Rc::ptr_eq(&own.run, &other.run)
    }

    #[cold]
    fn queue_at(&mut self, gate: &Rc<Gate>, errand: Errand) -> Outcome<()> {
        let arrival = gate.visitors.arrivals.replace(gate.visitors.arrivals.get() + 1);
        let visitor = Rc::new(Visitor {
            gate: gate.clone(),
            participant: self.participant.clone(),
            errand,
            arrival,
            waiter: Cell::new(None),
            is_chosen: Cell::new(false),
        });
        gate.visitors.queue.borrow_mut().insert(arrival, visitor.clone());
        if gate.open_transactions().iter().any(|it| self.participant.is_inside(it)) {
            gate.visitors.insiders.borrow_mut().insert(arrival, visitor.clone());
        }
        self.participant.presence.visitor.replace(Rc::downgrade(&visitor));
        let task = self.own_task();
        let outcome = self.wait_in_queue(&task, &visitor);
        self.participant.presence.visitor.take();
        self.participant.presence.is_looking_again.set(false);
        gate.visitors.queue.borrow_mut().remove(&arrival);
        gate.visitors.insiders.borrow_mut().remove(&arrival);
        gate.wake_next();
        outcome
    }

    fn wait_in_queue(&mut self, task: &Rc<Task>, visitor: &Rc<Visitor>) -> Outcome<()> {
        let (mut until_next_look, since) = (FIRST_LOOK, clock::now());
        while !self.may_go_through(&visitor.gate, &visitor.errand, visitor.arrival) {
            // Even at the end of the script a deferred block may wait here, since the holder is about to end too.
            self.stop_if_asked_or_overdue()?;
            if task.number == 0 && task.run.is_ending.get() && clock::now() >= since + PATIENCE_AT_END {
                cancel_holder(task, &visitor.gate);
            }
            match visitor.verdict() {
                Verdict::Wait => {}
                Verdict::LetIn(innermost) => {
                    self.let_in(&innermost);
                    continue;
                }
                Verdict::Deadlock => return Err(deadlock(visitor.gate.subject)),
                Verdict::OwnerIsStuck(owner) => owner.fail_wait(stuck(visitor.gate.subject)),
            }
            visitor.waiter.set(Some(task.waiter()));
            let visitors = u32::try_from(visitor.gate.visitors.queue.borrow().len()).unwrap_or(u32::MAX);
            let next_look = clock::now() + until_next_look.max(BETWEEN_LOOKS_PER_VISITOR * visitors);
            self.wait_as(task, Wait::Transaction(visitor.clone()), Some(next_look))?;
            self.participant.presence.is_looking_again.set(true);
            until_next_look = (2 * until_next_look).min(RAREST_LOOKS);
        }
        // A task that is cancelled while it waits has no effect, even if the gate has opened since.
        self.stop_if_asked()
    }

    /// Makes the running task one of those that a transaction belongs to.
    fn let_in(&mut self, innermost: &Rc<Transaction>) {
        let own = self.participant.clone();
        let mut joined = innermost.gate.open_transactions();
        joined.retain(|transaction| !own.is_inside(transaction));
        for transaction in &joined {
            transaction.is_breached.set(true);
            own.join(transaction);
        }
        self.show_own_transactions();
        if joined.iter().any(|transaction| transaction.scope() != Scope::Claim) {
            own.presence.has_been_let_in.set(true);
            let (subject, is_request) = (innermost.gate.subject.noun(), own.presence.request.is_some());
            let (who, help) = match is_request {
                true => (
                    "request",
                    "end the transaction before `Serve`, and do not wait for a request inside one",
                ),
                false => (
                    "task",
                    "start the task inside the transaction, or end the transaction before waiting for it",
                ),
            };
            let risk = "what it does there is undone if that is rolled back";
            self.warn(format!("this {who} is let into another task's transaction on the {subject}, which could not go on without it; {risk}"), help);
        }
    }
}

fn cancel_holder(script: &Task, gate: &Gate) {
    let holder = gate.blocker().and_then(|blocker| blocker.owner.borrow().presence.task());
    if let Some(holder) = holder.filter(|holder| holder.number != 0 && Rc::ptr_eq(&holder.run, &script.run)) {
        holder.stop(Refusal::Cancelled);
    }
}

fn deadlock(subject: Subject) -> Signal {
    let problem = format!(
        "deadlock: this task waits for a transaction on a {}, which waits for this task",
        subject.noun()
    );
    Signal::error(problem).with_help("start a task inside the transaction that waits for it, and nest transactions in the same order everywhere")
}

fn stuck(subject: Subject) -> Signal {
    let problem = format!(
        "deadlock: this task has a transaction open on a {}, and waits for a task that needs it",
        subject.noun()
    );
    Signal::error(problem)
        .with_help("start that task inside the transaction, or end the transaction before waiting for it")
}
