//! Counting operations and calls against the limits of the host and of the script.
//!
//! Compiled code only lowers one number, the fuel. When that runs out, the operations are reported to the run's
//! allowance, and the task learns whether its turn is over. It cannot give way just then, in the middle of a
//! statement. So a *pause* falls due, and is taken at the next round of a loop, call of a function or start of a block.
//! A task whose `timeout` is up is stopped at the same places, so the word that was running always gives its result.

use crate::budget::{self, Limits, Refusal};
use crate::context::collector;
use crate::eval::compiler::version::Style;
use crate::eval::{Machine, Outcome, Signal};
use crate::value::epoch;

/// The deepest recursion when no limit is set. Going deeper is an error that a script can catch.
pub const MAX_CALL_DEPTH: usize = 250_000;

/// The operations between two looks at the limits.
const SLICE: u64 = 1024;

/// Fuel so far below zero that no count which is taken back can make up for it.
const DEBT: i64 = i32::MIN as i64;

#[derive(Default)]
pub struct Fuel {
    /// The operations left of those that were last `granted`.
    left: i64,
    granted: i64,
    /// The operations before that grant.
    done: i64,
    pub(in crate::eval) depth: usize,
    /// The depth at which a call must look closer: the lowest limit, or none at all while a pause is due.
    pub(in crate::eval) checked_depth: usize,
    pub(in crate::eval) host_depth: Option<usize>,
    pub(in crate::eval) style: Style,
    is_among_tasks: bool,
    pub(in crate::eval) is_pause_due: bool,
    /// Whether the task must stop before its next statement.
    is_stop_due: bool,
    /// Whether the task notes what it reads, because it is an outsider to a transaction.
    pub(in crate::eval) is_tracing: bool,
    /// Whether it has lately come upon something guarded, and so runs plain code.
    is_tracing_closely: bool,
    is_always_plain: bool,
    script: ScriptLimits,
}

/// The count and the limits of a script, which all its tasks share.
#[cfg(feature = "tasks")]
#[derive(Clone, Copy, Default)]
pub struct ScriptMeter {
    done: i64,
    script: ScriptLimits,
    is_always_plain: bool,
}

/// What a script has set for itself. Zero or less means none.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct ScriptLimits {
    pub depth: i64,
    pub operations: i64,
    /// The count at which the operations are spent.
    last_operation: i64,
}

