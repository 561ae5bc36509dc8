//! Waiting for the outside or for another thread, so that other tasks run meanwhile, and a limit or an interrupt still
//! ends the script.

use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, SendError, TryRecvError};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use crate::budget;
#[cfg(any(feature = "postgres", feature = "sqlite"))]
use crate::budget::Refusal;
use crate::eval::{Machine, Outcome, failure};
#[cfg(any(feature = "postgres", feature = "sqlite"))]
use crate::eval::{Signal, Stop};

pub use crate::budget::NAP;
/// The most bytes read at a time.
pub const CHUNK: usize = 64 << 10;
/// How many chunks a thread may read ahead of the script.
pub const CHUNKS_AHEAD: usize = 4;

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

/// The end of a [`channel`] that a thread of [`in_background`] holds.
pub struct Sender<T> {
    /// Dropped before the last ring of the bell, so that the receiver then finds it gone.
    messages: mpsc::SyncSender<T>,
    bell: Bell,
}

/// The end of a [`channel`] that [`Machine::receive`] takes.
pub struct Messages<T>(Receiver<T>, Bell);

/// Wakes the tasks that are waiting for a message.
#[derive(Clone, Default)]
struct Bell(Arc<Mutex<Vec<Waker>>>);

impl Bell {
    fn listen(&self, waker: &Waker) {
        let mut listeners = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !listeners.iter().any(|listener| listener.will_wake(waker)) {
            listeners.push(waker.clone());
        }
    }

    fn ring(&self) {
        let listeners = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        listeners.into_iter().for_each(Waker::wake);
    }
}

impl Drop for Bell {
    fn drop(&mut self) {
        self.ring();
    }
}

/// A way from other threads to a task, with room for so many messages.
pub fn channel<T>(room: usize) -> (Sender<T>, Messages<T>) {
    let ((messages, receiver), bell) = (mpsc::sync_channel(room.max(1)), Bell::default());
    (Sender { messages, bell: bell.clone() }, Messages(receiver, bell))
}

impl<T> Messages<T> {
    /// Stops the thread until the next message, for a sender that is sure to send soon. None when it has gone.
    #[cfg(feature = "sqlite")]
    pub fn next_blocking(&self) -> Option<T> {
        self.0.recv().ok()
    }
}

impl<T> Sender<T> {
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.messages.send(message).inspect(|()| self.bell.ring())
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self { messages: self.messages.clone(), bell: self.bell.clone() }
    }
}

/// What wakes a script that has no tasks, and so waits by parking its thread.
fn thread_waker() -> Waker {
    struct Unpark(std::thread::Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    Arc::new(Unpark(std::thread::current())).into()
}

/// The waits during which other tasks run.
impl Machine<'_> {
    /// The next message, or `None` when every sender has gone.
    pub fn receive<T>(&mut self, messages: &Messages<T>) -> Outcome<Option<T>> {
        budget::poll()?;
        self.wait_outside(|context| {
            messages.1.listen(context.waker());
            match messages.0.try_recv() {
                Err(TryRecvError::Empty) => Poll::Pending,
                message => Poll::Ready(message.ok()),
            }
        })
    }

    /// Asks until `is_ready` says yes. It may take as long as it is told to answer.
    pub fn wait_until(&mut self, mut is_ready: impl FnMut(Duration) -> bool) -> Outcome<()> {
        let mut pause = Duration::from_micros(200);
        while !is_ready(if self.has_tasks() { Duration::ZERO } else { NAP }) {
            budget::poll()?;
            if self.has_tasks() {
                self.sleep_as_task(pause)?;
                pause = (pause + pause / 2).min(NAP);
            }
        }
        self.take_in()
    }

    /// Each millisecond counts as an operation.
    pub fn sleep(&mut self, duration: Duration) -> Outcome<()> {
        if !self.has_tasks() {
            self.flush()?;
            budget::sleep(duration)?;
        } else {
            budget::spend(u64::try_from(duration.as_millis()).unwrap_or(u64::MAX))?;
            self.sleep_as_task(duration)?;
        }
        self.take_in()
    }

    /// Sleeps between two tries for a lock that another process has. At the end of the script, when no task may wait,
    /// it stops the thread, so that what a deferred block writes is not lost.
    #[cfg(any(feature = "sqlite", feature = "storage"))]
    pub fn wait_for_lock(&mut self, duration: Duration) -> Outcome<()> {
        if self.is_closing() { Ok(budget::sleep(duration)?) } else { self.sleep(duration) }
    }

    /// After `stop` has ended a wait, waits a little longer for what cannot simply be dropped, such as the answer to a
    /// request to cancel. Neither `timeout` nor `Cancel` ends this wait. None if `patience` runs out.
    #[cfg(feature = "postgres")]
    pub fn wait_in_spite_of<T>(
        &mut self,
        stop: &Signal,
        patience: Duration,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>,
    ) -> Option<T> {
        let end = budget::clock::now() + patience;
        let mut gives_way = !stop.ends_run();
        loop {
            let waker = self.task_waker().filter(|_| gives_way).unwrap_or_else(thread_waker);
            if let Poll::Ready(result) = budget::without_timeout(|| poll(&mut Context::from_waker(&waker))) {
                return Some(result);
            }
            let rest = end.checked_duration_since(budget::clock::now())?;
            if gives_way {
                gives_way = self.wait_for_waker_until(end);
            } else {
                std::thread::park_timeout(rest);
            }
        }
    }

    /// Lets a word that has done its work in spite of `stop` give its result. The task then stops before its next
    /// statement. Fails with a stop that ends the whole run, which nothing outlasts.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub fn put_off(&mut self, stop: Signal) -> Outcome<()> {
        match *stop.stop() {
            // The deadline stays passed, and the next poll finds that.
            Stop::Halt(Refusal::Timeout, _) => {}
            Stop::Halt(why @ (Refusal::Cancelled | Refusal::ShutDown), _) => self.renew_stop(why),
            _ => return Err(stop),
        }
        Ok(())
    }

    /// Polls something that another thread or the host's executor brings on, until it is ready.
    pub fn wait_outside<T>(&mut self, mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>) -> Outcome<T> {
        let waker = self.task_waker().unwrap_or_else(thread_waker);
        loop {
            if let Poll::Ready(result) = poll(&mut Context::from_waker(&waker)) {
                return self.take_in().map(|()| result);
            } else if self.has_tasks() {
                self.wait_for_waker()?;
            } else {
                budget::poll()?;
                std::thread::park_timeout(NAP);
            }
        }
    }
}
