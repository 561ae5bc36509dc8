//! One client's connection, from accepting it to closing it.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use hyper::body::{Body as _, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{StatusCode, Version, header};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::sync::{OwnedSemaphorePermit, oneshot};
use tokio::time::{sleep, timeout};

use super::socket::{Answering, Clock, Phase, Socket};
use super::{Answer, Link, MAX_BODY, MAX_HEAD, MAX_HEADERS, Request, SILENCE, Stage, refusal, with_header};

/// How often the clock is looked at. A timer for each request would cost more than the precision is worth.
const TICK: Duration = Duration::from_millis(500);

pub async fn serve(link: Arc<Link>, stream: TcpStream, place: OwnedSemaphorePermit) {
    let clock = Clock::start();
    let socket = TokioIo::new(Socket::new(stream, place, clock.clone()));
    let connection = http1::Builder::new()
        .half_close(true)
        .title_case_headers(true)
        .header_read_timeout(None)
        .max_headers(MAX_HEADERS)
        .max_header_size(MAX_HEAD)
        .max_buf_size(MAX_HEAD)
        .serve_connection(socket, service_fn(|request| answer(&link, &clock, request)))
        .with_upgrades();
    let mut connection = pin!(connection);
    let mut overdue = pin!(async {
        while !clock.is_overdue() {
            sleep(TICK).await;
        }
    });
    tokio::select! {
        biased;
        _ = &mut connection => return,
        () = &mut overdue => {}
        () = link.reached(Stage::Draining) => if clock.phase() != Phase::Head {
            connection.as_mut().graceful_shutdown();
            tokio::select! {
                biased;
                _ = &mut connection => return,
                () = &mut overdue => {}
                () = link.reached(Stage::Ended) => {}
            }
        }
    }
    // No answer is on its way, so there is nothing to linger for.
    clock.enter(Phase::Idle);
}

async fn answer(link: &Link, clock: &Clock, request: hyper::Request<Incoming>) -> io::Result<Answer> {
    clock.enter(Phase::Busy);
    let (head, body) = request.into_parts();
    let hosts = head.headers.get_all(header::HOST).iter().count();
    let body = match hosts {
        0 if head.version == Version::HTTP_10 => read_whole(body).await?,
        1 => read_whole(body).await?,
        _ => Err(StatusCode::BAD_REQUEST),
    };
    match body {
        Ok(body) => {
            let (reply, answer) = oneshot::channel();
            link.deliver(Request::from_parts(head, body), reply);
            let mut answer = answer.await.map_err(io::Error::other)?;
            if answer.status() != StatusCode::SWITCHING_PROTOCOLS {
                answer.body_mut().answering = Some(Answering(clock.clone()));
            }
            Ok(answer)
        }
        Err(status) => {
            clock.enter(Phase::Refused);
            Ok(with_header(refusal(status), header::CONNECTION, "close"))
        }
    }
}

/// Memory is taken as the bytes come, not as the client announces them.
async fn read_whole(mut body: Incoming) -> io::Result<Result<Bytes, StatusCode>> {
    if body.size_hint().lower() > MAX_BODY as u64 {
        return Ok(Err(StatusCode::PAYLOAD_TOO_LARGE));
    }
    let mut whole = Vec::new();
    while !body.is_end_stream() {
        let next = std::future::poll_fn(|context| std::pin::Pin::new(&mut body).poll_frame(context));
        let Some(frame) = timeout(SILENCE, next).await? else { break };
        let Ok(frame) = frame else { return Ok(Err(StatusCode::BAD_REQUEST)) };
        let piece = frame.into_data().unwrap_or_default();
        if whole.len() + piece.len() > MAX_BODY {
            return Ok(Err(StatusCode::PAYLOAD_TOO_LARGE));
        }
        whole.extend_from_slice(&piece);
    }
    Ok(Ok(whole.into()))
}
