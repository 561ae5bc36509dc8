//! The half of the server that lives on the I/O thread: sockets, HTTP and the limits on clients. It knows no script.

mod body;
mod connection;
mod link;
mod socket;
pub mod websocket;

use std::time::Duration;

pub use body::{Body, Feed};
use bytes::Bytes;
use hyper::StatusCode;
use hyper::header::{self, HeaderValue};
pub use link::{Link, Stage};
use tokio::sync::oneshot;

/// The most bytes in a request's line and headers.
const MAX_HEAD: usize = 1 << 20;
const MAX_HEADERS: usize = 1000;
/// The most bytes in a request's body, or in a message of a websocket.
const MAX_BODY: usize = 32 << 20;
const MAX_CONNECTIONS: u32 = 1000;
/// How long a client may take over a request's line and headers.
const HEAD_TIME: Duration = Duration::from_secs(10);
/// How long a client may neither send nor read when it should.
const SILENCE: Duration = Duration::from_secs(60);
/// How long running requests may take after a shutdown.
pub const GRACE: Duration = Duration::from_secs(5);

/// A request with its whole body.
pub type Request = hyper::Request<Bytes>;
pub type Answer = hyper::Response<Body>;
/// The way back to the client. Dropping it cuts the connection.
pub type Reply = oneshot::Sender<Answer>;

/// An answer that is only its status, in words.
pub fn refusal(status: StatusCode) -> Answer {
    let text = match status {
        StatusCode::NOT_FOUND => "404 page not found",
        _ => status.canonical_reason().unwrap_or_default(),
    };
    let mut answer = Answer::new(Body::whole(format!("{text}\n")));
    *answer.status_mut() = status;
    let headers = answer.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    answer
}

/// Sets a header whose value the server has made itself.
pub fn with_header(mut answer: Answer, name: header::HeaderName, value: impl AsRef<[u8]>) -> Answer {
    if let Ok(value) = HeaderValue::from_bytes(value.as_ref()) {
        answer.headers_mut().insert(name, value);
    }
    answer
}

/// Sends the client to another path of this server, with the same query.
pub fn redirect(status: StatusCode, path: &str, request: &Request) -> Answer {
    // A browser takes `/\host` for another site.
    let mut location = path.replace('\\', "%5C");
    location.extend(request.uri().query().into_iter().flat_map(|query| ["?", query]));
    with_header(refusal(status), header::LOCATION, location)
}
