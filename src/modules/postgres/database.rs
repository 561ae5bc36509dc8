//! What a handle holds: a connection, and its part in the transactions of tasks.

use std::cell::Cell;
use std::rc::Rc;

use super::connection::{Connection, Status};
use super::settings::Settings;
use super::statements;
use crate::context::descriptors::{HeldDescriptor, hold_descriptor};
use crate::eval::{Machine, Outcome};
use crate::modules::support::sql::Sql;
use crate::modules::support::sql_transactions::{self, Session, Turns};

pub struct Database {
    connection: Connection,
    turns: Turns,
    /// As it will be once the rollbacks that are queued have run.
    is_in_transaction: Cell<bool>,
    /// None once it is closed.
    counted: Cell<Option<HeldDescriptor>>,
}

impl Database {
    pub fn open(m: &mut Machine, settings: Settings) -> Outcome<Self> {
        let counted = Cell::new(Some(hold_descriptor()));
        let connection = Connection::open(m, settings)?;
        Ok(Self { connection, turns: Turns::default(), is_in_transaction: Cell::new(false), counted })
    }

    /// Has `call` run a script's SQL, when no other task's transaction is in the way.
    pub fn run<T>(
        self: &Rc<Self>,
        m: &mut Machine,
        sql: &Sql,
        call: impl FnOnce(&Connection, &mut Machine, &Sql) -> Outcome<T>,
    ) -> Outcome<T> {
        sql_transactions::statement(m, self, &sql.text, |m| {
            if self.turns.is_in_block() && statements::boundaries(&sql.text).next().is_some() {
                return Err(sql_transactions::control_in_block());
            }
            self.noting_status(call(&self.connection, m, sql))
        })
    }

    pub fn close(self: &Rc<Self>, m: &mut Machine) -> Outcome<()> {
        sql_transactions::with_turn(m, self, |m| {
            self.counted.take();
            self.noting_status(self.connection.close(m))
        })
    }

    /// Must follow every call on the connection.
    fn noting_status<T>(&self, outcome: Outcome<T>) -> Outcome<T> {
        // If something is still queued, the call has been stopped before it could change anything.
        if !self.connection.has_queued() {
            self.is_in_transaction
                .set(matches!(self.connection.status(), Status::InTransaction | Status::Failed));
        }
        outcome
    }
}

impl Session for Database {
    const BEGIN: &str = "begin";
    const WARNS_AT_END: bool = false;

    fn turns(&self) -> &Turns {
        &self.turns
    }

    fn is_in_transaction(&self) -> bool {
        self.is_in_transaction.get()
    }

    fn run_trusted(&self, m: &mut Machine, sql: &str) -> Outcome<()> {
        self.noting_status(self.connection.execute_text(m, sql))
    }

    fn roll_back(&self, sql: &str, is_outermost: bool) {
        self.connection.queue(sql);
        self.is_in_transaction.set(!is_outermost);
    }
}
