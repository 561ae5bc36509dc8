//! Telling when a wait at a gate would never end, because the transaction there waits for the visitor.
//!
//! That is certain in two cases, which are acted on at once: no task at all can go on, or there is a cycle of waits for
//! transactions, tasks and mutexes. But nobody knows who will send on a channel, and a server or a ticker means that
//! something can always go on. So a transaction also counts as *stalled* when all its tasks have waited for other tasks
//! for a while. The while is shorter for a visitor that reads a channel on which the transaction has sent.
//!
//! On a plain context or a database the visitor is then let in. On a store it gets an error, and only on good evidence.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use super::queueing::{Errand, Visitor};
use super::requests::Request;
use super::{Run, Task, Wait};
use crate::budget::clock;
use crate::eval::Machine;
use crate::eval::transactions::{Participant, Scope, Subject, Transaction};

/// How long a transaction must have stalled: with evidence that it waits for the visitor, and with none.
const SHORT_STALL: Duration = Duration::from_secs(1);
const LONG_STALL: Duration = Duration::from_secs(5);
/// The same for a claim. Passing one loses nothing, since its statement fails if what it has read changes.
const STALL_OF_CLAIM: Duration = Duration::from_millis(50);
/// How many channels a transaction remembers.
const CHANNELS_KEPT: usize = 16;

/// What a participant has as a task.
#[derive(Default)]
pub struct Presence {
    /// The host's participant has another task in each call, or none.
    pub(super) task: RefCell<Weak<Task>>,
    /// The request that it is, or that has started it.
    pub(super) request: Option<Rc<Request>>,
    /// The address of the channel that it has read last.
    last_channel: Cell<usize>,
    /// Whether it is in the queue of a gate, and whether it has been waiting there since before this turn.
    pub(super) is_visiting: Cell<bool>,
    pub(super) is_looking_again: Cell<bool>,
    /// A worker that has had to be let in once need not prove it again for each transaction.
    pub(super) has_been_let_in: Cell<bool>,
}

impl Presence {
    pub(super) fn task(&self) -> Option<Rc<Task>> {
        self.task.borrow().upgrade().filter(|task| task.is_running())
    }

    #[cfg(feature = "server")]
    pub(super) fn of_request(server: &Rc<Participant>, transactions_before: u64) -> Self {
        let request = Request::new(Rc::downgrade(server), transactions_before);
        Self { request: Some(Rc::new(request)), ..Self::default() }
    }

    pub(super) fn inherited(&self) -> Self {
        Self { request: self.request.clone(), ..Self::default() }
    }

    /// Why a transaction that the task leaves open is rolled back.
    pub(in crate::eval) fn describe_end(&self, has_ended_well: bool) -> &'static str {
        match (&self.request, has_ended_well) {
            (Some(_), true) => "its request has ended",
            (Some(_), false) => "its request has failed",
            (None, true) => "its task has ended, and so has the one that started that",
            (None, false) => "its task has failed or been cancelled",
        }
    }
}

/// What the tasks of a transaction have been doing.
#[derive(Default)]
pub struct Activity {
    last_turn: RefCell<Option<Instant>>,
    /// The addresses of the last channels that they have sent on.
    channels: RefCell<VecDeque<usize>>,
}

pub(super) enum Verdict {
    Wait,
    LetIn(Rc<Transaction>),
    Deadlock,
}

/// Where the waits of some tasks lead.
#[derive(Default)]
struct Prospects {
    /// To a task that is ready or sleeps.
    can_go_on: bool,
    waits_for_outside: bool,
    reaches_visitor: bool,
}

impl Prospects {
    /// Follows the waits that are for a known task. With `is_strict`, none that a `timeout` will end.
    fn of(start: Vec<Rc<Participant>>, visitor: &Rc<Participant>, is_strict: bool) -> Self {
        let (mut prospects, mut unvisited, mut seen) = (Self::default(), start, foldhash::HashSet::default());
        while let Some(participant) = unvisited.pop() {
            if Rc::ptr_eq(&participant, visitor) {
                prospects.reaches_visitor = true;
                continue;
            }
            let Some(task) = participant.presence.task().filter(|_| seen.insert(Rc::as_ptr(&participant)))
            else {
                continue;
            };
            match &*task.waits_for.borrow() {
                None | Some(Wait::Sleep) => prospects.can_go_on = true,
                Some(Wait::Outside) => prospects.waits_for_outside = true,
                Some(_) if is_strict && task.has_timeout.get() => {}
                Some(Wait::Task(other)) => unvisited.push(other.participant.clone()),
                Some(Wait::Tasks(crew)) => {
                    unvisited.extend(crew.borrow().values().map(|it| it.participant.clone()))
                }
                Some(Wait::Mutex(holder)) => unvisited.extend(holder.borrow().upgrade()),
                Some(Wait::Transaction(other)) => match other.gate.blocker().filter(|_| !other.is_admitted())
                {
                    Some(blocker) => unvisited.push(blocker.owner.borrow().clone()),
                    None => prospects.can_go_on = true,
                },
                Some(Wait::Read | Wait::Send | Wait::Select | Wait::Waitgroup(_)) => {}
            }
        }
        prospects
    }
}

