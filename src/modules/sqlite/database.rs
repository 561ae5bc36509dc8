//! An open database: where its statements run, and how it takes part in transactions.
//!
//! A call runs on the engine's thread, which costs nothing. Where other tasks could run, it gets only a slice of time
//! there. If it outlasts that or finds a lock, it is called off and run again on a [worker](super::worker). What
//! cannot be called off without harm goes there at once.

use std::cell::{Cell, RefCell, RefMut};
use std::hash::BuildHasher;
use std::path::Path;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rusqlite::ErrorCode;
use rusqlite::types::ValueRef;

use super::connection::Link;
use super::pace::{GivingWay, LOCK_PAUSE};
use super::results::Cells;
use super::statements::{Fault, Job, is_interrupt};
use super::{placeholders, worker};
use crate::budget::{self, Charge};
use crate::bug::bug;
use crate::context::descriptors::{HeldDescriptor, hold_descriptor};
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::modules::support::backup::{self, Original};
use crate::modules::support::paths::cannot;
use crate::modules::support::platform;
use crate::modules::support::sql::Sql;
use crate::modules::support::sql_transactions::{self, END_IT, Session, Turns};
use crate::value::{Table, Value};

/// What a connection takes before it holds any data, roughly.
const CONNECTION_SIZE: usize = 128 << 10;
/// How many texts of SQL are remembered as quick.
const QUICK_KEPT: usize = 256;

pub struct Database {
    /// None once it is closed.
    open: RefCell<Option<Open>>,
    turns: Turns,
    /// Whether SQLite has a transaction open, as of the end of the last call.
    is_in_transaction: Cell<bool>,
}

struct Open {
    link: Link,
    /// The hashes of the SQL that a worker has found quick. A write inside a transaction is tried on the engine's thread
    /// only if it is among them, since a thread takes many times as long as a small statement.
    quick: foldhash::HashSet<u64>,
    charge: Charge,
    _counted: HeldDescriptor,
}

impl Database {
    pub fn open(m: &mut Machine, name: &str) -> Outcome<Self> {
        let _counted = hold_descriptor();
        let link = Link::open(m, name)?;
        let open = Open { link, quick: Default::default(), charge: Charge::new(CONNECTION_SIZE), _counted };
        Ok(Self {
            open: RefCell::new(Some(open)),
            turns: Turns::default(),
            is_in_transaction: Cell::new(false),
        })
    }

    /// The running task must hold the gate.
    fn borrow_open(&self) -> Outcome<RefMut<'_, Open>> {
        let open = self.open.try_borrow_mut().map_err(|_| bug!("two tasks use one connection"))?;
        RefMut::filter_map(open, Option::as_mut).map_err(|_| failure!("the database is closed"))
    }

    /// Runs a script's SQL. The table is empty unless `wants_rows`.
    pub fn run(self: &Rc<Self>, m: &mut Machine, sql: &Sql, wants_rows: bool) -> Outcome<Table> {
        sql_transactions::statement(m, self, &sql.text, |m| {
            self.borrow_open()?.link.refuse_control(self.turns.is_in_block());
            if sql.text.contains('\0') {
                return Err(failure!("SQL cannot hold a NUL character; pass such text as a parameter"));
            } else if placeholders::count(&sql.text) != sql.parameters.len() {
                return Err(miscounted(sql.parameters.len()));
            }
            let parameters: Vec<_> = sql.parameters.iter().map(parameter).collect();
            self.run_job(m, Job { sql: &sql.text, parameters: &parameters, wants_rows, leaves_writes: false })
        })
    }

    fn run_job(&self, m: &mut Machine, job: Job<'_>) -> Outcome<Table> {
        let (mut open, mut cells) = (self.borrow_open()?, Cells::default());
        let result = match (m.has_other_tasks(), m.may_be_paused()) {
            (false, _) => Ok(open.run_here(job, GivingWay::Never, &mut cells)),
            (true, false) => open.run_giving_way(m, job, GivingWay::AtLocks, &mut cells),
            (true, true) => open.run_giving_way(m, job, GivingWay::WhenSlow, &mut cells),
        };
        self.is_in_transaction.set(!open.link.connection.is_autocommit());
        if let Some(held) = open.link.memory_held() {
            open.charge = Charge::new(CONNECTION_SIZE + held);
        }
        let result = result?;
        cells.refusal()?;
        match result {
            Ok(columns) => Ok(cells.into_table(&columns)),
            Err(_) if open.link.take_refused_control() => Err(sql_transactions::control_in_block()),
            Err(fault) => Err(explained(fault, &job)),
        }
    }

    pub fn close(self: &Rc<Self>, m: &mut Machine) -> Outcome<()> {
        sql_transactions::with_turn(m, self, |m| {
            let Some(open) = self.open.take() else { return Ok(()) };
            if self.is_in_transaction.take() {
                m.warn("the database is closed with a transaction open, whose changes are lost", END_IT);
            }
            budget::with_stack(|| open.link.close()).map_err(refused)
        })
    }

    /// Writes what is committed to a new file. `name` is how the script has written the target.
    pub fn back_up(self: &Rc<Self>, m: &mut Machine, target: &Path, name: &str) -> Outcome<()> {
        sql_transactions::with_turn(m, self, |m| {
            let open = self.borrow_open()?;
            let path = open.link.path();
            if path.is_none() && self.is_in_transaction.get() {
                return Err(failure!(
                    "cannot back up a database that has no file while it is in a transaction"
                ));
            }
            let original =
                path.as_deref().map_or(Original::Connection(&open.link.connection), Original::Path);
            let mode = path.as_deref().map_or(0o600, platform::mode_of);
            let mut patience = Duration::from_millis(open.link.pace().patience.load(Relaxed).into());
            loop {
                match budget::with_stack(|| backup::write(original, target, mode)) {
                    Err(backup::Fault::Busy) if !patience.is_zero() => m.wait_for_lock(LOCK_PAUSE)?,
                    Err(backup::Fault::Stopped(refusal)) => return Err(refusal.into()),
                    written => return written.map_err(cannot("back up to", name)),
                }
                patience = patience.saturating_sub(LOCK_PAUSE);
            }
        })
    }
}

