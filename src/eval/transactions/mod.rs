//! Transactions: one design for plain contexts, stores, SQLite and PostgreSQL.
//!
//! Each of those has a [`Gate`], which holds the stack of its open [`Transaction`]s, the innermost last. A transaction
//! belongs to the task that began it, and to the tasks that this one starts meanwhile: they are *inside* it. The gate
//! admits a task only if that is inside the innermost transaction. Any other waits there, in `tasks/queueing.rs`. A
//! single statement that may give way is a small transaction of its own, so there is no other lock.
//!
//! What a transaction has done is its [`Work`], which each kind of subject implements: it commits, rolls back, and
//! hides itself. Reading a word has no barrier. Instead, at each switch of tasks, memory is made to show the changes of
//! just the transactions that the next task is inside (`views.rs`).
//!
//! Every change to a context, a ref or a matrix that the fast paths refuse goes through [`Machine::edit`].
//!
//! What must hold:
//!
//! - A transaction that is reported as committed is kept, and any other has no effect.
//! - Rolling back never waits and never fails, since a task that is being stopped must be able to do it.
//! - Transactions on a store or a database end innermost first. One that is given up while another task has one open
//!   inside it is only *abandoned*: the inner one then cannot commit, and whoever ends that rolls both back.
//! - Whoever opens a transaction ends it, however its code ends, or else leaves it to its task's end.
//!
//! [`Machine::edit`]: super::Machine::edit

mod bar;
mod claims;
mod defaults;
mod editing;
mod gate;
mod lifetime;
mod participant;
mod plain;
mod reads;
mod search;
mod statement;
mod stores;
mod trace;
#[cfg_attr(not(feature = "tasks"), allow(dead_code, reason = "no other task can come between"))]
mod updates;
mod views;

use std::rc::Rc;

pub use claims::LeadingModWord;
pub use editing::{Held, Place};
pub use gate::{Gate, Scope, Subject, Transaction, Work};
pub use participant::Participant;
pub use statement::{Reading, Statement};
#[cfg(feature = "storage")]
pub use stores::{OpenStore, Store};
pub use trace::Trace;
pub use updates::{Update, Updates};

/// What an engine knows of all its transactions.
#[derive(Default)]
pub struct Transactions {
    /// How many have been opened, which gives each its number.
    pub(super) opened: u64,
    /// How many on plain contexts have ended.
    endings: u64,
    /// Those whose changes memory shows now, in the order of opening.
    shown: Vec<Rc<Transaction>>,
    /// Those on contexts that it does not show, and perhaps some that have ended.
    hidden: Vec<Rc<Transaction>>,
    /// Those that are to be rolled back once nothing is open inside them.
    abandoned: Vec<Rc<Transaction>>,
    plain: plain::Registry,
    stores: stores::Registry,
}
