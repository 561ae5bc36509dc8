//! Tasks: coroutines that take turns on the engine's thread.
//!
//! A Rye call is a Rust call, so a task that waits needs a native stack of its own, and has a [`Machine`] on it. The
//! tasks of one call from the host make a [`Run`], with one queue of those that are ready. Somebody must *drive* a run,
//! which is to resume those in turn:
//!
//! - In a plain call the script itself is on the host's stack, and drives whenever it waits. So a script that starts no
//!   task has no coroutine and no `Run`, and pays nothing.
//! - In an async call the script is a coroutine too, and the host drives by polling or stepping.
//!
//! What must hold:
//!
//! - Only the running machine has the engine's state, and only its loans and its budget are in force.
//! - A coroutine is never dropped before it has ended. To be rid of one, ask it to stop and resume it.
//! - A task is suspended only by `wait` or `pause`, whose callers go on as after any call: they look at the epoch.
//! - A wait ends once. Whatever ends it moves the task's ticket on, and so voids its place in every other queue.
//!
//! [`Machine`]: super::Machine

mod alarm;
mod bell;
mod inbox;
mod lifetime;
mod partners;
mod prospects;
mod queueing;
mod requests;
mod run;
mod stalls;
mod stepping;
mod stopping;
mod switching;
mod task;

use std::rc::Rc;
use std::sync::Arc;

pub use bell::Bell;
pub use lifetime::Reporting;
pub(super) use queueing::{Errand, Visitors};
pub use run::Run;
pub(super) use stalls::{Activity, Presence};
pub use switching::Turn;
pub use task::{Crew, Delivery, Holder, Task, Wait, WaitQueue, Waiter};

use super::Signal;
use crate::budget::TaskStack;
use crate::value::{Map, Owner};

/// The operations of a time slice.
const TURN_LENGTH: u64 = 4096;

type Describe = dyn Fn(&Signal) -> String;

/// What an engine knows of all its tasks.
pub struct Tasks {
    /// Whether the tasks of a plain call live on after it, as at the console.
    pub outlive_runs: bool,
    /// Whether a task's failure has been reported, which makes the exit status 1.
    pub has_failed: bool,
    /// Words such a report. Diagnostics are made in a higher layer.
    pub describe: Option<Rc<Describe>>,
    /// Tests set it to 0, which switches wherever that is possible.
    pub turn_length: u64,
    pub bell: Arc<Bell>,
    spare_stacks: Vec<TaskStack>,
    /// The shared keys of the string context that a request has been the last to set.
    #[cfg(feature = "server")]
    keys_of_requests: foldhash::HashSet<crate::value::Text>,
    /// The async calls under way, by whose they are.
    async_runs: Map<Owner, Rc<stepping::Siblings>>,
}

impl Default for Tasks {
    fn default() -> Self {
        Self {
            outlive_runs: false,
            has_failed: false,
            describe: None,
            turn_length: TURN_LENGTH,
            bell: Arc::default(),
            spare_stacks: Vec::new(),
            #[cfg(feature = "server")]
            keys_of_requests: Default::default(),
            async_runs: Map::default(),
        }
    }
}
