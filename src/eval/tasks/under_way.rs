//! Asking from outside whether async calls are under way.

use crate::eval::Machine;

impl Machine<'_> {
    /// Whether the running engine or sandbox has an async call that has neither ended nor been dropped.
    pub fn has_own_async_calls(&self) -> bool {
        self.tasks.async_runs.contains_key(&self.owner())
    }
}
