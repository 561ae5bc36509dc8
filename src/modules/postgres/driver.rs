//! The future that owns a connection on the I/O thread, and does its jobs one after another.
//!
//! What must hold:
//!
//! - Jobs are done in the order in which they were given.
//! - The shared [`State`] is up to date before a call hears how its request has ended.
//! - No job begins while a request to cancel an earlier one may still reach the server.
//! - When it ends, every job that is left is dropped, which ends the wait of its call.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use super::cancelling::Canceller;
use super::connection::Status;
use super::fault::Fault;
use super::request::{Caller, Reply, Request};
use super::session::Session;

pub const LOST: &str = "the connection to the database is lost";
/// How long a server may take to hear a goodbye.
const FAREWELL: Duration = Duration::from_secs(2);

pub enum Job {
    Call(Request, Caller),
    /// SQL for which nobody waits. Nobody could hear of its failure either, so that ends the connection.
    Unattended(String),
    /// The sender is dropped once the goodbye has left.
    Close(oneshot::Sender<()>),
}

/// What both threads know of a connection.
#[derive(Clone, Default)]
pub struct State(Arc<Mutex<Facts>>);

#[derive(Default)]
struct Facts {
    status: Status,
    /// Why the connection is gone, if it is.
    reason: &'static str,
    /// More about that, which only the first call that fails is told.
    cause: Option<String>,
    /// How many unattended jobs have yet to run.
    queued: usize,
}

impl State {
    fn facts(&self) -> MutexGuard<'_, Facts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn status(&self) -> Status {
        self.facts().status
    }

    pub fn note_queued(&self) {
        self.facts().queued += 1;
    }

    pub fn has_queued(&self) -> bool {
        let facts = self.facts();
        facts.queued > 0 && facts.status != Status::Gone
    }

    /// Notes that the script's side has given the connection up.
    pub fn end(&self, reason: &'static str) {
        *self.facts() = Facts { status: Status::Gone, reason, cause: None, queued: 0 };
    }

    /// The message for a call on a connection that is gone.
    pub fn complaint(&self) -> String {
        let mut facts = self.facts();
        let reason = if facts.status == Status::Gone { facts.reason } else { LOST };
        facts.cause.take().map_or_else(|| reason.into(), |cause| format!("{reason}: {cause}"))
    }

    /// Notes what the I/O thread has learnt. A connection that is gone stays so, for its first reason.
    fn update(&self, status: Status, cause: Option<String>) {
        let mut facts = self.facts();
        if facts.status != Status::Gone {
            *facts = Facts { status, reason: LOST, cause, queued: facts.queued };
        }
    }
}

pub struct Driver {
    pub session: Session,
    pub canceller: Canceller,
    pub state: State,
}

impl Driver {
    pub async fn run(mut self, mut jobs: mpsc::UnboundedReceiver<Job>) {
        let listener = self.work(&mut jobs).await.unwrap_or_else(|fault| {
            self.state.update(Status::Gone, Some(fault.to_string()));
            None
        });
        // Unlike dropping the receiver, this also catches a job that is being sent at this very moment.
        jobs.close();
        while jobs.recv().await.is_some() {}
        // The connection ends whether or not the server hears this.
        let _ = timeout(FAREWELL, self.session.say_goodbye()).await;
        drop(listener);
    }

    /// Does jobs until the connection is to end, and gives the sender of a [`Job::Close`].
    async fn work(
        &mut self,
        jobs: &mut mpsc::UnboundedReceiver<Job>,
    ) -> Result<Option<oneshot::Sender<()>>, Fault> {
        loop {
            let job = tokio::select! {
                // A loss that is known already must not pass for one in the middle of the next statement.
                biased;
                fault = self.session.listen() => return Err(fault),
                job = jobs.recv() => job,
            };
            match job {
                Some(Job::Call(request, caller)) => {
                    if self.answer(request, caller).await == Status::Gone {
                        return Ok(None);
                    }
                    self.canceller.settle().await?;
                }
                Some(Job::Unattended(text)) => {
                    self.session.run_text(&text).await?;
                    self.state.update(self.session.status, None);
                    let mut facts = self.state.facts();
                    facts.queued = facts.queued.saturating_sub(1);
                }
                Some(Job::Close(listener)) => return Ok(Some(listener)),
                None => return Ok(None),
            }
            self.session.keep_iso_dates().await?;
        }
    }

    /// Runs a request, has it cancelled if the call pulls its brake, and gives the status that it leaves.
    async fn answer(&mut self, request: Request, caller: Caller) -> Status {
        let cancelling = async {
            caller.brake.until_pulled().await;
            self.canceller.insist().await
        };
        let ending = tokio::select! {
            biased;
            ending = self.session.run(request, &caller) => ending,
            never = cancelling => match never {},
        };
        let is_gone = ending.result.as_ref().is_err_and(Fault::ends_connection);
        let status = if is_gone { Status::Gone } else { self.session.status };
        self.state.update(status, None);
        caller.tell(Reply::End(ending)).await;
        status
    }
}
