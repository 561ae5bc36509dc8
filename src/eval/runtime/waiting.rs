//! Waiting for the outside, or for another thread, in short naps, so that a limit or an interrupt still ends the script.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::budget::{self, Refusal};
use crate::eval::{Outcome, failure};

pub const NAP: Duration = Duration::from_millis(20);
/// The most bytes read at a time.
pub const CHUNK: usize = 64 << 10;
/// How many chunks a thread may read ahead of the script.
pub const CHUNKS_AHEAD: usize = 4;

/// Asks until `is_ready`, which may take a [`NAP`] to answer, says yes.
pub fn until(mut is_ready: impl FnMut() -> bool) -> Result<(), Refusal> {
    while !is_ready() {
        budget::poll()?;
    }
    Ok(())
}

/// The next message, or `None` when every sender has gone.
pub fn receive<T>(messages: &Receiver<T>) -> Result<Option<T>, Refusal> {
    loop {
        budget::poll()?;
        match messages.recv_timeout(NAP) {
            Err(RecvTimeoutError::Timeout) => {}
            message => return Ok(message.ok()),
        }
    }
}

/// Starts a thread for calls that block. It must end by itself when nothing listens to it any more.
pub fn in_background(job: impl FnOnce() + Send + 'static) -> Outcome<()> {
    std::thread::Builder::new()
        .spawn(job)
        .map(drop)
        .map_err(|error| failure!("cannot start a thread: {error}"))
}

/// One read, which gives no bytes only at the end.
pub fn read_chunk(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut chunk = vec![0; CHUNK];
    loop {
        match source.read(&mut chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => {
                chunk.truncate(result?);
                return Ok(chunk);
            }
        }
    }
}
