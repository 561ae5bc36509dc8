//! Counting operations and calls against the limits of the host and of the script.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::budget::{self, Allowance};
use crate::context::collector;
use crate::eval::{Machine, Outcome, Signal};
use crate::value::epoch;

/// The deepest recursion when no limit is set. Going deeper is an error that a script can catch.
pub const MAX_CALL_DEPTH: usize = 250_000;
/// The memory that values may take when no limit is set.
pub const MAX_MEMORY: usize = if usize::BITS > 32 { (4u64 << 30) as usize } else { 2 << 30 };
/// The operations between two looks at the limits.
const SLICE: u64 = 1024;

/// The host's limits. Operations and time are per call from the host.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub operations: Option<u64>,
    pub depth: Option<usize>,
    pub memory: Option<usize>,
    pub time: Option<Duration>,
}

#[derive(Default)]
pub struct Fuel {
    /// The operations left of those that were last `granted`.
    left: i64,
    granted: i64,
    /// The operations before that grant.
    done: i64,
    pub(in crate::eval) depth: usize,
    /// The lowest of all limits on depth.
    pub(in crate::eval) max_depth: usize,
    /// Whether code is compiled without inlining, so that it can stop at any operation.
    pub(in crate::eval) is_plain: bool,
    is_always_plain: bool,
    script: ScriptLimits,
    /// The share of this thread's memory that this engine's runs have taken.
    claimed: usize,
    /// A handle on the machine's flag to lend to each run, since making one is slow.
    spare_interrupt: Option<Arc<AtomicBool>>,
}

/// What a script has set for itself. Zero or less means none.
#[derive(Clone, Copy, Default)]
pub struct ScriptLimits {
    pub depth: i64,
    pub operations: i64,
    /// The count at which the operations are spent.
    last_operation: i64,
}

impl Machine {
    /// Runs one call from the host under the limits.
    #[inline]
    pub(in crate::eval) fn metered<R>(&mut self, body: impl FnOnce(&mut Self) -> Outcome<R>) -> Outcome<R> {
        let others = budget::used().saturating_sub(self.fuel.claimed);
        let outer = budget::set_allowance(Allowance {
            operations: self.limits.operations,
            memory: others.saturating_add(self.limits.memory.unwrap_or(MAX_MEMORY)),
            deadline: self.limits.time.and_then(|time| Instant::now().checked_add(time)),
            reclaim: collector::collect_all,
            exceeded: None,
        });
        let flag = self.fuel.spare_interrupt.take().unwrap_or_else(|| self.interrupt.clone());
        let outer_flag = budget::set_interrupt(Some(flag));
        if !self.is_console {
            (self.fuel.script, self.fuel.done, self.fuel.granted, self.fuel.left) = Default::default();
        }
        self.apply_script_limits(self.fuel.script);
        self.grant(self.limits.operations);
        let outcome = body(self);
        self.fuel.spare_interrupt = budget::set_interrupt(outer_flag);
        if budget::set_allowance(outer).exceeded.is_some() {
            (self.pool, self.bodies) = Default::default();
            collector::collect_all();
        }
        self.interrupt.store(false, Ordering::Relaxed);
        self.fuel.claimed = budget::used().saturating_sub(others);
        outcome
    }

    /// Counts operations, and looks at the limits when enough have passed.
    #[inline(always)]
    pub(in crate::eval) fn tick(&mut self, operations: i32) -> Outcome<()> {
        self.fuel.left -= i64::from(operations);
        if self.fuel.left < 0 { self.refuel() } else { Ok(()) }
    }

    /// Takes back operations that will be counted again.
    pub(in crate::eval) fn untick(&mut self, operations: i32) {
        self.fuel.left += i64::from(operations);
    }

    #[cold]
    fn refuel(&mut self) -> Outcome<()> {
        let spent = self.fuel.granted - self.fuel.left;
        self.grant(Some(0));
        collector::collect_if_due();
        budget::spend(spent.unsigned_abs())?;
        self.grant(budget::operations_left());
        Ok(())
    }

    #[inline]
    fn grant(&mut self, at_most: Option<u64>) {
        self.fuel.done = self.operations_done();
        self.fuel.granted = at_most.map_or(SLICE, |left| left.min(SLICE)) as i64;
        self.fuel.left = self.fuel.granted;
    }

    /// Counts one operation, unless the script's own allowance is spent.
    pub(in crate::eval) fn count_operation(&mut self) -> Outcome<()> {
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
        let own = usize::try_from(script.depth).ok().filter(|&depth| depth > 0);
        let ceiling = self.limits.depth.unwrap_or(MAX_CALL_DEPTH);
        self.fuel.max_depth = own.map_or(ceiling, |own| own.min(ceiling));
        self.fuel.is_plain = self.fuel.is_always_plain || script.operations > 0;
        self.fuel.script = script;
        epoch::note_change();
    }

    /// Turns inlining and every assumption off, to show that they change nothing.
    #[cfg(test)]
    pub fn compile_plainly(&mut self) {
        self.fuel.is_always_plain = true;
    }
}

#[cfg(test)]
mod tests {
    use super::{MAX_MEMORY, budget};

    /// It only asks for the memory, so that it runs on a small machine too.
    #[test]
    fn memory_is_granted_up_to_the_fixed_limit() {
        let mut m = crate::library::new_machine();
        let context = m.context().clone();
        assert!(m.enter(&context, |_| Ok(budget::reserve(MAX_MEMORY - (1 << 20))?)).is_ok());
        assert!(m.enter(&context, |_| Ok(budget::reserve(MAX_MEMORY + (1 << 20))?)).is_err());
    }
}
