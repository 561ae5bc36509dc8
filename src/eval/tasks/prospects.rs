//! Following the waits of some tasks, to see where they lead.

use std::rc::Rc;

use super::{Run, Task, Wait};
use crate::eval::transactions::Participant;

#[derive(Default)]
pub(super) struct Prospects {
    /// They lead to a task that is ready or sleeps.
    pub can_go_on: bool,
    pub waits_for_outside: bool,
    /// They lead to the task at a gate on whose behalf they are followed.
    pub reaches_visitor: bool,
    /// The addresses of the channels and waitgroups at which they end.
    awaited: Vec<usize>,
    seen: foldhash::HashSet<*const Participant>,
}

/// All that a task's wait may depend on, through any number of partners.
#[derive(Default)]
pub(super) struct Survey {
    awaited: foldhash::HashSet<*const Participant>,
    /// Whether the script can go on, or any task waits for the outside. What those will do cannot be guessed.
    pub is_lively: bool,
}

impl Survey {
    pub fn of(waiter: &Rc<Participant>) -> Self {
        let Some(task) = waiter.presence.task() else { return Self::default() };
        let mut prospects = Prospects::default();
        prospects.follow(vec![waiter.clone()], None, false);
        while prospects.follow_partners(&task.run, None) {}
        let is_lively = |task: &Rc<Task>| match &*task.waits_for.borrow() {
            None | Some(Wait::Sleep) => {
                task.number == 0 && task.participant.presence.visitor.borrow().strong_count() == 0
            }
            Some(wait) => matches!(wait, Wait::Outside),
        };
        Self { awaited: prospects.seen, is_lively: task.run.tasks.borrow().values().any(is_lively) }
    }

    pub fn is_awaited(&self, participant: &Rc<Participant>) -> bool {
        self.awaited.contains(&Rc::as_ptr(participant))
    }
}

impl Prospects {
    pub fn of(start: Vec<Rc<Participant>>, visitor: &Rc<Participant>) -> Self {
        let mut prospects = Self::default();
        prospects.follow(start, Some(visitor), false);
        prospects
    }

    /// Whether the waits of `start` lead to the visitor, and no `timeout` will end any of them.
    pub fn is_cycle(start: Rc<Participant>, visitor: &Rc<Participant>) -> bool {
        let mut prospects = Self::default();
        prospects.follow(vec![start], Some(visitor), true);
        prospects.reaches_visitor
    }

    pub fn has_partner(&self, participant: &Participant) -> bool {
        !self.awaited.is_empty()
            && participant.presence.task().is_some_and(|task| task.is_partner_for(&self.awaited))
    }

    /// Whether they end at nothing but other tasks.
    pub fn is_blocked(&self) -> bool {
        !self.can_go_on && !self.waits_for_outside
    }

    /// Whether some task that can go on is a [partner](super::partners) for what is awaited, or for what such a partner
    /// awaits in turn. Those that are `fed` count too, since they may answer on a channel that came in the message.
    pub fn has_help(mut self, run: &Run, fed: Vec<Rc<Participant>>, visitor: &Rc<Participant>) -> bool {
        self.follow(fed, Some(visitor), false);
        while self.is_blocked() && self.follow_partners(run, Some(visitor)) {}
        !self.is_blocked()
    }

    /// False if nothing is left that is awaited.
    fn follow_partners(&mut self, run: &Run, visitor: Option<&Rc<Participant>>) -> bool {
        let mut awaited = std::mem::take(&mut self.awaited);
        if awaited.is_empty() {
            return false;
        }
        awaited.sort_unstable();
        awaited.dedup();
        let tasks = run.tasks.borrow();
        let others = tasks.values().filter(|task| !self.seen.contains(&Rc::as_ptr(&task.participant)));
        let partners = others.filter(|task| task.is_partner_for(&awaited));
        self.follow(partners.map(|task| task.participant.clone()).collect(), visitor, false);
        true
    }

    /// Follows the waits that are for a known task.
    fn follow(
        &mut self,
        mut unvisited: Vec<Rc<Participant>>,
        visitor: Option<&Rc<Participant>>,
        stops_at_timeouts: bool,
    ) {
        while let Some(participant) = unvisited.pop() {
            if visitor.is_some_and(|visitor| Rc::ptr_eq(&participant, visitor)) {
                self.reaches_visitor = true;
                continue;
            }
            let is_new = self.seen.insert(Rc::as_ptr(&participant));
            let Some(task) = participant.presence.task().filter(|_| is_new) else { continue };
            // One that has only been woken to look at its gate again is as much held up as before.
            if let Some(other) = participant.presence.visitor.borrow().upgrade() {
                match other.gate.blocker().filter(|_| !other.is_admitted()) {
                    Some(_) if stops_at_timeouts && task.has_timeout.get() => {}
                    Some(blocker) => unvisited.push(blocker.owner.borrow().clone()),
                    None => self.can_go_on = true,
                }
                continue;
            }
            match &*task.waits_for.borrow() {
                None | Some(Wait::Sleep | Wait::Transaction(_)) => self.can_go_on = true,
                Some(Wait::Outside) => self.waits_for_outside = true,
                Some(_) if stops_at_timeouts && task.has_timeout.get() => {}
                Some(Wait::Task(other)) => unvisited.push(other.participant.clone()),
                Some(Wait::Tasks(crew)) => {
                    unvisited.extend(crew.borrow().values().map(|it| it.participant.clone()))
                }
                Some(Wait::Mutex(holder)) => unvisited.extend(holder.borrow().upgrade()),
                Some(Wait::Read(address) | Wait::Send(address) | Wait::Waitgroup(address, _)) => {
                    self.awaited.push(*address)
                }
                Some(Wait::Select(addresses)) => self.awaited.extend(addresses),
            }
        }
    }
}
