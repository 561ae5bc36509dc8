//! Wakes a host's executor at a given time, whichever executor that is.
//!
//! One thread serves the whole process. It starts when an async call first waits for a time.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::time::Instant;

static CLOCK: Mutex<Clock> = Mutex::new(Clock { alarms: BTreeMap::new(), set: 0, is_running: false });
static CHANGED: Condvar = Condvar::new();

struct Clock {
    alarms: BTreeMap<(Instant, u64), Waker>,
    set: u64,
    is_running: bool,
}

fn clock() -> MutexGuard<'static, Clock> {
    CLOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// It is called off when it is dropped.
pub struct Alarm((Instant, u64));

impl Alarm {
    pub fn set(time: Instant, waker: &Waker) -> Self {
        let mut clock = clock();
        clock.set += 1;
        let key = (time, clock.set);
        if clock.alarms.first_key_value().is_none_or(|(first, _)| key < *first) {
            CHANGED.notify_one();
        }
        clock.alarms.insert(key, waker.clone());
        clock.is_running =
            clock.is_running || std::thread::Builder::new().name("secale-alarms".into()).spawn(ring).is_ok();
        if !clock.is_running {
            // With no thread to be had, the executor must keep asking.
            drop(clock);
            waker.wake_by_ref();
        }
        Self(key)
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        let waker = clock().alarms.remove(&self.0);
        drop(waker);
    }
}

fn ring() {
    let mut guard = clock();
    loop {
        let now = Instant::now();
        guard = match guard.alarms.first_entry() {
            None => CHANGED.wait(guard).unwrap_or_else(PoisonError::into_inner),
            Some(first) if first.key().0 > now => {
                let patience = first.key().0 - now;
                CHANGED.wait_timeout(guard, patience).unwrap_or_else(PoisonError::into_inner).0
            }
            Some(due) => {
                let waker = due.remove();
                drop(guard);
                waker.wake();
                clock()
            }
        };
    }
}
