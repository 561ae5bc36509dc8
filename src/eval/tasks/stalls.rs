//! Telling when a wait at a gate would never end, because the transaction there waits for the visitor.
//!
//! That is certain in three cases, which are acted on at once: no task at all can go on, there is a cycle of waits for
//! transactions, tasks and mutexes, or the transaction is in an async call that stands still until the visitor's has ended.
//! But a server or a ticker means that something can always go on. So a transaction also counts as *stalled* when its
//! tasks have waited for other tasks for a while, and none that could end those waits is getting anywhere. The while is
//! shorter for a visitor that is *awaited*: it could end the owner's wait, or reads a channel that the transaction feeds.
//!
//! On a plain context or a database the visitor is then let in. On a store there is an error, and only on good evidence.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use super::prospects::{Prospects, Survey};
use super::queueing::{Errand, Visitor};
use super::requests::Request;
use super::{Run, Task, Wait};
use crate::budget::clock;
use crate::eval::Machine;
use crate::eval::transactions::{Participant, Scope, Subject, Transaction};

/// How long a transaction must have stalled: with evidence that it waits for the visitor, and with none.
const SHORT_STALL: Duration = Duration::from_secs(1);
const LONG_STALL: Duration = Duration::from_secs(5);
/// The same for a claim. Passing one loses nothing, since its statement fails if its word changes.
const STALL_OF_CLAIM: Duration = Duration::from_millis(50);
/// The same where nothing else will happen but a `timeout`. A shorter one is taken to be meant to strike, and a longer
/// one to be a safeguard.
const STALL_BEFORE_TIMEOUT: Duration = Duration::from_millis(300);
/// How many channels a transaction remembers.
const CHANNELS_KEPT: usize = 16;

/// What a participant has as a task.
#[derive(Default)]
pub struct Presence {
    /// The host's participant has another task in each call, or none.
    pub(super) task: RefCell<Weak<Task>>,
    /// The request that it is, or that has started it.
    pub(super) request: Option<Rc<Request>>,
    /// The addresses of the channels that it has used last.
    pub(super) last_read: Cell<usize>,
    pub(super) last_sent: Cell<usize>,
    /// Its place in the queue of a gate, and whether it has been waiting there since before this turn.
    pub(super) visitor: RefCell<Weak<Visitor>>,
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

    /// Whether it is a request that has no task yet, and not a task that a request starts.
    pub(super) fn is_new_request(&self) -> bool {
        self.request.as_ref().is_some_and(|request| Rc::strong_count(request) == 1)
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
    /// When one of them has last had a turn.
    last_turn: Cell<Option<Instant>>,
    /// When a visitor has first had to wait for it.
    first_visit: Cell<Option<Instant>>,
    /// When it was last found that some task may end their waits.
    last_help: Cell<Option<Instant>>,
    survey: RefCell<Option<(Instant, Rc<Survey>)>>,
    /// The addresses of the last channels that they have sent on.
    channels: RefCell<VecDeque<usize>>,
}

pub(super) enum Verdict {
    Wait,
    LetIn(Rc<Transaction>),
    /// The visitor gets an error.
    Deadlock,
    /// This owner does, whose transaction cannot end even if the visitor gives up.
    OwnerIsStuck(Rc<Task>),
}

/// The evidence that a transaction waits for a visitor.
#[derive(Clone, Copy, PartialEq)]
enum Tie {
    None,
    /// The visitor could end the owner's wait, or reads a channel that the transaction feeds.
    Awaited,
    /// Both.
    Worker,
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
        transaction.activity.channels.borrow().contains(&self.participant.presence.last_read.get())
    }

    pub(super) fn verdict(&self) -> Verdict {
        let is_chosen = self.is_chosen.take();
        let Some(blocker) = self.gate.blocker().filter(|_| !self.is_admitted()) else { return Verdict::Wait };
        let (way_in, owner) = (self.way_in(), blocker.owner.borrow().clone());
        let of_owner = Prospects::of(vec![owner.clone()], &self.participant);
        if is_chosen || self.is_surely_hopeless(&blocker, &owner, &of_owner) {
            return way_in.map_or(Verdict::Deadlock, Verdict::LetIn);
        }
        let tie = self.tie_to(&blocker, &of_owner);
        let is_hopeless = way_in.is_some() && self.has_waited_enough(&blocker, &owner, tie)
            || self.has_stalled(&blocker, of_owner, tie, way_in.is_some());
        match way_in {
            _ if !is_hopeless => Verdict::Wait,
            Some(transaction) => Verdict::LetIn(transaction),
            None if self.participant.presence.request.is_some() => Verdict::Deadlock,
            None => owner.presence.task().map_or(Verdict::Deadlock, Verdict::OwnerIsStuck),
        }
    }

