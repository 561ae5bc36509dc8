//! Standard input, read so that a script that waits for it can still be stopped.

use std::cell::Cell;
use std::io::{self, BufRead};

use crate::eval::waiting;
use crate::eval::{Capability, Machine, Outcome};
use crate::modules::support::paths::cannot;
use crate::modules::support::platform;

pub const NAME: &str = "standard input";

thread_local! {
    /// Whether the last read left bytes in the standard library's buffer, where the system cannot see them.
    static HAS_BUFFERED: Cell<bool> = const { Cell::new(false) };
}

/// Takes what has arrived, up to and including the first `stop`. It gives no bytes only at the end.
pub fn read_chunk(m: &mut Machine, stop: Option<u8>) -> Outcome<Vec<u8>> {
    m.require(Capability::Environment)?;
    let mut input = io::stdin().lock();
    if !HAS_BUFFERED.get() {
        m.flush()?;
        waiting::until(|| platform::is_readable(&input, waiting::NAP))?;
    }
    let arrived = input.fill_buf().map_err(cannot("read", NAME))?;
    let len = stop.and_then(|stop| memchr::memchr(stop, arrived)).map_or(arrived.len(), |at| at + 1);
    let chunk = arrived[..len].to_vec();
    HAS_BUFFERED.set(len < arrived.len());
    input.consume(len);
    Ok(chunk)
}
