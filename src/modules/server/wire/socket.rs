//! A client's socket, which notes how long the client keeps the server waiting.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;

use super::{HEAD_TIME, SILENCE};

/// How long a refused client may go on sending.
const LINGERING: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// Nothing has come yet.
    New,
    /// A part of a request's head has come.
    Head,
    /// The server has a request's head, and has not finished the answer.
    Busy,
    Idle,
    /// The server reads no more, though the client may not have finished.
    Refused,
}

struct Times {
    phase: Phase,
    since: Instant,
    unread_since: Option<Instant>,
}

/// What a connection is waiting for, and since when.
#[derive(Clone)]
pub struct Clock(Arc<Mutex<Times>>);

/// Lives as long as an answer is being made or sent.
pub struct Answering(pub Clock);

impl Drop for Answering {
    fn drop(&mut self) {
        self.0.enter(Phase::Idle);
    }
}

impl Clock {
    pub fn start() -> Self {
        Self(Arc::new(Mutex::new(Times { phase: Phase::New, since: Instant::now(), unread_since: None })))
    }

    fn times(&self) -> MutexGuard<'_, Times> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn phase(&self) -> Phase {
        self.times().phase
    }

    pub fn enter(&self, phase: Phase) {
        let mut times = self.times();
        (times.phase, times.since) = (phase, Instant::now());
    }

    pub fn is_overdue(&self) -> bool {
        let times = self.times();
        if let Some(since) = times.unread_since {
            return since.elapsed() >= SILENCE;
        }
        match times.phase {
            Phase::New | Phase::Head | Phase::Refused => times.since.elapsed() >= HEAD_TIME,
            Phase::Idle => times.since.elapsed() >= SILENCE,
            Phase::Busy => false,
        }
    }

    fn note_arrival(&self) {
        let mut times = self.times();
        match times.phase {
            Phase::New => times.phase = Phase::Head,
            Phase::Idle => (times.phase, times.since) = (Phase::Head, Instant::now()),
            _ => {}
        }
    }

    fn note_write<T>(&self, written: Poll<T>) -> Poll<T> {
        let mut times = self.times();
        times.unread_since = written.is_pending().then(|| times.unread_since.unwrap_or_else(Instant::now));
        written
    }
}

pub struct Socket {
    /// With its place among the server's connections. None only once it is dropped.
    open: Option<(TcpStream, OwnedSemaphorePermit)>,
    clock: Clock,
}

impl Socket {
    pub fn new(stream: TcpStream, place: OwnedSemaphorePermit, clock: Clock) -> Self {
        // Without it an answer is only later.
        let _ = stream.set_nodelay(true);
        Self { open: Some((stream, place)), clock }
    }

    fn poll<T>(
        &mut self,
        poll: impl FnOnce(Pin<&mut TcpStream>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        match &mut self.open {
            Some((stream, _)) => poll(Pin::new(stream)),
            None => Poll::Ready(Err(io::ErrorKind::NotConnected.into())),
        }
    }
}

impl Drop for Socket {
    /// Closing a socket with unread bytes resets it, and a client that is still sending would never see the refusal.
    fn drop(&mut self) {
        if matches!(self.clock.phase(), Phase::Head | Phase::Refused)
            && let Some((mut stream, place)) = self.open.take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(tokio::time::timeout(LINGERING, async move {
                let _place = place;
                stream.shutdown().await?;
                tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
            }));
        }
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let read = self.poll(|stream| stream.poll_read(context, buffer));
        if buffer.filled().len() > before {
            self.clock.note_arrival();
        }
        read
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = self.poll(|stream| stream.poll_write(context, bytes));
        self.clock.note_write(written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = self.poll(|stream| stream.poll_write_vectored(context, slices));
        self.clock.note_write(written)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll(|stream| stream.poll_flush(context))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll(|stream| stream.poll_shutdown(context))
    }
}