impl Open {
    fn run_here(
        &mut self,
        job: Job<'_>,
        giving_way: GivingWay,
        cells: &mut Cells,
    ) -> Result<Vec<String>, Fault> {
        self.link.pace().start(giving_way);
        budget::with_stack(|| job.run(&mut self.link, cells))
    }

    fn run_giving_way(
        &mut self,
        m: &mut Machine,
        job: Job<'_>,
        giving_way: GivingWay,
        cells: &mut Cells,
    ) -> Outcome<Result<Vec<String>, Fault>> {
        let hash = self.quick.hasher().hash_one(job.sql);
        // Of several statements, the earlier ones would run twice, and a vacuum would leave its file behind.
        let is_single = !job.sql.trim_end().trim_end_matches(';').contains(';') && !job.may_vacuum();
        if is_single {
            let leaves_writes = giving_way == GivingWay::WhenSlow && !self.quick.contains(&hash);
            let result = self.run_here(Job { leaves_writes, ..job }, giving_way, cells);
            let is_slow = self.link.pace().is_slow.load(Relaxed);
            if is_slow {
                self.quick.remove(&hash);
            }
            let is_called_off = |error: &rusqlite::Error| {
                is_interrupt(error) && self.link.pace().may_restart.load(Relaxed)
                    || error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
            };
            match result {
                Err(Fault::Slow) => {}
                Err(Fault::Sqlite(error)) if is_slow && is_called_off(&error) => {}
                result => return Ok(result),
            }
            *cells = Cells::default();
        }
        self.link.pace().start(GivingWay::Never);
        let (result, has_given_way) = worker::run(m, &mut self.link, &job, cells)?;
        if is_single && !has_given_way {
            if self.quick.len() == QUICK_KEPT {
                self.quick.clear();
            }
            self.quick.insert(hash);
        }
        Ok(result)
    }
}

impl Session for Database {
    // A transaction that has only read cannot wait for the lock when it comes to write, so it takes that at once.
    const BEGIN: &str = "begin immediate";
    const WARNS_AT_END: bool = true;

    fn turns(&self) -> &Turns {
        &self.turns
    }

    fn is_in_transaction(&self) -> bool {
        self.is_in_transaction.get()
    }

    fn run_trusted(&self, m: &mut Machine, sql: &str) -> Outcome<()> {
        self.borrow_open()?.link.refuse_control(false);
        self.run_job(m, Job { sql, parameters: &[], wants_rows: false, leaves_writes: false }).map(drop)
    }

    fn roll_back(&self, sql: &str, _is_outermost: bool) {
        let Ok(open) = self.borrow_open() else { return };
        open.link.refuse_control(false);
        // No limit may interrupt it.
        open.link.pace().has_written.store(true, Relaxed);
        let is_done = budget::with_stack(|| open.link.connection.execute_batch(sql)).is_ok();
        self.is_in_transaction.set(is_done && !open.link.connection.is_autocommit());
        drop(open);
        if !is_done {
            self.open.take();
        }
    }
}

fn parameter(value: &Value) -> ValueRef<'_> {
    match value {
        Value::String(text) => ValueRef::Text(text.as_bytes()),
        Value::Bytes(bytes) => ValueRef::Blob(bytes),
        Value::Integer(integer) => ValueRef::Integer(*integer),
        Value::Decimal(decimal) => ValueRef::Real(decimal.get()),
        other => other.as_bool().map_or(ValueRef::Null, |truth| ValueRef::Integer(truth.into())),
    }
}

fn explained(fault: Fault, job: &Job<'_>) -> Signal {
    match fault {
        Fault::Sqlite(error) => refused(error),
        Fault::Miscounted => miscounted(job.parameters.len()),
        Fault::Empty => failure!("the SQL is empty"),
        Fault::NameIsNoText => failure!("SQL error: the name of a column, a table or a file is not UTF-8"),
        Fault::Stopped if let Err(refusal) = budget::poll() => refusal.into(),
        Fault::Stopped | Fault::Slow => bug!("a statement is called off for no reason").into(),
    }
}

/// SQLite stops with an error of its own when a limit is reached, and the limit is what the script must see.
fn refused(error: rusqlite::Error) -> Signal {
    let may_be_limit = is_interrupt(&error) || error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy);
    if let Err(refusal) = if may_be_limit { budget::poll() } else { budget::poll_between_words() } {
        return refusal.into();
    }
    let signal = match &error {
        rusqlite::Error::SqlInputError { msg, .. } => failure!("SQL error: {msg}"),
        other => failure!("SQL error: {other}"),
    };
    if error.sqlite_error_code() == Some(ErrorCode::AuthorizationForStatementDenied) {
        return signal
            .with_help("where files are confined, SQL can name only an absolute path inside the folder");
    }
    signal
}

fn miscounted(values: usize) -> Signal {
    failure!("the SQL does not have a `?` for each of its {values} values")
}
