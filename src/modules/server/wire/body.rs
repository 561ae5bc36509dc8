//! The body of an answer: whole, or streamed from a handler that is still writing it.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use hyper::body::{Frame, SizeHint};
use tokio::sync::mpsc;

use super::socket::Answering;

/// How many pieces a handler may write ahead of the client.
const PIECES_AHEAD: usize = 4;

#[derive(Default)]
pub struct Body {
    start: Bytes,
    rest: Option<(mpsc::Receiver<Bytes>, Arc<AtomicBool>)>,
    /// The connection is idle again when the body has been taken.
    pub(super) answering: Option<Answering>,
}

/// Where the rest of a streamed body is put. Unless it is finished, dropping it cuts the connection, so that the
/// client cannot take a part for the whole.
pub struct Feed {
    pub pieces: mpsc::Sender<Bytes>,
    is_finished: Arc<AtomicBool>,
}

impl Feed {
    pub fn finish(self) {
        self.is_finished.store(true, Ordering::Release);
    }
}

impl Body {
    pub fn whole(bytes: impl Into<Bytes>) -> Self {
        Self { start: bytes.into(), rest: None, answering: None }
    }

    pub fn streamed(start: impl Into<Bytes>) -> (Self, Feed) {
        let ((pieces, rest), is_finished) = (mpsc::channel(PIECES_AHEAD), Arc::<AtomicBool>::default());
        (Self { rest: Some((rest, is_finished.clone())), ..Self::whole(start) }, Feed { pieces, is_finished })
    }
}

impl hyper::body::Body for Body {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        if !self.start.is_empty() {
            return Poll::Ready(Some(Ok(Frame::data(std::mem::take(&mut self.start)))));
        }
        let Some((pieces, is_finished)) = &mut self.rest else { return Poll::Ready(None) };
        Poll::Ready(match ready!(pieces.poll_recv(context)) {
            Some(piece) => Some(Ok(Frame::data(piece))),
            None if is_finished.load(Ordering::Acquire) => None,
            None => Some(Err(io::ErrorKind::ConnectionAborted.into())),
        })
    }

    fn is_end_stream(&self) -> bool {
        self.start.is_empty() && self.rest.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        if self.rest.is_some() { SizeHint::new() } else { SizeHint::with_exact(self.start.len() as u64) }
    }
}
