//! Shutting an engine's servers down from another thread, as a signal does.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::wire::{GRACE, Link, Stage};
use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome};

/// How long cancelled handlers may take to clean up, for one who waits for the end.
const CLEAN_UP: Duration = Duration::from_secs(1);

/// What an engine knows of its servers.
#[derive(Default)]
pub struct Servers {
    switch: ServerSwitch,
    /// Is given the switch before the first server serves.
    pub on_first: Option<Box<dyn FnOnce(ServerSwitch)>>,
}

/// Shuts down the servers of an engine. Once their requests have finished, each `Serve` ends as if it were interrupted.
#[derive(Clone, Default)]
pub struct ServerSwitch(Arc<(Mutex<Vec<Entry>>, Condvar)>);

struct Entry {
    link: Arc<Link>,
    /// At the console, Ctrl-C is for the running line, and not for a server in a task.
    is_interruptible: bool,
    is_switched_off: bool,
}

/// A server's place on the switch, while it serves.
pub struct Registration(ServerSwitch, Arc<Link>);

impl Servers {
    pub(super) fn register(m: &mut Machine, link: &Arc<Link>) -> Registration {
        let Self { switch, on_first } = m.state::<Self>();
        let is_interruptible = budget::is_interruptible();
        switch.entries().push(Entry { link: link.clone(), is_interruptible, is_switched_off: false });
        on_first.take().into_iter().for_each(|tell| tell(switch.clone()));
        Registration(switch.clone(), link.clone())
    }
}

impl ServerSwitch {
    fn entries(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn switch_off(&self, is_meant: impl Fn(&Entry) -> bool) -> bool {
        let mut entries = self.entries();
        let meant = entries.iter_mut().filter(|entry| is_meant(entry)).map(|entry| {
            entry.is_switched_off = true;
            entry.link.advance(Stage::Draining);
        });
        meant.count() > 0
    }

    /// Shuts down the servers that an interrupt would stop, and tells whether there were any.
    pub fn interrupt(&self) -> bool {
        self.switch_off(|entry| entry.is_interruptible)
    }

    /// Shuts down every server, waits until they have ended or their time is up, and tells whether there were any.
    pub fn shut_down_all(&self) -> bool {
        let had_any = self.switch_off(|_| true);
        drop(self.0.1.wait_timeout_while(self.entries(), GRACE + CLEAN_UP, |entries| !entries.is_empty()));
        had_any
    }
}

impl Registration {
    /// If the switch has ended the server, this is an interrupt, once the other servers have finished their requests.
    pub fn end(self, m: &mut Machine) -> Outcome<()> {
        let switch = self.0.clone();
        if !switch.entries().iter().any(|entry| entry.is_switched_off && Arc::ptr_eq(&entry.link, &self.1)) {
            return Ok(());
        }
        m.flush()?;
        drop(self);
        while switch.entries().iter().any(|entry| entry.is_switched_off) {
            m.sleep(budget::NAP)?;
        }
        Err(Refusal::Interrupted.into())
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.0.entries().retain(|entry| !Arc::ptr_eq(&entry.link, &self.1));
        self.0.0.1.notify_all();
    }
}
