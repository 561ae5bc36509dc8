//! Shutting an engine's servers down from another thread, as a signal does.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::wire::{GRACE, Link, Stage};
use crate::budget;
use crate::eval::{Machine, Outcome};

/// How long deferred blocks may run after the time that the requests have.
pub const CLEAN_UP: Duration = Duration::from_secs(1);

/// What an engine knows of its servers.
#[derive(Default)]
pub struct Servers {
    switch: ServerSwitch,
    /// Is given the switch before the first server serves.
    pub on_first: Option<Box<dyn FnOnce(ServerSwitch)>>,
}

/// Shuts down the servers of an engine. Once their requests have finished, the script ends as if it were interrupted,
/// but its deferred blocks and those of its tasks run.
#[derive(Clone, Default)]
pub struct ServerSwitch(Arc<(Mutex<Vec<Entry>>, Condvar)>);

struct Entry {
    link: Arc<Link>,
    /// At the console, Ctrl-C is for the running line, and not for a server in a task.
    is_interruptible: bool,
    switched_off: Option<SwitchedOff>,
}

#[derive(Clone, Copy)]
struct SwitchedOff {
    /// When the script is interrupted, if it is still cleaning up.
    last_moment: Instant,
    /// Whether the process is ending, even if it has a console.
    is_final: bool,
}

/// A server's place on the switch, while it serves.
pub struct Registration(ServerSwitch, Arc<Link>);

impl Servers {
    pub(super) fn register(m: &mut Machine, link: &Arc<Link>) -> Registration {
        let Self { switch, on_first } = m.state::<Self>();
        let is_interruptible = budget::is_interruptible();
        switch.entries().push(Entry { link: link.clone(), is_interruptible, switched_off: None });
        on_first.take().into_iter().for_each(|tell| tell(switch.clone()));
        Registration(switch.clone(), link.clone())
    }
}

impl ServerSwitch {
    fn entries(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives the moment by which the script has ended. None if no server was meant.
    fn switch_off(&self, is_final: bool) -> Option<Instant> {
        let last_moment = Instant::now() + GRACE + CLEAN_UP;
        let mut has_found = false;
        for entry in self.entries().iter_mut().filter(|entry| is_final || entry.is_interruptible) {
            entry.switched_off = Some(SwitchedOff { last_moment, is_final });
            entry.link.advance(Stage::Draining);
            has_found = true;
        }
        has_found.then_some(last_moment)
    }

    /// Shuts down the servers that an interrupt would stop, and tells whether there were any.
    pub fn interrupt(&self) -> bool {
        self.switch_off(false).is_some()
    }

    /// Shuts down every server, and waits until they have ended or their time is up. Gives the time that the script
    /// has left for its deferred blocks, if there were any servers.
    pub fn shut_down_all(&self) -> Option<Duration> {
        let last_moment = self.switch_off(true)?;
        drop(self.0.1.wait_timeout_while(self.entries(), GRACE + CLEAN_UP, |entries| !entries.is_empty()));
        Some(last_moment.saturating_duration_since(Instant::now()))
    }
}

impl Registration {
    fn switched_off(&self) -> Option<SwitchedOff> {
        self.0.entries().iter().find(|entry| Arc::ptr_eq(&entry.link, &self.1))?.switched_off
    }

    pub fn is_switched_off(&self) -> bool {
        self.switched_off().is_some()
    }

    /// If the switch has ended the server, this ends the script, once the other servers have finished their requests.
    pub fn end(self, m: &mut Machine) -> Outcome<()> {
        let Some(SwitchedOff { last_moment, is_final }) = self.switched_off() else { return Ok(()) };
        let switch = self.0.clone();
        budget::interrupt_at(last_moment);
        m.flush()?;
        drop(self);
        while switch.entries().iter().any(|entry| entry.switched_off.is_some()) {
            m.sleep(budget::NAP)?;
        }
        if is_final && m.tasks.outlive_runs {
            m.cancel_others();
        }
        Err(m.shut_down())
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.0.entries().retain(|entry| !Arc::ptr_eq(&entry.link, &self.1));
        self.0.0.1.notify_all();
    }
}
