//! Standard input, read so that a script that waits for it can still be stopped.

use std::cell::{Cell, RefCell};
use std::io::{self, BufRead};
use std::time::Duration;

use crate::eval::{Capability, Machine, Outcome};
use crate::modules::support::paths::cannot;
use crate::modules::support::platform;

pub const NAME: &str = "standard input";

thread_local! {
    /// Whether the last read left bytes in the standard library's buffer, where the system cannot see them.
    static HAS_BUFFERED: Cell<bool> = const { Cell::new(false) };
    /// What was read too far and handed back.
    static UNREAD: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

pub fn unread(bytes: &[u8]) {
    UNREAD.with_borrow_mut(|unread| drop(unread.splice(..0, bytes.iter().copied())));
}

fn has_arrived(patience: Duration) -> bool {
    let unread = UNREAD.take();
    let has_unread = !unread.is_empty();
    UNREAD.set(unread);
    has_unread || HAS_BUFFERED.get() || platform::is_readable(&io::stdin(), patience)
}

/// Takes what has arrived, or with `one_line` no more than through the first CR or LF. It gives no bytes only at the end.
pub fn read_chunk(m: &mut Machine, one_line: bool) -> Outcome<Vec<u8>> {
    m.require(Capability::Environment)?;
    if !HAS_BUFFERED.get() {
        m.flush()?;
    }
    m.wait_until(has_arrived)?;
    let unread = UNREAD.take();
    if !unread.is_empty() {
        return Ok(unread);
    }
    let mut input = io::stdin().lock();
    let arrived = input.fill_buf().map_err(cannot("read", NAME))?;
    let len =
        one_line.then(|| memchr::memchr2(b'\r', b'\n', arrived)).flatten().map_or(arrived.len(), |at| at + 1);
    let chunk = arrived[..len].to_vec();
    HAS_BUFFERED.set(len < arrived.len());
    input.consume(len);
    Ok(chunk)
}
