//! The transactions of an SQL connection, which SQLite and PostgreSQL share.
//!
//! Each call with SQL passes the connection's gate, and holds it while it runs. The database, not the text, then tells
//! whether a transaction has begun or ended, so it does not matter how the script has spelled that.

use std::cell::Cell;
use std::rc::{Rc, Weak};

use crate::eval::transactions::{Gate, Scope, Subject, Transaction, Work};
use crate::eval::{Machine, Outcome, Signal, Stop, failure};

pub const END_IT: &str = "end it with `db .Exec \"commit\"`, or with \"rollback\"";

/// A connection, as far as its transactions are concerned.
pub trait Session: 'static {
    /// What begins the transaction of `Transaction`.
    const BEGIN: &str;
    /// Whether a transaction that is still open at the end of the program is warned of.
    const WARNS_AT_END: bool;

    fn turns(&self) -> &Turns;

    fn is_in_transaction(&self) -> bool;

    /// Runs SQL of this module's own. It may wait.
    fn run_trusted(&self, m: &mut Machine, sql: &str) -> Outcome<()>;

    /// The same for a rollback. It must not wait, and must close the connection if it fails.
    fn roll_back(&self, sql: &str, is_outermost: bool);
}

/// What a connection keeps for this module.
pub struct Turns {
    gate: Rc<Gate>,
    /// Whether a bare transaction has been rolled back for a script that may still say `rollback` or `commit` itself.
    is_rolled_back: Cell<bool>,
    /// Whether the last statement has asked about the one before it.
    has_followed: Cell<bool>,
}

impl Default for Turns {
    fn default() -> Self {
        Self {
            gate: Gate::new(Subject::Database),
            is_rolled_back: Cell::new(false),
            has_followed: Cell::new(false),
        }
    }
}

impl Drop for Turns {
    fn drop(&mut self) {
        self.gate.end_bare();
    }
}

impl Turns {
    /// Whether the block of a `Transaction` is running, which SQL must not end.
    pub fn is_in_block(&self) -> bool {
        self.gate.has(Scope::Block)
    }
}

/// A statement that begins or ends a transaction.
#[derive(Clone, Copy, PartialEq)]
enum Control {
    Begin,
    Commit,
    Rollback,
}

impl Control {
    /// What SQL begins with.
    fn of(sql: &str) -> Option<Self> {
        let first_statement = sql.split(';').next()?;
        let mut words = first_statement.split_ascii_whitespace().map(str::to_ascii_lowercase);
        match &*words.next()? {
            "begin" | "start" => Some(Self::Begin),
            "commit" | "end" => Some(Self::Commit),
            "rollback" | "abort" if !words.any(|word| word == "to") => Some(Self::Rollback),
            _ => None,
        }
    }
}

/// The work of a transaction. It must not keep the connection open.
struct Level<S> {
    session: Weak<S>,
    /// The name of its savepoint, unless it is the outermost.
    savepoint: Option<String>,
    is_bare: bool,
}

impl<S: Session> Work for Level<S> {
    fn commit(&self, m: &mut Machine) -> Outcome<()> {
        let Some(session) = self.session.upgrade() else { return Err(failure!("the database is closed")) };
        match &self.savepoint {
            Some(name) => session.run_trusted(m, &format!("release savepoint {name}")),
            None => session.run_trusted(m, "commit"),
        }
    }

    fn roll_back(&self, _: &mut Machine) {
        let Some(session) = self.session.upgrade() else { return };
        session.turns().is_rolled_back.set(self.is_bare);
        match &self.savepoint {
            _ if !session.is_in_transaction() => {}
            Some(name) => {
                session.roll_back(&format!("rollback to savepoint {name}; release savepoint {name}"), false)
            }
            None => session.roll_back("rollback", true),
        }
    }
}

/// Runs `body` as a transaction, or as a savepoint inside one.
pub fn transaction<S: Session>(
    m: &mut Machine,
    session: &Rc<S>,
    body: impl FnOnce(&mut Machine) -> Outcome,
) -> Outcome {
    let gate = &session.turns().gate;
    let transaction = m.open_transaction(gate, Scope::Block, |m| {
        if gate.is_doomed() {
            return Err(gate.doomed());
        }
        let savepoint =
            session.is_in_transaction().then(|| format!("secale_{}", gate.open_transactions().len()));
        match &savepoint {
            Some(name) => session.run_trusted(m, &format!("savepoint {name}"))?,
            None => session.run_trusted(m, S::BEGIN).inspect_err(|_| {
                // It may have begun and then been cancelled.
                if session.is_in_transaction() {
                    session.roll_back("rollback", true);
                }
            })?,
        }
        Ok(Some(Rc::new(Level { session: Rc::downgrade(session), savepoint, is_bare: false })))
    })?;
    m.complete(&transaction, body)
}

