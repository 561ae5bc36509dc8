//! What a call asks of the I/O thread, and what it hears back. No value of the script is in it.

use std::sync::{Arc, OnceLock};

use bytes::BytesMut;
use tokio::sync::{Notify, mpsc};

use super::fault::Fault;
use super::parameters::Parameter;
use super::results::Column;

/// How many replies the I/O thread may be ahead of the script. Beyond that it stops reading, and so the server stops
/// sending: rows that the script has not paid for never pile up.
pub const REPLIES_AHEAD: usize = 4;

pub struct Request {
    pub text: String,
    pub parameters: Vec<Parameter>,
    pub wants_rows: bool,
}

/// The columns come first and the rows next, if they are wanted. The ending comes last.
pub enum Reply {
    Columns(Vec<Column>),
    Rows(BytesMut),
    End(Ending),
}

pub struct Ending {
    /// The number of rows that the last statement has affected.
    pub result: Result<u64, Fault>,
    pub remarks: Remarks,
}

/// What the script may have to hear of, however the request has ended.
#[derive(Default)]
pub struct Remarks {
    /// Whether a `commit` in the text has succeeded.
    pub has_committed: bool,
    /// The number of the first parameter that the server reads as an escaped `bytea`.
    pub escaped_parameter: Option<usize>,
}

/// The I/O thread's way to the call that waits for a request.
pub struct Caller {
    pub replies: mpsc::Sender<Reply>,
    pub brake: Arc<Brake>,
}

impl Caller {
    pub async fn tell(&self, reply: Reply) {
        // If the call has gone, the answer must still be read to its end.
        let _ = self.replies.send(reply).await;
    }
}

/// How a call stops its statement. That counts as *sent* once the server has all that it needs to make it take effect.
#[derive(Default)]
pub struct Brake {
    /// Decided once, by whichever thread comes first: the one that would send the statement, or the one that stops it.
    is_sent: OnceLock<bool>,
    pulled: Notify,
}

impl Brake {
    /// A statement that has not been sent yet never will be. The server is asked to cancel whatever it is doing.
    pub fn pull(&self) {
        self.is_sent.get_or_init(|| false);
        self.pulled.notify_one();
    }

    pub async fn until_pulled(&self) {
        self.pulled.notified().await;
    }

    /// Asks for leave to send the statement, which from then on counts as sent.
    pub fn may_send(&self) -> bool {
        *self.is_sent.get_or_init(|| true)
    }

    pub fn is_sent(&self) -> bool {
        self.is_sent.get() == Some(&true)
    }

    pub fn is_withdrawn(&self) -> bool {
        self.is_sent.get() == Some(&false)
    }
}
