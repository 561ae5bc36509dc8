//! Carries the messages of a websocket between its connection and its handler.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;
pub use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message};

use super::{Answer, Body, Link, MAX_BODY, Request, SILENCE, Stage};

/// How long the last frame may take to leave, and the client to close its side.
const FAREWELL: Duration = Duration::from_secs(1);
/// The library's own would cost a thousand quiet sockets 128 MB.
const READ_BUFFER: usize = 8 << 10;

/// The handler's ends of a websocket.
pub struct Ends {
    pub incoming: mpsc::Receiver<Bytes>,
    pub outgoing: mpsc::Sender<String>,
    /// Closes the socket once all that was written has left.
    pub closing: oneshot::Sender<CloseCode>,
}

/// Gives the answer to a handshake, after which the messages flow. None if the request is no handshake.
pub fn accept(runtime: &Handle, link: Arc<Link>, request: &mut Request) -> Option<(Answer, Ends)> {
    let answer = create_response_with_body(request, Body::default).ok()?;
    let upgrade = hyper::upgrade::on(request);
    let ((received, incoming), (outgoing, to_send)) = (mpsc::channel(1), mpsc::channel(1));
    let (closing, closed) = oneshot::channel();
    runtime.spawn(carry(link, upgrade, received, to_send, closed));
    Some((answer, Ends { incoming, outgoing, closing }))
}

async fn carry(
    link: Arc<Link>,
    upgrade: OnUpgrade,
    received: mpsc::Sender<Bytes>,
    mut to_send: mpsc::Receiver<String>,
    mut closed: oneshot::Receiver<CloseCode>,
) -> Option<()> {
    let config = WebSocketConfig::default()
        .read_buffer_size(READ_BUFFER)
        .max_message_size(Some(MAX_BODY))
        .max_frame_size(Some(MAX_BODY));
    let socket = TokioIo::new(upgrade.await.ok()?);
    let (mut sink, mut stream) =
        WebSocketStream::from_raw_socket(socket, Role::Server, Some(config)).await.split();
    let reading = async {
        loop {
            match stream.next().await {
                Some(Ok(message @ (Message::Text(_) | Message::Binary(_)))) => {
                    // A handler that has ended reads no more, but what it wrote must still leave.
                    let _ = received.send(message.into_data()).await;
                }
                Some(Ok(Message::Close(_))) | None => return CloseCode::Normal,
                Some(Ok(_)) => {}
                Some(Err(Error::Capacity(_))) => return CloseCode::Size,
                Some(Err(Error::Utf8(_))) => return CloseCode::Invalid,
                Some(Err(_)) => return CloseCode::Protocol,
            }
        }
    };
    let writing = async {
        loop {
            let text = tokio::select! {
                biased;
                Some(text) = to_send.recv() => text,
                code = &mut closed => return code.unwrap_or(CloseCode::Away),
            };
            if !matches!(timeout(SILENCE, sink.send(Message::text(text))).await, Ok(Ok(()))) {
                return CloseCode::Away;
            }
        }
    };
    let code = tokio::select! {
        biased;
        code = writing => code,
        code = reading => code,
        () = link.reached(Stage::Draining) => CloseCode::Away,
    };
    drop((received, to_send));
    let mut socket = sink.reunite(stream).ok()?;
    let farewell = async {
        // If the client has closed first, there is only the echo of that to flush.
        let _ = socket.close(Some(CloseFrame { code, reason: "".into() })).await;
        let _ = socket.flush().await;
        socket.get_mut().shutdown().await?;
        tokio::io::copy(socket.get_mut(), &mut tokio::io::sink()).await
    };
    timeout(FAREWELL, farewell).await.ok().map(drop)
}
