//! Work inside a library that nothing can stop. It is weighed first, and not begun if it would outlast the limits.

use std::fmt::Display;
use std::time::Duration;

use crate::budget;
use crate::eval::{Outcome, failure};

/// A generous guess at the time of an optimised build, from counts of things and the nanoseconds that each takes.
pub fn nanoseconds<const N: usize>(costs: [(usize, u64); N]) -> Duration {
    let each = costs.into_iter().map(|(count, cost)| cost.saturating_mul(count as u64));
    Duration::from_nanos(each.fold(0, u64::saturating_add))
}

/// Counts the work as a step for each microsecond, and fails if it would not end in time.
pub fn allow(time: Duration, task: impl Display) -> Outcome<()> {
    budget::work(usize::try_from(time.as_micros()).unwrap_or(usize::MAX))?;
    require_time(time, task)
}

/// For work that has been counted already. `task` completes "… would take too long".
pub fn require_time(time: Duration, task: impl Display) -> Outcome<()> {
    if budget::has_time_for(time) {
        Ok(())
    } else {
        Err(failure!("{task} would take longer than the limit on time allows"))
    }
}
