//! The one thread on which the sockets of every server and PostgreSQL connection of the process are driven.
//!
//! No script runs there, and no value crosses over. It starts when it is first needed.

use std::future::Future;
use std::pin::pin;
use std::sync::{Mutex, PoisonError};

use tokio::runtime::{Builder, Handle};

use crate::eval::{Machine, Outcome, failure, waiting};

/// What starts futures on the thread.
pub fn runtime() -> Outcome<Handle> {
    static RUNTIME: Mutex<Option<Handle>> = Mutex::new(None);
    let mut started = RUNTIME.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(handle) = &*started {
        return Ok(handle.clone());
    }
    let runtime = Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| failure!("cannot prepare for the network: {error}"))?;
    let handle = runtime.handle().clone();
    waiting::in_background(move || runtime.block_on(std::future::pending()))?;
    Ok(started.insert(handle).clone())
}

/// Waits for a future that the thread brings on, while other tasks run. A wait that is stopped drops the future.
pub fn wait<T>(m: &mut Machine, future: impl Future<Output = T>) -> Outcome<T> {
    let mut future = pin!(future);
    m.wait_outside(|context| future.as_mut().poll(context))
}
