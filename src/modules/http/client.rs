//! Sending a request. A thread of its own does the blocking, so that the script can be stopped while it waits.

use std::io;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use ureq::http::{self, HeaderMap, Method, StatusCode, Uri, header};
use ureq::{Agent, AsSendBody, Body};

use crate::budget::Charge;
use crate::eval::waiting::{self, CHUNK, CHUNKS_AHEAD};
use crate::eval::{Outcome, failure};
use crate::modules::streams::Source;
use crate::modules::support::paths::clean;
use crate::value::Text;

/// How long a server may take to accept a connection, or stay silent afterwards.
const PATIENCE: Duration = Duration::from_secs(30);
const MOST_REDIRECTS: usize = 10;
/// The buffers of an open response, roughly.
const RESPONSE_SIZE: usize = 2 * CHUNKS_AHEAD * CHUNK;

pub type Request = http::Request<String>;
/// The body is read as it is asked for.
pub type Response = http::Response<Source>;

/// Keeps an engine's connections alive between requests.
pub struct Client(Agent);

impl Default for Client {
    fn default() -> Self {
        Self::with_patience(PATIENCE)
    }
}

impl Client {
    fn with_patience(patience: Duration) -> Self {
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds a minute sooner than aws-lc"
        )]
        let provider = std::sync::Arc::new(rustls::crypto::ring::default_provider());
        let config = Agent::config_builder()
            .tls_config(ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build())
            .user_agent(concat!("secale/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_resolve(Some(patience))
            .timeout_connect(Some(patience))
            .timeout_per_read(Some(patience))
            .timeout_per_write(Some(patience));
        Self(config.build().new_agent())
    }

    pub fn send(&self, request: Request) -> Outcome<Response> {
        let (agent, name) = (self.0.clone(), name_of(request.uri()));
        let ((head_sender, head), (chunk_sender, chunks)) = (sync_channel(1), sync_channel(CHUNKS_AHEAD));
        waiting::in_background(move || match follow(&agent, request) {
            Ok(response) => {
                let (parts, body) = response.into_parts();
                if head_sender.send(Ok(parts)).is_ok() {
                    stream(body, &chunk_sender);
                }
            }
            Err(error) => drop(head_sender.send(Err(error.to_string()))),
        })?;
        let parts = waiting::receive(&head)?.unwrap_or_else(|| Err("no reply".into()));
        let parts = parts.map_err(|cause| failure!("the request to `{name}` failed: {cause}"))?;
        Ok(Response::from_parts(parts, body(name, chunks)))
    }
}

/// The URL for messages: without the password and the query, which may hold secrets.
pub fn name_of(uri: &Uri) -> Text {
    let server = uri.authority().and_then(|authority| authority.as_str().rsplit('@').next());
    format!("{}://{}{}", uri.scheme_str().unwrap_or_default(), server.unwrap_or_default(), uri.path()).into()
}

fn body(name: Text, chunks: Receiver<io::Result<Vec<u8>>>) -> Source {
    let mut open = Some((chunks, Charge::new(RESPONSE_SIZE)));
    Source::of_chunks(
        name.clone(),
        std::iter::from_fn(move || match waiting::receive(&open.as_ref()?.0) {
            Ok(Some(chunk)) => {
                Some(chunk.map_err(|error| failure!("the reply of `{name}` broke off: {error}")))
            }
            Ok(None) => open.take().and(None),
            Err(refusal) => Some(Err(refusal.into())),
        }),
    )
}

fn stream(body: Body, chunks: &SyncSender<io::Result<Vec<u8>>>) {
    let mut reader = body.into_reader();
    loop {
        let chunk = waiting::read_chunk(&mut reader);
        let is_broken = chunk.is_err();
        if chunk.as_ref().is_ok_and(Vec::is_empty) || chunks.send(chunk).is_err() || is_broken {
            return;
        }
    }
}