impl Visitor {
    /// The transaction that it would be let into, if it can be let in at all.
    fn way_in(&self) -> Option<Rc<Transaction>> {
        let gate = &self.gate;
        let blocker = gate.blocker().filter(|it| it.is_open() && !self.is_admitted())?;
        let passes_only_claims = || {
            gate.open_transactions()
                .iter()
                .all(|it| it.scope() == Scope::Claim || self.participant.is_inside(it))
        };
        let is_allowed = match blocker.scope() {
            Scope::Statement => false,
            Scope::Claim if passes_only_claims() => true,
            // It would commit half of another task's transaction, or write what is sure to be rolled back.
            _ if matches!(self.errand, Errand::Commit(_)) || gate.is_doomed() => false,
            _ => gate.subject != Subject::Store,
        };
        is_allowed.then_some(blocker)
    }

    fn is_fed_by(&self, transaction: &Transaction) -> bool {
        transaction.activity.channels.borrow().contains(&self.participant.presence.last_channel.get())
    }

    pub(super) fn verdict(&self) -> Verdict {
        let is_chosen = self.is_chosen.take();
        let Some(blocker) = self.gate.blocker().filter(|_| !self.is_admitted()) else { return Verdict::Wait };
        let way_in = self.way_in();
        if !is_chosen && !self.is_hopeless(&blocker, way_in.is_some()) {
            return Verdict::Wait;
        }
        way_in.map_or(Verdict::Deadlock, Verdict::LetIn)
    }

    fn is_hopeless(&self, blocker: &Rc<Transaction>, can_be_let_in: bool) -> bool {
        let (own, owner) = (&self.participant, blocker.owner.borrow().clone());
        let has_timeout = crate::budget::deadlines()[1].is_some();
        if !has_timeout && Prospects::of(vec![owner.clone()], own, true).reaches_visitor {
            return true;
        }
        // A request is let in only if the transaction may be meant to last for as long as the server does.
        let request = own.presence.request.as_ref();
        let is_older_than_server =
            request.is_some_and(|request| blocker.number <= request.transactions_before);
        let server = request.and_then(|request| request.server.upgrade());
        if is_older_than_server && server.is_some_and(|server| server.is_inside(blocker)) {
            return true;
        }
        let is_awaited =
            || self.is_fed_by(blocker) || Prospects::of(vec![owner.clone()], own, false).reaches_visitor;
        let patience = match blocker.scope() {
            Scope::Claim if can_be_let_in => STALL_OF_CLAIM,
            _ if is_older_than_server => SHORT_STALL,
            _ if request.is_some() && !Prospects::of(vec![owner.clone()], own, false).reaches_visitor => {
                return false;
            }
            _ if !is_awaited() => {
                if can_be_let_in {
                    LONG_STALL
                } else {
                    return false;
                }
            }
            _ if !can_be_let_in => LONG_STALL,
            _ if own.presence.has_been_let_in.get() && !has_timeout => Duration::ZERO,
            _ => SHORT_STALL,
        };
        let now = clock::now();
        if now < *blocker.activity.last_turn.borrow_mut().get_or_insert(now) + patience {
            return false;
        }
        let members = blocker.members.borrow().iter().filter_map(Weak::upgrade).collect();
        let prospects = Prospects::of(members, own, false);
        // What a script that is older than the server waits for outside may be this very request.
        !prospects.can_go_on && (!prospects.waits_for_outside || is_older_than_server)
    }

    /// Whether the wait can end with no help from the tasks that are judged together with this one.
    pub(super) fn depends_on_other_calls(&self) -> bool {
        let holder = self.gate.blocker().and_then(|blocker| blocker.owner.borrow().presence.task());
        let own = self.participant.presence.task();
        own.zip(holder).is_some_and(|(own, holder)| own.run.is_apart_from(&holder.run))
    }
}

/// Where no task of these runs can go on, picks a visitor to be let in. False if there is none.
pub(super) fn choose_visitor<'a>(runs: impl IntoIterator<Item = &'a Rc<Run>>) -> bool {
    let mut candidates = Vec::new();
    for run in runs {
        for task in run.tasks.borrow().values() {
            if let Some(Wait::Transaction(visitor)) = &*task.waits_for.borrow()
                && let Some(blocker) = visitor.way_in()
            {
                candidates.push((
                    blocker.scope() == Scope::Claim,
                    visitor.is_fed_by(&blocker),
                    visitor.clone(),
                ));
            }
        }
    }
    // Without better evidence, the transaction's last act has most likely been to set its worker going.
    let chosen = candidates
        .into_iter()
        .max_by_key(|(is_harmless, is_fed, visitor)| (*is_harmless, *is_fed, visitor.arrival));
    let Some((.., visitor)) = chosen else { return false };
    visitor.is_chosen.set(true);
    visitor.wake();
    true
}

impl Machine<'_> {
    #[inline]
    pub fn note_reading(&self, channel: usize) {
        self.participant.presence.last_channel.set(channel);
    }

    #[inline]
    pub fn note_sending(&self, channel: usize) {
        if self.participant.is_in_none() {
            return;
        }
        for transaction in self.participant.transactions().iter() {
            let mut channels = transaction.activity.channels.borrow_mut();
            if !channels.contains(&channel) {
                channels.truncate(CHANNELS_KEPT - 1);
                channels.push_front(channel);
            }
        }
    }

    /// To be called at the end of a turn. One in which the task has only looked at a gate again is no progress.
    #[inline]
    pub(super) fn note_activity(&self) {
        if self.participant.is_in_none() || self.participant.presence.is_looking_again.get() {
            return;
        }
        let now = clock::now();
        for transaction in self.participant.transactions().iter() {
            transaction.activity.last_turn.replace(Some(now));
        }
    }

    /// Identifies the running task to a mutex.
    pub fn holder(&self) -> Weak<Participant> {
        Rc::downgrade(&self.participant)
    }
}
