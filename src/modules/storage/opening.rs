//! One opening of a store: its lock on the file, and its transactions.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use super::entry::Key;
use super::file::{Fault, File};
use super::graph::Graph;
use super::intake;
use super::journal::Journal;
use crate::budget::{self, Instant, clock};
use crate::bug::bug;
use crate::eval::transactions::{Gate, OpenStore, Store, Subject, Work};
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::modules::support::paths::{self, cannot};
use crate::value::trace::Tracer;
use crate::value::{Context, Text, Value, Word};

/// How long a writer waits for the lock.
const PATIENCE: Duration = Duration::from_secs(5);
/// The longest pause between two tries. A busy writer leaves only short gaps, so the tries must be many.
const LONGEST_PAUSE: Duration = Duration::from_millis(2);

struct Opening {
    /// As the script wrote it.
    name: Text,
    file: File,
    graph: RefCell<Graph>,
    /// The last commit that memory has.
    revision: Cell<Option<i64>>,
    intakes: Cell<u64>,
    /// Whether the script has been told that the file cannot be read any more.
    has_complained: Cell<bool>,
    /// One for each open transaction, the innermost last.
    journals: RefCell<Vec<Journal>>,
    gate: Rc<Gate>,
    /// Whether it has the file's lock, and how many transactions need that.
    is_locked: Cell<bool>,
    lock_holders: Cell<usize>,
    /// When it last gave the lock up.
    unlocked_at: Cell<Option<Instant>>,
}

/// Tries until the file is no longer busy, with a `pause` between the tries. The patience for that began at `since`.
fn patiently<T>(
    m: &mut Machine,
    since: Instant,
    pause: fn(&mut Machine, Duration) -> Outcome<()>,
    mut attempt: impl FnMut(&mut Machine) -> Result<T, Fault>,
) -> Result<T, Fault> {
    loop {
        let result = attempt(m);
        let waited = clock::now().saturating_duration_since(since);
        if !matches!(result, Err(Fault::Busy)) || waited >= PATIENCE {
            return result;
        }
        // The pauses are random, so that writers do not keep in step.
        let duration = waited.clamp(LONGEST_PAUSE / 16, LONGEST_PAUSE).mul_f64(0.5 + fastrand::f64() / 2.0);
        pause(m, duration).map_err(Fault::Stopped)?;
    }
}

fn giving_way(m: &mut Machine, duration: Duration) -> Outcome<()> {
    m.wait_for_lock(duration)
}

/// For the places at which a task cannot give way.
fn standing_still(_: &mut Machine, duration: Duration) -> Outcome<()> {
    Ok(budget::sleep(duration)?)
}

fn explained(verb: &str, name: &str, fault: Fault) -> Signal {
    cannot(verb, name)(match fault {
        Fault::Busy => format!("another opening has kept it locked for {} seconds", PATIENCE.as_secs()),
        Fault::ReadOnly => "the file or its folder is read-only, or out of reach".into(),
        Fault::Damaged(how) => format!("it is damaged: {how}"),
        Fault::Other(cause) => cause,
        Fault::Stopped(signal) => return signal,
    })
}

pub fn open(m: &mut Machine, name: &Text) -> Outcome<Context> {
    let path = paths::resolve(m, name.as_str())?;
    let refused = |fault| explained("open the store", name, fault);
    let (file, store) =
        (patiently(m, clock::now(), giving_way, |_| File::open(&path)).map_err(refused)?, m.new_context());
    let opening = Rc::new(Opening {
        name: name.clone(),
        file,
        graph: Graph::new(&store).into(),
        revision: Cell::default(),
        intakes: Cell::new(0),
        has_complained: Cell::default(),
        journals: RefCell::default(),
        gate: Gate::new(Subject::Store),
        is_locked: Cell::new(false),
        lock_holders: Cell::new(0),
        unlocked_at: Cell::new(None),
    });
    patiently(m, clock::now(), giving_way, |m| opening.catch_up(m).and_then(|()| opening.file.start_log()))
        .map_err(refused)?;
    m.add_store(&store, opening);
    Ok(store)
}