    fn is_surely_hopeless(
        &self,
        blocker: &Rc<Transaction>,
        owner: &Rc<Participant>,
        of_owner: &Prospects,
    ) -> bool {
        of_owner.reaches_visitor && !has_timeout() && Prospects::is_cycle(owner.clone(), &self.participant)
            || self.is_behind_frozen_call(owner)
            || self.is_request_inside(blocker)
    }

    fn tie_to(&self, blocker: &Transaction, of_owner: &Prospects) -> Tie {
        let own = &self.participant;
        if own.presence.request.is_some() {
            return if of_owner.reaches_visitor { Tie::Awaited } else { Tie::None };
        }
        let has_lasted = time_since(&blocker.activity.first_visit) >= LONG_STALL;
        match (self.is_fed_by(blocker), of_owner.has_partner(own)) {
            (true, true) => Tie::Worker,
            (false, false)
                if !(of_owner.reaches_visitor || has_lasted && survey(blocker).is_awaited(own)) =>
            {
                Tie::None
            }
            _ => Tie::Awaited,
        }
    }

    /// Whether it is to be let in, however busy the transaction is.
    fn has_waited_enough(&self, blocker: &Transaction, owner: &Participant, tie: Tie) -> bool {
        let waited = time_since(&blocker.activity.first_visit);
        // A claim's statement may be polling for the visitor's change.
        waited >= LONG_STALL && blocker.scope() == Scope::Claim
            || waited >= STALL_BEFORE_TIMEOUT
                && tie != Tie::None
                && !has_timeout()
                && self.has_only_timeouts_ahead(owner)
    }

    fn has_stalled(&self, blocker: &Transaction, of_owner: Prospects, tie: Tie, can_be_let_in: bool) -> bool {
        let Some(patience) = self.patience(blocker, can_be_let_in, tie != Tie::None) else { return false };
        let members = || blocker.members.borrow().iter().filter_map(Weak::upgrade).collect();
        let of_members = (time_since(&blocker.activity.last_turn) >= patience)
            .then(|| Prospects::of(members(), &self.participant));
        // What a script that is older than the server waits for outside may be this very request.
        if self.is_request_newer_than(blocker) {
            return of_members.is_some_and(|prospects| !prospects.can_go_on);
        }
        // With no evidence, the transaction is as likely to wait for a request to come, or for the script.
        let is_doubtful = tie == Tie::None && blocker.scope() != Scope::Claim;
        let is_stalled = |prospects: Prospects| {
            prospects.is_blocked()
                && !self.is_help_coming(blocker, prospects)
                && !(is_doubtful && survey(blocker).is_lively)
        };
        // A ticker inside the transaction, or an owner that tries again and again, is no progress.
        let has_lasted = time_since(&blocker.activity.first_visit) >= LONG_STALL;
        of_members.is_some_and(is_stalled)
            || has_lasted
                && tie == Tie::Worker
                && (can_be_let_in || !has_timeout())
                && !self.has_busy_colleague(blocker)
            || has_lasted && tie == Tie::Awaited && can_be_let_in && is_stalled(of_owner)
    }

    /// How long the transaction must have stalled. None if no time is enough.
    fn patience(&self, blocker: &Transaction, can_be_let_in: bool, is_awaited: bool) -> Option<Duration> {
        let presence = &self.participant.presence;
        match (can_be_let_in, is_awaited) {
            (true, _) if blocker.scope() == Scope::Claim => Some(STALL_OF_CLAIM),
            _ if self.is_request_newer_than(blocker) => Some(SHORT_STALL),
            (true, true) if presence.has_been_let_in.get() && !has_timeout() => Some(Duration::ZERO),
            (true, true) => Some(SHORT_STALL),
            (true, false) if presence.request.is_none() => Some(LONG_STALL),
            (false, true) => Some(LONG_STALL),
            (_, false) => None,
        }
    }