impl Machine<'_> {
    /// Fills up for a call from the host, or for a new task.
    #[inline]
    pub(in crate::eval) fn start_fuel(&mut self, limits: Limits) {
        if !self.is_console {
            (self.fuel.script, self.fuel.done, self.fuel.granted, self.fuel.left) = Default::default();
        }
        (self.fuel.host_depth, self.fuel.is_pause_due, self.fuel.is_stop_due) = (limits.depth, false, false);
        self.apply_script_limits(self.fuel.script);
        self.grant(limits.operations);
    }

    /// Counts operations, and tells whether it is time to [refuel](Self::refuel).
    #[inline(always)]
    pub(in crate::eval) fn burn(&mut self, operations: i32) -> bool {
        self.fuel.left -= i64::from(operations);
        self.fuel.left < 0
    }

    /// Counts operations, and looks at the limits when enough have passed.
    #[inline(always)]
    pub(in crate::eval) fn tick(&mut self, operations: i32) -> Outcome<()> {
        if self.burn(operations) { self.refuel() } else { Ok(()) }
    }

    /// Takes back operations that will be counted again.
    pub(in crate::eval) fn untick(&mut self, operations: i32) {
        self.fuel.left += i64::from(operations);
    }

    #[cold]
    pub(in crate::eval) fn refuel(&mut self) -> Outcome<()> {
        let spent = self.spent();
        collector::collect_if_due();
        budget::count(spent);
        budget::poll_between_words()?;
        self.take_in_now_and_then()?;
        let turn_left = self.turn.use_up(spent);
        self.grant(Some(budget::operations_left().map_or(turn_left, |left| left.min(turn_left))));
        if turn_left == 0 || budget::is_overdue() {
            self.make_pause_due();
        }
        Ok(())
    }

    /// Looks at the limits after a built-in that has done much work. It has had its effect, so its result stands
    /// even if a `timeout` is up.
    #[inline(always)]
    pub(in crate::eval) fn checkpoint(&mut self) -> Outcome<()> {
        if budget::is_poll_due() { self.poll_after_word() } else { Ok(()) }
    }

    #[cold]
    fn poll_after_word(&mut self) -> Outcome<()> {
        budget::poll_between_words()?;
        if budget::is_overdue() {
            self.make_pause_due();
        }
        Ok(())
    }

    #[cold]
    pub(in crate::eval) fn make_pause_due(&mut self) {
        let spent = self.spent();
        budget::count(spent);
        self.turn.use_up(spent);
        (self.fuel.is_pause_due, self.fuel.checked_depth) = (true, 0);
        // In debt, the next jump refuels and sees it, even one that has no operations left to count.
        (self.fuel.granted, self.fuel.left) = (DEBT, DEBT);
    }

    /// Takes the pause that is due, or fails if the task's `timeout` is up.
    #[cold]
    pub(in crate::eval) fn pause(&mut self) -> Outcome<()> {
        if budget::is_overdue() {
            self.skip_pause();
            return Err(Refusal::Timeout.into());
        }
        self.give_way()
    }

    /// Gives up the fuel that is left, and tells how many operations have gone unreported.
    fn spent(&mut self) -> u64 {
        let spent = self.fuel.granted - self.fuel.left;
        self.grant(Some(0));
        spent.max(0).unsigned_abs()
    }

    /// To be called at the end of a call, so that its account knows of all its operations.
    #[inline]
    pub(in crate::eval) fn report_operations(&mut self) {
        budget::count(self.spent());
    }

    /// Reports the operations of a turn that is over, and gives their number.
    #[cfg(feature = "tasks")]
    #[inline]
    pub(in crate::eval) fn settle_fuel(&mut self) -> (u64, ScriptMeter) {
        let spent = self.spent();
        budget::count(spent);
        let Fuel { done, script, is_always_plain, .. } = self.fuel;
        (spent, ScriptMeter { done, script, is_always_plain })
    }

    /// Fills up for a turn.
    #[cfg(feature = "tasks")]
    #[inline]
    pub(in crate::eval) fn resume_fuel(&mut self, meter: ScriptMeter, turn_left: u64) {
        (self.fuel.done, self.fuel.granted, self.fuel.left) = (meter.done, 0, 0);
        self.fuel.is_always_plain = meter.is_always_plain;
        (self.fuel.is_pause_due, self.fuel.is_among_tasks) = (false, true);
        self.apply_script_limits(meter.script);
        self.grant(Some(budget::operations_left().map_or(turn_left, |left| left.min(turn_left))));
    }

    /// From now on, other tasks may run during any call.
    #[cfg(feature = "tasks")]
    pub(in crate::eval) fn expect_other_tasks(&mut self) {
        self.fuel.is_among_tasks = true;
        self.apply_script_limits(self.fuel.script);
    }

    /// Takes back a pause that has fallen due.
    pub(in crate::eval) fn skip_pause(&mut self) {
        self.fuel.is_pause_due = false;
        self.apply_script_limits(self.fuel.script);
    }

    /// Makes the task look before each statement whether it has been cancelled, or ends that.
    #[cfg(feature = "tasks")]
    pub(in crate::eval) fn watch_for_stop(&mut self, is_due: bool) {
        self.fuel.is_stop_due = is_due;
        self.apply_script_limits(self.fuel.script);
    }

    pub(in crate::eval) fn set_tracing(&mut self, is_tracing: bool) {
        if std::mem::replace(&mut self.fuel.is_tracing, is_tracing) != is_tracing {
            self.forget_trace();
            self.set_tracing_closely(false);
        }
    }

    pub(in crate::eval) fn set_tracing_closely(&mut self, is_close: bool) {
        self.fuel.is_tracing_closely = is_close;
        self.apply_script_limits(self.fuel.script);
    }

    #[inline]
    fn grant(&mut self, at_most: Option<u64>) {
        self.fuel.done = self.operations_done();
        self.fuel.granted = at_most.map_or(SLICE, |left| left.min(SLICE)) as i64;
        self.fuel.left = self.fuel.granted;
    }

    /// Counts one operation, unless the script's own allowance is spent.
    pub(in crate::eval) fn count_operation(&mut self) -> Outcome<()> {
        if self.fuel.is_stop_due {
            self.stop_if_asked()?;
        }
        let ScriptLimits { operations, last_operation, .. } = self.fuel.script;
        if operations > 0 && self.operations_done() >= last_operation {
            return Err(Signal::error(format!(
                "the {operations} operations that `max-ops!` allowed are spent"
            )));
        }
        self.tick(1)
    }

    pub fn operations_done(&self) -> i64 {
        self.fuel.done + self.fuel.granted - self.fuel.left
    }

    pub fn call_depth(&self) -> usize {
        self.fuel.depth
    }

    pub fn script_limits(&self) -> ScriptLimits {
        self.fuel.script
    }

    pub fn limit_depth(&mut self, depth: i64) {
        self.apply_script_limits(ScriptLimits { depth, ..self.fuel.script });
    }

    pub fn limit_operations(&mut self, operations: i64) {
        let last_operation = self.operations_done().saturating_add(operations);
        self.apply_script_limits(ScriptLimits { operations, last_operation, ..self.fuel.script });
    }

    /// Sets the script's count to zero. The host's count is apart from it.
    pub fn reset_operations(&mut self) {
        self.fuel.done -= self.operations_done();
        self.limit_operations(0);
    }

    #[inline]
    fn apply_script_limits(&mut self, script: ScriptLimits) {
        self.fuel.script = script;
        self.fuel.checked_depth = if self.fuel.is_pause_due { 0 } else { self.max_depth() };
        let is_plain = self.fuel.is_always_plain
            || self.fuel.is_stop_due
            || self.fuel.is_tracing_closely
            || script.operations > 0;
        let style = if is_plain {
            Style::Plain
        } else if self.fuel.is_tracing {
            Style::Watchful
        } else if self.fuel.is_among_tasks {
            Style::AmongTasks
        } else {
            Style::Alone
        };
        if std::mem::replace(&mut self.fuel.style, style) != style {
            epoch::note_change();
        }
    }

    /// The lowest of all limits on depth.
    #[inline]
    pub(in crate::eval) fn max_depth(&self) -> usize {
        let own = usize::try_from(self.fuel.script.depth).ok().filter(|&depth| depth > 0);
        let ceiling = self.fuel.host_depth.unwrap_or(MAX_CALL_DEPTH);
        own.map_or(ceiling, |own| own.min(ceiling))
    }

    /// Turns inlining and every assumption off, to show that they change nothing.
    #[cfg(test)]
    pub fn compile_plainly(&mut self) {
        self.fuel.is_always_plain = true;
    }
}

#[cfg(test)]
mod tests {
    use crate::budget::{self, MAX_MEMORY};

    /// It only asks for the memory, so that it runs on a small machine too.
    #[test]
    fn memory_is_granted_up_to_the_fixed_limit() {
        let mut m = crate::library::new_machine();
        let context = m.context().clone();
        assert!(m.enter(&context, |_| Ok(budget::reserve(MAX_MEMORY - (1 << 20))?)).is_ok());
        assert!(m.enter(&context, |_| Ok(budget::reserve(MAX_MEMORY + (1 << 20))?)).is_err());
    }
}
