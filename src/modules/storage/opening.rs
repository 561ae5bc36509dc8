//! One opening of a store: its lock, its transactions, and the task that has them.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::entry::Key;
use super::file::{Fault, File};
use super::graph::Graph;
use super::intake;
use super::journal::Journal;
use crate::budget;
use crate::context::collector;
#[cfg(feature = "tasks")]
use crate::eval::tasks::{Delivery, Wait, WaitQueue};
use crate::eval::{Machine, Outcome, Signal, Store};
use crate::modules::support::paths::{self, cannot};
use crate::value::trace::Tracer;
use crate::value::{Context, Text, Value, Word};

/// How long a writer waits for the lock.
const PATIENCE: Duration = Duration::from_secs(5);
/// The longest pause between two tries. A busy writer leaves only short gaps, so the tries must be many.
const LONGEST_PAUSE: Duration = Duration::from_millis(2);
/// Stores that only cycles keep open are looked for whenever there are this many more, since each holds files open.
const STORES_PER_COLLECTION: usize = 32;

/// Tells a task from the others.
#[derive(Clone, Default)]
struct Writer(Rc<()>);

struct Opening {
    /// As the script wrote it.
    name: Text,
    file: File,
    graph: RefCell<Graph>,
    /// The last commit that memory has.
    revision: Cell<Option<i64>>,
    /// Whether the script has been told that the file cannot be read any more.
    has_complained: Cell<bool>,
    /// One for each open transaction, the innermost last.
    journals: RefCell<Vec<Journal>>,
    writer: RefCell<Option<Writer>>,
    #[cfg(feature = "tasks")]
    waiting_tasks: WaitQueue<()>,
}

/// The time that is left to wait for a lock.
#[derive(Default)]
struct Patience {
    since: Option<Instant>,
}

impl Patience {
    /// The pauses are random, so that writers do not keep in step.
    fn next_pause(&mut self) -> Result<Duration, Fault> {
        let waited = self.since.get_or_insert_with(Instant::now).elapsed();
        let pause = waited.clamp(LONGEST_PAUSE / 16, LONGEST_PAUSE).mul_f64(0.5 + fastrand::f64() / 2.0);
        if waited < PATIENCE { Ok(pause) } else { Err(Fault::Busy) }
    }
}

fn patiently<T>(mut attempt: impl FnMut() -> Result<T, Fault>) -> Result<T, Fault> {
    let mut patience = Patience::default();
    loop {
        match attempt() {
            Err(Fault::Busy) => budget::sleep(patience.next_pause()?)?,
            result => return result,
        }
    }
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
    if (m.stores().len() + 1).is_multiple_of(STORES_PER_COLLECTION) {
        collector::collect_all();
    }
    let refused = |fault| explained("open the store", name, fault);
    let (file, store) = (patiently(|| File::open(&path)).map_err(refused)?, m.new_context());
    let opening = Rc::new(Opening {
        name: name.clone(),
        file,
        graph: Graph::new(&store).into(),
        revision: Cell::default(),
        has_complained: Cell::default(),
        journals: RefCell::default(),
        writer: RefCell::default(),
        #[cfg(feature = "tasks")]
        waiting_tasks: WaitQueue::default(),
    });
    patiently(|| opening.catch_up(m).and_then(|()| opening.file.start_log())).map_err(refused)?;
    m.add_store(&store, opening);
    Ok(store)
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
            self.has_complained.set(false);
            Ok(())
        })
    }

    /// Whether a store is another opening of the same file.
    fn is_twin(&self, other: &dyn Store) -> bool {
        let other = (other as &dyn Any).downcast_ref::<Self>();
        other.is_some_and(|other| !std::ptr::eq(self, other) && other.file.identity == self.file.identity)
    }

    /// Waits until the running task has the lock, and tells whether it had it before.
    fn lock(&self, m: &mut Machine) -> Result<bool, Fault> {
        let (me, mut patience) = (m.task_state::<Writer>().clone(), Patience::default());
        loop {
            let is_mine = self.writer.borrow().as_ref().map(|writer| Rc::ptr_eq(&writer.0, &me.0));
            match is_mine {
                Some(true) => return Ok(true),
                Some(false) => self.wait_for_writer(m).map_err(Fault::Stopped)?,
                None => match self.file.lock() {
                    Err(Fault::Busy) => self.pause(m, patience.next_pause()?).map_err(Fault::Stopped)?,
                    locked => return locked.map(|()| self.writer.replace(Some(me)).is_some()),
                },
            }
        }
    }

    /// Files do not give way to other tasks, unless one of those has the lock and so must go on.
    fn pause(&self, m: &mut Machine, pause: Duration) -> Outcome<()> {
        let is_here =
            m.stores().iter().any(|it| self.is_twin(&*it.opening) && it.opening.is_in_transaction());
        if is_here { m.sleep(pause) } else { Ok(budget::sleep(pause)?) }
    }

    #[cfg(feature = "tasks")]
    fn wait_for_writer(&self, m: &mut Machine) -> Outcome<()> {
        m.wait(Wait::Transaction, |waiter| self.waiting_tasks.push(waiter, ())).map(drop)
    }

    #[cfg(not(feature = "tasks"))]
    fn wait_for_writer(&self, _: &mut Machine) -> Outcome<()> {
        Err(Signal::failure("the store is in a transaction of other code"))
    }

    fn unlock(&self) {
        self.file.unlock();
        self.writer.take();
        #[cfg(feature = "tasks")]
        while let Some((waiter, ())) = self.waiting_tasks.pop() {
            waiter.wake(Delivery::default());
        }
    }

    fn key(&self, part: &Value, word: Option<&Word>) -> Option<Key> {
        Some(Key { part: self.graph.borrow().id_of(part)?, word: word.cloned() })
    }
}

