//! The clock by which tasks sleep and deadlines pass.
//!
//! Whatever decides when a task goes on must read the time here, so that a test can put a simulated clock in its place.

use std::time::Duration;

use super::platform::{self, Instant};

#[inline]
pub fn now() -> Instant {
    #[cfg(test)]
    if let Some(time) = simulated::now() {
        return time;
    }
    Instant::now()
}

/// Stops the thread.
pub fn pause(duration: Duration) {
    #[cfg(test)]
    if simulated::skip(duration) {
        return;
    }
    platform::pause(duration);
}

/// A clock, and a choice among the tasks that are ready, that follow from a seed. It holds for one thread.
#[cfg(test)]
#[cfg_attr(not(feature = "tasks"), allow(dead_code, reason = "only tasks are simulated"))]
pub mod simulated {
    use std::cell::RefCell;
    use std::time::{Duration, Instant};

    struct Simulation {
        time: Instant,
        chance: fastrand::Rng,
    }

    thread_local! {
        static SIMULATION: RefCell<Option<Simulation>> = const { RefCell::new(None) };
    }

    pub fn start(seed: u64) {
        SIMULATION.set(Some(Simulation { time: Instant::now(), chance: fastrand::Rng::with_seed(seed) }));
    }

    /// Time passes between any two looks at the clock: mostly a few microseconds, and now and then as much as another
    /// process would take. So a deadline can fall anywhere.
    pub(super) fn now() -> Option<Instant> {
        SIMULATION.with_borrow_mut(|simulation| {
            let Simulation { time, chance } = simulation.as_mut()?;
            let most = if chance.u8(..40) == 0 { 4000 } else { 20 };
            *time += Duration::from_micros(chance.u64(..most));
            Some(*time)
        })
    }

    /// Lets time pass at once. False if the clock is the real one.
    pub fn skip(duration: Duration) -> bool {
        SIMULATION.with_borrow_mut(|simulation| simulation.as_mut().map(|it| it.time += duration).is_some())
    }

    /// A number below `count`. None if the clock is the real one.
    pub fn choose(count: usize) -> Option<usize> {
        SIMULATION.with_borrow_mut(|simulation| Some(simulation.as_mut()?.chance.usize(..count.max(1))))
    }
}