    /// Whether another task that the transaction feeds is still at work.
    fn has_busy_colleague(&self, blocker: &Transaction) -> bool {
        let run = blocker.owner.borrow().presence.task().map(|holder| holder.run.clone());
        run.is_some_and(|run| !Prospects::of(fed_by(blocker, &run), &self.participant).is_blocked())
    }

    fn is_help_coming(&self, blocker: &Transaction, prospects: Prospects) -> bool {
        let (last_help, now) = (&blocker.activity.last_help, clock::now());
        // The search goes through all tasks, so many visitors share one.
        if last_help.get().is_some_and(|time| now < time + SHORT_STALL) {
            return true;
        }
        let holder = blocker.owner.borrow().presence.task();
        let has_help =
            holder.is_some_and(|it| prospects.has_help(&it.run, fed_by(blocker, &it.run), &self.participant));
        last_help.set(has_help.then_some(now));
        has_help
    }

    /// Whether it is a request, and the transaction may be meant to last for as long as the server does.
    fn is_request_newer_than(&self, blocker: &Transaction) -> bool {
        let request = self.participant.presence.request.as_ref();
        request.is_some_and(|request| blocker.number <= request.transactions_before)
    }

    /// Whether it is a request to a server that runs inside the transaction.
    fn is_request_inside(&self, blocker: &Rc<Transaction>) -> bool {
        let server = self.participant.presence.request.as_ref().and_then(|request| request.server.upgrade());
        self.is_request_newer_than(blocker) && server.is_some_and(|server| server.is_inside(blocker))
    }

    fn with_holder(&self, owner: &Participant, test: impl FnOnce(&Run, &Run) -> bool) -> bool {
        let tasks = self.participant.presence.task().zip(owner.presence.task());
        tasks.is_some_and(|(own, holder)| test(&own.run, &holder.run))
    }

    /// No async call goes on during a plain one.
    fn is_behind_frozen_call(&self, owner: &Participant) -> bool {
        self.with_holder(owner, |own, other| own.stepped.is_none() && !std::ptr::eq(own, other))
    }

    /// Whether nothing is left to happen but that a `timeout` ends a wait.
    fn has_only_timeouts_ahead(&self, owner: &Participant) -> bool {
        self.with_holder(owner, |own, other| {
            std::ptr::eq(own, other)
                && own.open_waits.get() == own.timed_waits.get()
                && own.ready.borrow().is_empty()
        })
    }

    /// Whether the wait can end with no help from the tasks that are judged together with this one.
    pub(super) fn depends_on_other_calls(&self) -> bool {
        self.gate
            .blocker()
            .is_some_and(|blocker| self.with_holder(&blocker.owner.borrow(), Run::is_apart_from))
    }
}

/// The tasks that have last read a channel on which a transaction has sent.
fn fed_by(transaction: &Transaction, run: &Run) -> Vec<Rc<Participant>> {
    let (channels, tasks) = (transaction.activity.channels.borrow(), run.tasks.borrow());
    let participants = tasks.values().map(|task| &task.participant);
    participants.filter(|it| channels.contains(&it.presence.last_read.get())).cloned().collect()
}

/// The last survey for a transaction, which many visitors share.
fn survey(blocker: &Transaction) -> Rc<Survey> {
    let (mut last, now) = (blocker.activity.survey.borrow_mut(), clock::now());
    last.take_if(|(time, _)| now >= *time + SHORT_STALL);
    last.get_or_insert_with(|| (now, Rc::new(Survey::of(&blocker.owner.borrow())))).1.clone()
}

fn has_timeout() -> bool {
    crate::budget::deadlines()[1].is_some()
}

/// The time since a moment, which is now if there has been none.
fn time_since(moment: &Cell<Option<Instant>>) -> Duration {
    let now = clock::now();
    moment.set(moment.get().or(Some(now)));
    now.saturating_duration_since(moment.get().unwrap_or(now))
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
        self.participant.presence.last_read.set(channel);
    }

    #[inline]
    pub fn note_sending(&self, channel: usize) {
        self.participant.presence.last_sent.set(channel);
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
            transaction.activity.last_turn.set(Some(now));
        }
    }

    /// Identifies the running task to a mutex.
    pub fn holder(&self) -> Weak<Participant> {
        Rc::downgrade(&self.participant)
    }
}
