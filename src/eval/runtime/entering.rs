//! The way in from the host.
//!
//! One call from the host is one *run*. It has an allowance of its own, is paid for by the owner of the context that
//! it enters, and ends with all the tasks that it has started. However it ends, a panic of the host's included, the
//! machine and the thread are left as they were found.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

use crate::budget::{self, Account, Allowance, Budget, Refusal, StackState};
use crate::bug::bug;
use crate::context::collector;
use crate::eval::{Machine, Outcome, Signal, Stop};
use crate::value::Context;

/// Where a run takes place, and on whose behalf.
#[derive(Clone, Copy)]
pub struct Entrance<'a> {
    pub context: &'a Context,
    /// A context whose owner the run acts as.
    pub rights: &'a Context,
    /// Whether it runs a script's code. An interrupt that is waiting is for such a run, not for one that only loads.
    pub runs_code: bool,
}

impl<'a> From<&'a Context> for Entrance<'a> {
    fn from(context: &'a Context) -> Self {
        Self { context, rights: context, runs_code: true }
    }
}

impl Machine<'_> {
    /// Every call from the host goes through here, or starts a task. It makes the context current and its owner the
    /// running one, and puts the limits in force.
    #[inline]
    pub fn enter<'a, R>(
        &mut self,
        entrance: impl Into<Entrance<'a>>,
        body: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        // The body and its result stay here. Handing them through every layer would take longer than a short call.
        let (mut body, mut result) = (Some(body), None);
        self.enter_for_effect(entrance.into(), &mut |m| {
            result = body.take().map(|body| body(m)).transpose()?;
            Ok(())
        })?;
        result.ok_or_else(|| bug!("a run has ended well without its result").into())
    }

    /// The account that pays for a run.
    #[inline]
    pub fn account_for(&self, entrance: Entrance<'_>) -> Outcome<Account> {
        let owner = entrance.rights.owner();
        if owner.engine() != self.owner().engine() || entrance.context.owner().engine() != owner.engine() {
            return Err(Signal::error("the context belongs to another engine"));
        }
        self.account.set_limits(self.limits);
        Ok(owner
            .is_sandbox()
            .then(|| entrance.rights.charge.account())
            .flatten()
            .unwrap_or_else(|| self.account.clone()))
    }

    /// Readies the engine for a call, plain or async, and gives the account that pays for it.
    #[inline]
    pub(in crate::eval) fn prepare_for(&mut self, entrance: Entrance<'_>) -> Outcome<Account> {
        let account = self.account_for(entrance)?;
        account.lend_if_full();
        // An interrupt is for the calls that were under way when it came, if there were any.
        if self.has_async_calls() {
            self.interrupts.listen();
        }
        Ok(account)
    }

    /// Frees all the garbage of the engine and its sandboxes, with what only its caches keep.
    pub fn collect(&mut self) {
        self.drop_caches();
        self.forget_last_search();
        collector::collect_within(&self.account);
    }

    /// To be called once an error has been put into words, so that its context does not keep a sandbox alive.
    #[inline]
    pub fn forget_last_search(&mut self) {
        self.last_searched = None;
    }

    fn enter_for_effect(
        &mut self,
        entrance: Entrance<'_>,
        body: &mut dyn FnMut(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        debug_assert!(!self.is_running, "only a console starts a run inside another");
        if entrance.runs_code {
            self.require_no_paused_turn(entrance.rights.owner())?;
        }
        let account = self.prepare_for(entrance)?;
        let (limits, is_full) = (account.limits(), !account.has_room(0));
        let allowance = match self.spare_allowance.take() {
            Some(spare) if Rc::strong_count(&spare) == 1 => spare,
            _ => Allowance::new(limits, Some(self.interrupts.clone())),
        };
        allowance.renew(limits);
        let is_stopped = entrance.runs_code && (is_full || allowance.is_interrupted());
        let mut budget = Budget { account: Some(account), allowance: Some(allowance), timeout: None };
        let (stack, outside) = (StackState::current(), self.context().clone());
        budget.swap();
        (self.is_running, self.last_searched) = (true, None);
        self.start_fuel(limits);
        let transactions_before = self.transactions.opened;

        let mut run = |m: &mut Self| {
            // A call may be too short for anything else to do this.
            collector::collect_if_due();
            if is_stopped {
                budget::poll()?;
            }
            m.take_in()?;
            m.as_owner(entrance.rights, entrance.context, |m| {
                m.with_more_stack(|m| m.with_own_activation(&mut *body))
            })
        };
        let mut outcome = catch_unwind(AssertUnwindSafe(|| run(self))).unwrap_or_else(|panic| {
            stack.restore();
            self.start_over(outside);
            Err(Signal::panic(panic))
        });
        outcome = self.end_tasks(outcome);
        if self.is_among_transactions() {
            // At the console a mistake ends only its line, and the user decides what becomes of a transaction.
            let is_fault = |signal: &Signal| !matches!(signal.stop(), Stop::Exit(_));
            let has_failed = !self.tasks.outlive_runs && outcome.as_ref().is_err_and(is_fault);
            outcome = outcome.and(self.end_call_in_transactions(transactions_before, has_failed));
        }

        self.is_running = false;
        self.report_operations();
        budget.swap();
        if let Some(allowance) = budget.allowance {
            if outcome.as_ref().is_err_and(Signal::ends_run) {
                self.recover(&allowance, budget.account.as_ref());
            }
            self.spare_allowance = Some(allowance);
        }
        if entrance.runs_code {
            self.interrupts.listen();
        }
        outcome = outcome.and(self.give_no_place());
        outcome
            .map_err(|signal| signal.into_panic().map_or_else(|signal| signal, |panic| resume_unwind(panic)))
    }

    /// Sees to what a call has left behind that was ended with no clean-up.
    #[cold]
    pub(in crate::eval) fn recover(&mut self, allowance: &Allowance, account: Option<&Account>) {
        allowance.unlock_all();
        if let Some(account) = account.filter(|_| allowance.exceeded() == Some(Refusal::Memory)) {
            self.drop_caches();
            collector::collect_within(account);
        }
    }

    fn drop_caches(&mut self) {
        (self.pool, self.bodies) = Default::default();
        self.stack.drop_spare_chunks();
    }

    /// Runs a console. Each line that it [enters](Self::enter) is a run of its own, even inside a script, but the
    /// tasks live on from line to line.
    pub fn as_console<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        let outer = (self.is_running, self.is_console, self.tasks.outlive_runs);
        (self.is_running, self.is_console, self.tasks.outlive_runs) = (false, true, true);
        let result = budget::passing_on_interrupts(|| body(self));
        (self.is_running, self.is_console, self.tasks.outlive_runs) = outer;
        result
    }
}
