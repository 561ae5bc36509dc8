//! The one part of a run that other threads can reach: the numbers of the tasks that they want woken.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{Wake, Waker};
use std::time::Duration;

#[derive(Default)]
pub struct Inbox {
    /// Read at every switch, so that the lock need not be.
    has_mail: AtomicBool,
    mail: Mutex<Mail>,
    arrived: Condvar,
}

#[derive(Default)]
struct Mail {
    numbers: Vec<u64>,
    /// Who is idle until something arrives: the host's executor, or the engine's thread.
    executor: Option<Waker>,
    is_sleeping: bool,
}

struct TaskWaker(Arc<Inbox>, u64);

impl Wake for TaskWaker {
    fn wake(self: Arc<Self>) {
        let Self(inbox, number) = &*self;
        let mut mail = inbox.lock();
        mail.numbers.push(*number);
        inbox.has_mail.store(true, Ordering::Release);
        let (executor, is_sleeping) = (mail.executor.take(), std::mem::take(&mut mail.is_sleeping));
        drop(mail);
        executor.into_iter().for_each(Waker::wake);
        if is_sleeping {
            inbox.arrived.notify_one();
        }
    }
}

impl Inbox {
    fn lock(&self) -> MutexGuard<'_, Mail> {
        self.mail.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn waker(self: &Arc<Self>, number: u64) -> Waker {
        Arc::new(TaskWaker(self.clone(), number)).into()
    }

    #[inline]
    pub fn take(&self) -> Vec<u64> {
        if !self.has_mail.load(Ordering::Acquire) {
            return Vec::new();
        }
        let mut mail = self.lock();
        self.has_mail.store(false, Ordering::Relaxed);
        std::mem::take(&mut mail.numbers)
    }

    /// Stops the thread until something arrives, but no longer than `patience`.
    pub fn sleep(&self, patience: Duration) {
        #[cfg(test)]
        if crate::budget::clock::simulated::skip(patience) {
            return;
        }
        let mut mail = self.lock();
        if mail.numbers.is_empty() {
            mail.is_sleeping = true;
            self.arrived.wait_timeout(mail, patience).unwrap_or_else(PoisonError::into_inner).0.is_sleeping =
                false;
        }
    }

    /// Has the executor woken when something arrives, or at once if it has.
    pub fn tell(&self, executor: &Waker) {
        let mut mail = self.lock();
        if mail.numbers.is_empty() {
            mail.executor = Some(executor.clone());
        } else {
            drop(mail);
            executor.wake_by_ref();
        }
    }
}