/// Writes what is committed in the store that a value is, or is a part of, to a new file.
pub fn back_up(m: &mut Machine, part: &Value, name: &str) -> Outcome<()> {
    let store = OpenStore::of(part);
    let Some(opening) =
        store.as_ref().and_then(|store| (&*store.opening as &dyn Any).downcast_ref::<Opening>())
    else {
        return Err(failure!(
            "a backup needs a persistent context, and this {} is in no store",
            part.type_name()
        ));
    };
    let target = paths::resolve_entry(m, name)?;
    let written = patiently(m, clock::now(), giving_way, |_| opening.file.back_up(&target));
    written.map_err(|fault| explained("back up to", name, fault))
}

impl Opening {
    fn catch_up(&self, m: &mut Machine) -> Result<(), Fault> {
        let Some(store) = self.graph.borrow().store() else { return Ok(()) };
        // The store's owner pays, whichever tenant happens to be running.
        budget::paying(store.charge.account(), || {
            let Some(news) = self.file.news(self.revision.get())? else { return Ok(()) };
            let revision = news.latest.revision;
            intake::apply(m, &mut self.graph.borrow_mut(), &store, news)?;
            self.revision.set(Some(revision));
            self.intakes.update(|intakes| intakes + 1);
            self.has_complained.set(false);
            Ok(())
        })
    }

    /// Shows a commit to the other openings of the same file in this engine.
    fn tell_twins(&self, m: &mut Machine) {
        for store in m.stores() {
            let twin = (&*store.opening as &dyn Any).downcast_ref::<Self>();
            if let Some(twin) =
                twin.filter(|it| !std::ptr::eq(self, *it) && it.file.identity == self.file.identity)
            {
                // The commit stands whatever happens here. The twin's own next look reports a fault.
                let _ = budget::without_timeout(|| twin.catch_up(m));
            }
        }
    }

    fn take_lock(self: Rc<Self>, m: &mut Machine, since: Instant) -> Outcome<FileLock> {
        let refused = |fault| explained("change the store", &self.name, fault);
        self.lock_holders.update(|holders| holders + 1);
        let lock = FileLock(self.clone());
        if !self.is_locked.get() {
            // Time spent behind this opening's own transactions is no time spent waiting for another.
            let since = self.unlocked_at.get().map_or(since, |time| time.max(since));
            patiently(m, since, giving_way, |_| self.file.lock()).map_err(refused)?;
            self.is_locked.set(true);
            self.catch_up(m).inspect_err(|_| self.unlock()).map_err(refused)?;
        }
        Ok(lock)
    }

    /// A commit ends the lock, though a claim around it may still have a share. If another process is quicker, the claim
    /// finds that out when it writes.
    fn lock_again(&self, m: &mut Machine) {
        if self.lock_holders.get() > 1 && self.file.lock().is_ok() {
            self.is_locked.set(true);
            if budget::without_timeout(|| self.catch_up(m)).is_err() {
                self.unlock();
            }
        }
    }

    fn unlock(&self) {
        if self.is_locked.take() {
            self.file.unlock();
            self.unlocked_at.set(Some(clock::now()));
        }
    }

    fn key(&self, part: &Value, word: Option<&Word>) -> Option<Key> {
        Some(Key { part: self.graph.borrow().id_of(part)?, word: word.cloned() })
    }
}

/// A share in the lock on the file, which is given up with the last one.
struct FileLock(Rc<Opening>);

impl Work for FileLock {}

impl Drop for FileLock {
    fn drop(&mut self) {
        self.0.lock_holders.update(|holders| holders - 1);
        if self.0.lock_holders.get() == 0 {
            self.0.unlock();
        }
    }
}

/// The work of the transaction that has the journal at `depth`.
struct Changes {
    lock: FileLock,
    depth: usize,
    /// Keeps the parts from being collected, also when the task that began the transaction has left it.
    _store: Option<Context>,
}

