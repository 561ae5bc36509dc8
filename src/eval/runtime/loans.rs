//! The parents that `do\in` and its kin lend to a context for the length of a block.
//!
//! A loan really relinks the context, so that lookups need know nothing of it. But other tasks may have the same
//! context, and must not notice. So each task keeps a log of its loans, and has them in force only during its turn.

use crate::bug::bug;
use crate::eval::{Machine, Outcome, Signal};
use crate::value::{Context, Layout, Role};

/// A change of parent takes time in proportion to the chain, so a recursion that lengthens it must end early.
const MAX_LONG_CHAINS: usize = 5000;
const MAX_SPARE_PROXIES: usize = 8;

#[derive(Clone, Default)]
pub struct Loans {
    /// Innermost last.
    log: Vec<Loan>,
    /// How many of them continue the chain of their callers.
    long_chains: usize,
    /// How many of them put the context's own ancestors out of sight.
    cutting: usize,
}

/// The proxies of loans that have ended, for the next ones.
#[derive(Default)]
pub struct SpareProxies(Vec<Context>);

#[derive(Clone)]
struct Loan {
    context: Context,
    /// The parent that is not in place: the context's own while the loan is in force, and otherwise the lent one.
    aside: Option<Context>,
    is_cutting: bool,
}

impl Loan {
    fn swap(&mut self) {
        // Code may have hung that parent below the context meanwhile, and a chain must never be a loop.
        let is_safe =
            |parent: &Context| !self.context.has_dependents.get() || !parent.descends_from(&self.context);
        self.aside = self.context.relink(self.aside.take().filter(is_safe));
    }
}

impl Machine<'_> {
    /// Runs `body` with the own words of `shown` between the current context and its parent.
    pub fn with_proxy(&mut self, shown: &Context, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let (owner, parent) = (self.owner(), self.context().parent.borrow().clone());
        let spare = self.spare_proxies.0.pop().filter(|spare| spare.owner() == owner);
        let mut proxy = spare.unwrap_or_else(|| Context::untracked(Layout::new(false), owner));
        proxy.become_proxy(shown, parent);
        let outcome = self.with_parent(Some(proxy.clone()), false, body);
        if !proxy.empty_proxy() {
            proxy.track();
        } else if self.spare_proxies.0.len() < MAX_SPARE_PROXIES {
            self.spare_proxies.0.push(proxy);
        }
        outcome
    }

    /// Gives the current context another parent while `body` runs. `is_cutting` tells that the new chain does not go
    /// on with the old one.
    pub fn with_parent(
        &mut self,
        parent: Option<Context>,
        is_cutting: bool,
        body: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        self.require_ownership(self.context().owner())?;
        self.lending(self.context().clone(), parent, is_cutting, body)
    }

    fn lending<R>(
        &mut self,
        context: Context,
        parent: Option<Context>,
        is_cutting: bool,
        body: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        let lengthens =
            parent.as_ref().is_some_and(|it| it.role.get() == Role::Proxy || it.layout().transient);
        let outer = (self.loans.long_chains, self.loans.cutting);
        if lengthens && outer.0 == MAX_LONG_CHAINS {
            return Err(Signal::too_deep(format!(
                "the depth of `do\\in` and its kin is over its limit of {MAX_LONG_CHAINS}"
            )));
        }
        self.loans.long_chains += usize::from(lengthens);
        self.loans.cutting += usize::from(is_cutting);
        self.loans.log.push(Loan { aside: context.relink(parent), context, is_cutting });
        let outcome = body(self);
        (self.loans.long_chains, self.loans.cutting) = outer;
        match self.loans.log.pop() {
            Some(mut loan) => loan.swap(),
            None => bug!("a loan has gone").or(()),
        }
        outcome
    }

    /// Whether a function with a home may have lost words to a loan.
    #[inline(always)]
    pub(in crate::eval) fn has_cutting_loan(&self) -> bool {
        self.loans.cutting > 0
    }

    /// Runs the call of a function that has a home. Where a loan has cut the chain above that home, the chain goes on,
    /// after all that was lent, with the ancestors that the function saw before.
    #[cold]
    pub(in crate::eval) fn seeing_past_loans(
        &mut self,
        home: &Context,
        call: impl FnOnce(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        let cut = self.loans.log.iter().find(|loan| loan.is_cutting && home.descends_from(&loan.context));
        let Some(Loan { context, aside: Some(own), .. }) = cut.cloned() else { return call(self) };
        if own.descends_from(&context) || context.descends_from(&own) {
            return call(self);
        }
        let lent: Vec<_> = context.chain().skip(1).collect();
        let parent = lent.iter().rev().fold(own, |parent, link| link.proxy(Some(parent), self.owner()));
        context.has_dependents.set(true);
        self.lending(context, Some(parent), false, call)
    }

    /// Puts every context's own parent back, at the end of a turn.
    #[inline]
    pub(in crate::eval) fn return_loans(&mut self) {
        self.loans.log.iter_mut().rev().for_each(Loan::swap);
    }

    /// The parent that a context has when no loan is in force.
    #[cfg(feature = "storage")]
    pub fn own_parent(&self, context: &Context) -> Option<Context> {
        match self.loans.log.iter().find(|loan| loan.context.is_same(context)) {
            Some(loan) => loan.aside.as_ref().map(Context::shown),
            None => context.parent(),
        }
    }

    #[cfg(feature = "storage")]
    pub fn without_loans<R>(&mut self, body: impl FnOnce() -> R) -> R {
        self.return_loans();
        let result = body();
        self.renew_loans();
        result
    }

    /// Puts the loans in force again, at the start of a turn.
    #[cfg(any(feature = "storage", feature = "tasks"))]
    #[inline]
    pub(in crate::eval) fn renew_loans(&mut self) {
        for loan in &mut self.loans.log {
            // The task's own calls may lie below it.
            loan.context.has_dependents.set(true);
            loan.swap();
        }
    }

    /// The loans of a task that is started now, which keeps them for its whole life. They are not in force.
    #[cfg(feature = "tasks")]
    pub(in crate::eval) fn inherited_loans(&mut self) -> Loans {
        self.return_loans();
        let loans = self.loans.clone();
        self.renew_loans();
        loans
    }
}
