//! What a call, or the script, has deferred or has been told to give.
//!
//! Few calls have either, so nothing is made for a call until it asks.

use super::recurring::Recurrence;
use crate::budget::Charge;
use crate::eval::{Machine, Outcome, Report, Signal, Stop};
use crate::value::{Context, Series, Value};

#[derive(Default)]
pub struct Activations(Vec<Activation>);

#[derive(Default)]
struct Activation {
    depth: usize,
    deferred: Vec<Deferred>,
    forced: Option<Value>,
    recurrence: Recurrence,
}

struct Deferred {
    block: Series,
    injected: Option<Value>,
    context: Context,
    _charge: Charge,
}

impl Machine<'_> {
    #[inline(always)]
    pub(in crate::eval) fn has_activation(&self) -> bool {
        self.activations.0.last().is_some_and(|activation| activation.depth == self.fuel.depth)
    }

    fn activation(&mut self) -> &mut Activation {
        if !self.has_activation() {
            self.activations.0.push(Activation { depth: self.fuel.depth, ..Activation::default() });
        }
        let innermost = self.activations.0.len() - 1;
        &mut self.activations.0[innermost]
    }

    pub fn defer(&mut self, block: Series, injected: Option<Value>) {
        let (context, _charge) = (self.context().clone(), Charge::new(2 * size_of::<Deferred>()));
        self.activation().deferred.push(Deferred { block, injected, context, _charge });
    }

    pub fn forced_result(&mut self) -> &mut Option<Value> {
        &mut self.activation().forced
    }

    pub(super) fn recurrence(&mut self) -> &mut Recurrence {
        &mut self.activation().recurrence
    }

    /// For a call that may have ended without a look at its activation.
    pub(super) fn forget_activation(&mut self) {
        self.activations.0.pop_if(|activation| activation.depth == self.fuel.depth);
    }

    /// Keeps what `body` defers apart from what its caller has.
    #[inline]
    pub(in crate::eval) fn with_own_activation<R>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        let outer = (!self.activations.0.is_empty()).then(|| std::mem::take(&mut self.activations));
        let mut outcome = body(self);
        if self.has_activation() {
            outcome = self.run_deferred(outcome);
        }
        if let Some(outer) = outer {
            self.activations = outer;
        }
        outcome
    }

    /// Runs the block of a task, which a return ends.
    #[cfg(feature = "tasks")]
    pub fn run_apart(&mut self, block: &Series, injected: Option<Value>) -> Outcome {
        let outcome = self.within(&self.context_for(block, Some(self.context().clone())), |m| {
            m.run_absorbing_returns(block, injected)
        });
        let outcome = outcome.or_else(Signal::stop_return);
        if self.has_activation() { self.end_activation(outcome) } else { outcome }
    }

    fn run_absorbing_returns(&mut self, block: &Series, injected: Option<Value>) -> Outcome {
        self.absorbing_returns(|m| match injected {
            Some(value) => m.run_with(block, value),
            None => m.run(block),
        })
    }

    #[cold]
    pub(in crate::eval) fn end_activation(&mut self, outcome: Outcome) -> Outcome {
        let (forced, recurrence) = (self.forced_result().take(), std::mem::take(self.recurrence()));
        let value = self.run_deferred(outcome)?;
        self.finish_round(recurrence, forced.unwrap_or(value))
    }

    fn run_deferred<R>(&mut self, mut outcome: Outcome<R>) -> Outcome<R> {
        while let Some(Deferred { block, injected, context, .. }) = self.activation().deferred.pop() {
            outcome = self.within(&context, |m| m.clean_up_after(outcome, &block, injected));
        }
        self.activations.0.pop();
        outcome
    }

    /// Runs a block that cannot change `outcome`, unless the host's limits or `exit` have ended the run. Neither
    /// `Cancel` nor a `timeout` around it cuts it short.
    pub fn clean_up_after<R>(
        &mut self,
        outcome: Outcome<R>,
        block: &Series,
        injected: Option<Value>,
    ) -> Outcome<R> {
        if outcome.as_ref().is_err_and(Signal::ends_run) {
            return outcome;
        }
        if let Err(signal) = self.without_stops(|m| m.run_absorbing_returns(block, injected)) {
            let error = signal.into_caught()?;
            match self.own_reporter() {
                Some(reporter) => {
                    self.hand_over_report(&reporter, Report::Failure(&Stop::Failure(error).into()))
                }
                None => self.print_error(
                    format!("warning: a clean-up block failed: {}\n", error.message).as_bytes(),
                )?,
            }
        }
        outcome
    }
}