impl Work for Changes {
    fn commit(&self, m: &mut Machine) -> Outcome<()> {
        let opening = &self.lock.0;
        let mut journals = opening.journals.borrow_mut();
        match &mut journals[..] {
            all if all.len() != self.depth + 1 => return Err(bug!("a store commits out of order").into()),
            [.., outer, own] => outer.absorb(std::mem::take(own)),
            all => {
                let seen = opening.revision.get().unwrap_or(0);
                let written = all[self.depth].write(&mut opening.graph.borrow_mut(), &opening.file, seen);
                opening.unlock();
                let revision =
                    written.map_err(|fault| explained("change the store", &opening.name, fault))?;
                opening.revision.set(Some(revision));
            }
        }
        journals.pop();
        drop(journals);
        if self.depth == 0 {
            opening.tell_twins(m);
            opening.lock_again(m);
        }
        Ok(())
    }

    fn roll_back(&self, m: &mut Machine) {
        let opening = &self.lock.0;
        if opening.journals.borrow().len() != self.depth + 1 {
            bug!("a store rolls back out of order");
        }
        let undone: Vec<_> = opening.journals.borrow_mut().drain(self.depth..).collect();
        for journal in undone.into_iter().rev() {
            journal.undo(m, &mut opening.graph.borrow_mut());
        }
    }

    fn set_hidden(&self, m: &mut Machine, _is_hidden: bool) {
        let opening = &self.lock.0;
        match opening.journals.borrow_mut().get_mut(self.depth) {
            Some(journal) => journal.swap_with_memory(m, &opening.graph.borrow()),
            None => bug!("an open transaction on a store has no journal").or(()),
        }
    }
}

impl Store for Opening {
    fn gate(&self) -> &Rc<Gate> {
        &self.gate
    }

    fn take_in(&self, m: &mut Machine) -> Outcome<()> {
        if self.is_locked.get() {
            return Ok(());
        }
        // A reader meets a lock only for the moment in which another process recovers the log after a crash.
        match budget::without_timeout(|| patiently(m, clock::now(), standing_still, |m| self.catch_up(m))) {
            Err(Fault::Stopped(signal)) if signal.ends_run() => Err(signal),
            // Every change fails from now on, but a script that has caught this can still read what it has.
            Err(fault) if !self.has_complained.replace(true) => {
                Err(explained("read the store", &self.name, fault).into_error())
            }
            _ => Ok(()),
        }
    }

    fn intakes(&self) -> u64 {
        self.intakes.get()
    }

    fn is_locked(&self) -> bool {
        self.is_locked.get()
    }

    fn lock(self: Rc<Self>, m: &mut Machine, since: Instant) -> Outcome<Rc<dyn Work>> {
        Ok(Rc::new(self.take_lock(m, since)?))
    }

    fn begin(self: Rc<Self>, m: &mut Machine, since: Instant) -> Outcome<Rc<dyn Work>> {
        let lock = self.clone().take_lock(m, since)?;
        let mut journals = self.journals.borrow_mut();
        journals.push(Journal::default());
        Ok(Rc::new(Changes { lock, depth: journals.len() - 1, _store: self.graph.borrow().store() }))
    }

    fn will_change(&self, m: &Machine, part: &Value, word: Option<&Word>) {
        if let Some((journal, key)) = self.journals.borrow_mut().last_mut().zip(self.key(part, word)) {
            journal.remember(m, &self.graph.borrow(), part, key);
        }
    }

    fn has_changed(&self, m: &Machine, part: &Value, word: Option<&Word>) -> Outcome<()> {
        match self.journals.borrow_mut().last_mut().zip(self.key(part, word)) {
            Some((journal, key)) => journal.record(m, &mut self.graph.borrow_mut(), &key),
            None => {
                Err(bug!("a store is changed outside a transaction, or through what is no part of it").into())
            }
        }
    }

    fn is_undeclared(&self, part: &Value, word: &Word) -> bool {
        self.key(part, Some(word))
            .is_some_and(|key| self.graph.borrow().record(&key).is_some_and(|it| !it.is_declared))
    }

    fn declare(&self, m: &Machine, part: &Value, word: &Word) {
        let Some(key) = self.key(part, Some(word)) else { return };
        self.will_change(m, part, Some(word));
        if let Some(record) = self.graph.borrow_mut().record_mut(&key) {
            record.is_declared = true;
        }
    }

    fn trace(&self, tracer: &mut Tracer) {
        if let Ok(graph) = self.graph.try_borrow() {
            graph.trace(tracer);
        }
    }
}