/// Runs `call`, which gives a script's SQL to the database, when no other task's transaction is in the way.
pub fn statement<S: Session, T>(
    m: &mut Machine,
    session: &Rc<S>,
    sql: &str,
    call: impl FnOnce(&mut Machine) -> Outcome<T>,
) -> Outcome<T> {
    let Turns { gate, has_followed, .. } = session.turns();
    // Only every other statement may do so, or a loop of them would starve the other tasks.
    let follows = m.has_tasks() && !has_followed.get() && asks_about_last_statement(sql);
    if follows {
        gate.let_statement_follow();
    }
    let own = m.open_transaction(gate, Scope::Statement, |_| Ok(None))?;
    has_followed.set(follows);
    let outcome = m.undoing_panic(&own, |m| after_rollback(m, &**session, sql).and_then(|()| call(m)));
    let is_stopped = outcome.as_ref().is_err_and(|signal| matches!(signal.stop(), Stop::Halt(..)));
    // Another task may have given up the transaction that this call is part of, while it ran.
    let is_undone = session.turns().gate.is_doomed();
    follow_database(m, session, &own, is_stopped);
    outcome.and_then(|result| if is_undone { Err(session.turns().gate.doomed()) } else { Ok(result) })
}

/// Whether another task's statement must not come between this one and the one before.
fn asks_about_last_statement(sql: &str) -> bool {
    let has = |name: &str| {
        sql.as_bytes().windows(name.len()).any(|part| part.eq_ignore_ascii_case(name.as_bytes()))
    };
    ["last_insert_rowid(", "changes(", "lastval(", "currval("].into_iter().any(has)
}

/// As [`statement`], for what uses the connection without SQL, such as closing it.
pub fn with_turn<S: Session, T>(
    m: &mut Machine,
    session: &Rc<S>,
    call: impl FnOnce(&mut Machine) -> Outcome<T>,
) -> Outcome<T> {
    let own = m.open_transaction(&session.turns().gate, Scope::Statement, |_| Ok(None))?;
    let outcome = m.undoing_panic(&own, call);
    follow_database(m, session, &own, false);
    outcome
}

/// Refuses SQL that is meant for a transaction which has been rolled back. A `rollback` for that is no mistake.
fn after_rollback<S: Session>(m: &mut Machine, session: &S, sql: &str) -> Outcome<()> {
    let Turns { gate, is_rolled_back, .. } = session.turns();
    if !gate.is_doomed() && !is_rolled_back.get() {
        return Ok(());
    }
    let control = Control::of(sql).filter(|_| !session.is_in_transaction() && !gate.has(Scope::Block));
    if control.is_some() {
        gate.end_bare();
        is_rolled_back.set(false);
    }
    match control {
        Some(Control::Rollback) => session.run_trusted(m, "begin"),
        Some(Control::Commit) => Err(gate.doomed()),
        None if gate.is_doomed() => {
            Err(gate.doomed().with_help("end it with `rollback`, or leave its block"))
        }
        _ => Ok(()),
    }
}

/// Ends the transaction of a call, and brings the gate into line with what the call has done to the database.
fn follow_database<S: Session>(m: &mut Machine, session: &Rc<S>, own: &Rc<Transaction>, is_stopped: bool) {
    let Turns { gate, is_rolled_back, .. } = session.turns();
    let was_in_transaction = gate.has(Scope::Bare) || gate.has(Scope::Block);
    match (was_in_transaction, session.is_in_transaction()) {
        (false, true) => {
            let problem = "the transaction that begins here is never committed, so its changes are lost";
            let warning = m.postpone_warning(problem, END_IT);
            if S::WARNS_AT_END {
                m.warn_at_end(&warning);
            }
            is_rolled_back.set(false);
            let level = Level { session: Rc::downgrade(session), savepoint: None, is_bare: true };
            return m.keep_open(own, Rc::new(level), warning);
        }
        // The script has not asked for this end, so what it does next must not be committed piece by piece.
        (true, false) if is_stopped || gate.is_doomed() || gate.has(Scope::Block) => gate.lose_all(),
        (true, false) => gate.end_bare(),
        _ => {}
    }
    m.end_statement(own);
}

/// The failure of `begin`, `commit` or `rollback` inside the block of `Transaction`.
pub fn control_in_block() -> Signal {
    failure!("SQL cannot begin or end a transaction inside `Transaction`").with_help(
        "it commits when its block ends, and rolls back if that fails; a nested one is a savepoint",
    )
}