impl Store for Opening {
    fn take_in(&self, m: &mut Machine) -> Outcome<()> {
        if self.is_in_transaction() {
            return Ok(());
        }
        // A reader meets a lock only for the moment in which another process recovers the log after a crash.
        match budget::without_timeout(|| patiently(|| self.catch_up(m))) {
            Err(Fault::Stopped(signal)) if signal.ends_run() => Err(signal),
            // Every change fails from now on, but a script that has caught this can still read what it has.
            Err(fault) if !self.has_complained.replace(true) => {
                Err(explained("read the store", &self.name, fault).into_error())
            }
            _ => Ok(()),
        }
    }

    fn is_in_transaction(&self) -> bool {
        self.writer.borrow().is_some()
    }

    fn begin(&self, m: &mut Machine) -> Outcome<()> {
        let refused = |fault| explained("change the store", &self.name, fault);
        if !self.lock(m).map_err(refused)? {
            self.catch_up(m).inspect_err(|_| self.unlock()).map_err(refused)?;
        }
        self.journals.borrow_mut().push(Journal::default());
        Ok(())
    }

    fn commit(&self, m: &mut Machine) -> Outcome<()> {
        let Some(journal) = self.journals.borrow_mut().pop() else { return Ok(()) };
        if let Some(outer) = self.journals.borrow_mut().last_mut() {
            outer.absorb(journal);
            return Ok(());
        }
        let written =
            journal.write(&mut self.graph.borrow_mut(), &self.file, self.revision.get().unwrap_or(0));
        self.unlock();
        match written {
            Ok(revision) => self.revision.set(Some(revision)),
            Err(fault) => {
                journal.undo(m, &mut self.graph.borrow_mut());
                return Err(explained("change the store", &self.name, fault));
            }
        }
        m.stores().iter().filter(|it| self.is_twin(&*it.opening)).try_for_each(|twin| twin.opening.take_in(m))
    }

    fn roll_back(&self, m: &mut Machine) {
        let journal = self.journals.borrow_mut().pop();
        journal.into_iter().for_each(|journal| journal.undo(m, &mut self.graph.borrow_mut()));
        if self.journals.borrow().is_empty() {
            self.unlock();
        }
    }

    fn will_change(&self, m: &Machine, part: &Value, word: Option<&Word>) {
        if let Some((journal, key)) = self.journals.borrow_mut().last_mut().zip(self.key(part, word)) {
            journal.remember(m, &self.graph.borrow(), part, key);
        }
    }

    fn has_changed(&self, m: &Machine, part: &Value, word: Option<&Word>) -> Outcome<()> {
        match self.journals.borrow_mut().last_mut().zip(self.key(part, word)) {
            Some((journal, key)) => journal.record(m, &mut self.graph.borrow_mut(), &key),
            None => Ok(()),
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
        _ = self.graph.try_borrow().inspect(|graph| graph.trace(tracer));
    }
}