/// Redirects are followed here because `ureq` does not send a body again, as 307 and 308 ask.
fn follow(agent: &Agent, mut request: Request) -> Result<http::Response<Body>, ureq::Error> {
    for _ in 0..=MOST_REDIRECTS {
        let has_body = !request.body().is_empty() || matches!(*request.method(), Method::POST | Method::PUT);
        let response =
            if has_body { exchange(agent, &request, request.body()) } else { exchange(agent, &request, ()) }?;
        let location =
            response.headers().get(header::LOCATION).map(|value| String::from_utf8_lossy(value.as_bytes()));
        let Some(location) = location.filter(|_| matches!(response.status().as_u16(), 301..=303 | 307 | 308))
        else {
            return Ok(response);
        };
        let next = parse_url(&joined(request.uri(), &location)).map_err(http::Error::from)?;
        if (next.scheme(), next.authority()) != (request.uri().scheme(), request.uri().authority()) {
            remove(request.headers_mut(), &[header::AUTHORIZATION, header::COOKIE, header::HOST]);
        }
        if response.status() < StatusCode::TEMPORARY_REDIRECT {
            *request.method_mut() = Method::GET;
            request.body_mut().clear();
            remove(request.headers_mut(), &[header::CONTENT_TYPE, header::CONTENT_LENGTH]);
        }
        *request.uri_mut() = next;
    }
    Err(ureq::Error::TooManyRedirects)
}

fn remove(headers: &mut HeaderMap, names: &[http::HeaderName]) {
    names.iter().for_each(|name| drop(headers.remove(name)));
}

fn exchange(
    agent: &Agent,
    request: &Request,
    body: impl AsSendBody,
) -> Result<http::Response<Body>, ureq::Error> {
    let mut copy = http::Request::builder().method(request.method()).uri(request.uri()).body(body)?;
    copy.headers_mut().clone_from(request.headers());
    // A proxy named in the environment cannot reach this computer's own servers.
    let is_local = matches!(request.uri().host(), Some("localhost" | "127.0.0.1" | "[::1]"));
    let proxy = agent.config().proxy().filter(|_| !is_local).cloned();
    agent.run(agent.configure_request(copy).proxy(proxy).build())
}

/// Escapes what cannot stand in a URL as it is: spaces, quotes and all that is not ASCII.
pub fn parse_url(url: &str) -> Result<Uri, http::uri::InvalidUri> {
    let mut escaped = String::new();
    for byte in url.bytes() {
        match byte {
            b' ' | b'"' | b'<' | b'>' | b'`' | 0x80.. => escaped.push_str(&format!("%{byte:02X}")),
            _ => escaped.push(byte.into()),
        }
    }
    escaped.parse()
}

/// The URL that a `Location` means, seen from `base`.
fn joined(base: &Uri, location: &str) -> String {
    let (path, query) = location.split_at(location.find(['?', '#']).unwrap_or(location.len()));
    let (scheme, server) =
        (base.scheme_str().unwrap_or_default(), base.authority().map_or("", |name| name.as_str()));
    if path.contains("://") {
        return location.into();
    } else if path.starts_with("//") {
        return format!("{scheme}:{location}");
    }
    let path = match path {
        "" => base.path().into(),
        _ if path.starts_with('/') => path.into(),
        _ => {
            let cleaned = clean(&format!("{}/{path}", base.path().rsplit_once('/').unwrap_or_default().0));
            if path.ends_with('/') && cleaned != "/" { cleaned + "/" } else { cleaned }
        }
    };
    format!("{scheme}://{server}{path}{query}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_is_seen_from_the_request() {
        let base = "https://a.test/x/y?q".parse().unwrap();
        let urls = ["z", "../z/?r", "/z", "?r", "//b.test/z", "http://b.test"].map(|to| joined(&base, to));
        let expected = ["a.test/x/z", "a.test/z/?r", "a.test/z", "a.test/x/y?r", "b.test/z"];
        assert_eq!(urls[..5], expected.map(|rest| format!("https://{rest}")));
        assert_eq!(urls[5], "http://b.test");
    }

    #[test]
    fn a_silent_server_times_out() {
        let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let request =
            http::Request::get(format!("http://{}", server.local_addr().unwrap())).body(String::new());
        let signal = Client::with_patience(Duration::from_millis(50)).send(request.unwrap()).err().unwrap();
        assert!(signal.error_value().unwrap().message.contains("timeout"));
    }
}
