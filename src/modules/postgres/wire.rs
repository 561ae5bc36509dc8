//! From a socket to the server's messages, and back.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};

use bytes::{Buf, BytesMut};
use postgres_protocol::message::backend::{DATA_ROW_TAG, Header, Message};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

/// How many bytes are read at a time.
const CHUNK: usize = 64 << 10;

pub trait Duplex: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Duplex for T {}

/// One type for every way to a server: TCP, a Unix socket, or TLS.
pub type Socket = Box<dyn Duplex>;

pub enum Incoming {
    Message(Message),
    /// A piece of a run of `DataRow` messages, which may begin and end in the middle of one. Rows are not put together
    /// here, because only the script's thread knows whether there is memory for them.
    Rows(BytesMut),
}

pub struct Wire {
    socket: Socket,
    /// Messages for the server. They leave during the next [`Self::receive`].
    pub output: BytesMut,
    input: BytesMut,
    /// How many bytes are still to come of a row whose start has been handed on.
    rest_of_row: usize,
}

pub fn unexpected_message() -> io::Error {
    io::Error::other("unexpected message from server")
}

impl Wire {
    pub fn new(socket: Socket) -> Self {
        Self { socket, output: BytesMut::new(), input: BytesMut::new(), rest_of_row: 0 }
    }

    /// Sends the output while it waits for what comes next. The end of the connection is an error.
    ///
    /// It does both at once, since a server that is stuck in sending notifications reads nothing. The future may be
    /// dropped at any time, and nothing is lost.
    pub async fn receive(&mut self) -> io::Result<Incoming> {
        poll_fn(|context| {
            let sending = self.poll_send(context);
            loop {
                if let Some(incoming) = self.take()? {
                    return Poll::Ready(Ok(incoming));
                }
                match self.poll_read(context)? {
                    Poll::Ready(0) => return Poll::Ready(Err(io::Error::other("connection closed"))),
                    Poll::Ready(_) => {}
                    // A fault in sending counts last, since the server may have said why it hung up.
                    Poll::Pending if let Poll::Ready(Err(error)) = sending => return Poll::Ready(Err(error)),
                    Poll::Pending => return Poll::Pending,
                }
            }
        })
        .await
    }

    /// Sends the output, and ends the connection.
    pub async fn hang_up(mut self) -> io::Result<()> {
        poll_fn(|context| self.poll_send(context)).await?;
        self.socket.shutdown().await
    }

    fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.output.is_empty() {
            match ready!(Pin::new(&mut self.socket).poll_write(context, &self.output))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                // A new buffer, so that one large parameter does not keep its memory for good.
                sent if sent == self.output.len() => self.output = BytesMut::new(),
                sent => self.output.advance(sent),
            }
        }
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_read(&mut self, context: &mut Context<'_>) -> Poll<io::Result<usize>> {
        if self.input.capacity() - self.input.len() < CHUNK / 16 {
            self.input.reserve(CHUNK);
        }
        pin!(self.socket.read_buf(&mut self.input)).poll(context)
    }

    /// Takes the rows at the front of the input, or else a message if all of it has come.
    fn take(&mut self) -> io::Result<Option<Incoming>> {
        let mut end_of_rows = self.rest_of_row;
        while let Some((DATA_ROW_TAG, size)) = self.message_at(end_of_rows)? {
            end_of_rows += size;
        }
        if end_of_rows > 0 {
            let piece = self.input.split_to(end_of_rows.min(self.input.len()));
            self.rest_of_row = end_of_rows - piece.len();
            return Ok((!piece.is_empty()).then_some(Incoming::Rows(piece)));
        }
        match self.message_at(0)? {
            // The parser would allocate whatever length a header claims, and the peer may be no PostgreSQL.
            Some((_, size)) if size <= self.input.len() => {
                Ok(Message::parse(&mut self.input)?.map(Incoming::Message))
            }
            _ => Ok(None),
        }
    }

    /// The tag and the whole size of the message at a place in the input, if its header has come.
    fn message_at(&self, place: usize) -> io::Result<Option<(u8, usize)>> {
        let header = Header::parse(self.input.get(place..).unwrap_or_default())?;
        Ok(header.map(|header| (header.tag(), 1 + header.len() as usize)))
    }
}
