//! Sending a request. A thread of its own does the blocking, so that the script can be stopped while it waits.

use std::cell::Cell;
use std::error::Error;
use std::io::{self, BufRead, BufReader, Read};

use std::time::Duration;

use flate2::bufread::MultiGzDecoder;
use ureq::http::{self, HeaderMap, HeaderValue, Method, header};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::{Agent, AsSendBody, Body, Proxy};

use super::redirects::redirect;
use super::transport::{Dialler, is_hang_up};
use super::{proxies, urls};
use crate::budget::Charge;
use crate::context::descriptors::{HeldDescriptor, hold_descriptor};
use crate::eval::waiting::{self, CHUNK, CHUNKS_AHEAD};
use crate::eval::{Machine, Outcome, failure};
use crate::modules::streams::Source;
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
        let config = Agent::config_builder()
            .proxy(None)
            .accept_encoding("gzip")
            .user_agent(concat!("secale/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_resolve(Some(patience))
            .timeout_connect(Some(patience))
            .timeout_per_read(Some(patience))
            .timeout_per_write(Some(patience));
        Self(Agent::with_parts(config.build(), Dialler, DefaultResolver::default()))
    }

    pub fn send(m: &mut Machine, request: Request) -> Outcome<Response> {
        let socket = hold_descriptor();
        let (agent, name) = (m.state::<Self>().0.clone(), urls::name_of(request.uri()));
        let ((head_sender, head), (chunk_sender, chunks)) =
            (waiting::channel(1), waiting::channel(CHUNKS_AHEAD));
        waiting::in_background(move || match follow(&agent, request) {
            Ok(response) => {
                let (mut parts, body) = response.into_parts();
                let is_packed = take_gzip(&mut parts.headers);
                if head_sender.send(Ok(parts)).is_ok() {
                    stream(body, is_packed, &chunk_sender);
                }
            }
            Err(error) => drop(head_sender.send(Err(error.to_string()))),
        })?;
        let parts = m.receive(&head)?.unwrap_or_else(|| Err("no reply".into()));
        let parts = parts.map_err(|cause| failure!("the request to `{name}` failed: {cause}"))?;
        let body = body(name, chunks, socket).with_charset(charset(&parts.headers).unwrap_or_default());
        Ok(Response::from_parts(parts, body))
    }
}

fn charset(headers: &HeaderMap) -> Option<&str> {
    let mut parameters =
        headers.get(header::CONTENT_TYPE)?.to_str().ok()?.split(';').filter_map(|it| it.split_once('='));
    parameters
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))
        .map(|(_, label)| label.trim_matches([' ', '"']))
}

/// Tells whether the body is packed, and removes the headers that unpacking it makes untrue.
fn take_gzip(headers: &mut HeaderMap) -> bool {
    let coding = headers.get(header::CONTENT_ENCODING).map(|value| value.as_bytes().to_ascii_lowercase());
    let is_packed = matches!(coding.as_deref(), Some(b"gzip" | b"x-gzip"));
    if is_packed {
        headers.remove(header::CONTENT_ENCODING);
        headers.remove(header::CONTENT_LENGTH);
    }
    is_packed
}

fn body(name: Text, chunks: waiting::Messages<io::Result<Vec<u8>>>, socket: HeldDescriptor) -> Source {
    let charge = Charge::new(RESPONSE_SIZE);
    let socket = Cell::new(Some(socket));
    Source::of_chunks(name.clone(), move |m| {
        let chunk = m
            .receive(&chunks)?
            .transpose()
            .map_err(|error| failure!("the reply of `{name}` broke off: {error}"))?;
        if chunk.is_none() {
            // The connection has gone back to the agent.
            charge.resize(0);
            socket.set(None);
        }
        Ok(chunk)
    })
}

fn stream(body: Body, is_packed: bool, chunks: &waiting::Sender<io::Result<Vec<u8>>>) {
    let mut sent = BufReader::new(body.into_reader());
    let mut reader: Box<dyn Read> = match sent.fill_buf().map(<[u8]>::is_empty) {
        Ok(true) => return,
        Ok(false) if is_packed => Box::new(MultiGzDecoder::new(sent)),
        Ok(false) => Box::new(sent),
        Err(error) => return drop(chunks.send(Err(error))),
    };
    loop {
        let chunk = waiting::read_chunk(&mut reader);
        let is_broken = chunk.is_err();
        if chunk.as_ref().is_ok_and(Vec::is_empty) || chunks.send(chunk).is_err() || is_broken {
            return;
        }
    }
}

/// Redirects are followed here because `ureq` does not send a body again, as 307 and 308 ask.
fn follow(agent: &Agent, mut request: Request) -> Result<http::Response<Body>, Box<dyn Error>> {
    for _ in 0..=MOST_REDIRECTS {
        if let Some(credentials) = urls::credentials(request.uri()) {
            request.headers_mut().try_entry(header::AUTHORIZATION)?.or_try_insert(credentials)?;
        }
        let response = match exchange(agent, &request, false) {
            // A server may close a kept-alive connection at any moment, even as the request is on its way.
            Err(error) if is_hang_up(&error) && request.method().is_idempotent() => {
                exchange(agent, &request, true)
            }
            response => response,
        }?;
        let location =
            response.headers().get(header::LOCATION).map(|value| String::from_utf8_lossy(value.as_bytes()));
        let Some(location) = location.filter(|_| matches!(response.status().as_u16(), 301..=303 | 307 | 308))
        else {
            return Ok(response);
        };
        let next = urls::resolve(request.uri(), &location)?;
        redirect(&mut request, response.status(), next)?;
    }
    Err(ureq::Error::TooManyRedirects.into())
}

fn exchange(agent: &Agent, request: &Request, is_retry: bool) -> Result<http::Response<Body>, ureq::Error> {
    if request.body().is_empty() && !matches!(*request.method(), Method::POST | Method::PUT | Method::PATCH) {
        exchange_with(agent, request, (), is_retry)
    } else {
        exchange_with(agent, request, request.body(), is_retry)
    }
}

fn exchange_with(
    agent: &Agent,
    request: &Request,
    body: impl AsSendBody,
    is_retry: bool,
) -> Result<http::Response<Body>, ureq::Error> {
    let mut copy = http::Request::builder().method(request.method()).uri(request.uri()).body(body)?;
    copy.headers_mut().clone_from(request.headers());
    let proxy = proxies::for_url(request.uri()).filter(|proxy| !proxies::is_socks(proxy));
    let proxy = proxy.map(|proxy| Proxy::new(proxy.trim())).transpose()?;
    if let Some(proxy) = proxy.as_ref().filter(|_| !urls::is_secure(request.uri())) {
        let own = urls::credentials(proxy.uri()).map(|value| (header::PROXY_AUTHORIZATION, value));
        for (name, value) in own.into_iter().chain([(header::CONNECTION, HeaderValue::from_static("close"))])
        {
            copy.headers_mut().try_insert(name, value).map_err(http::Error::from)?;
        }
    }
    let configured = agent.configure_request(copy).proxy(proxy);
    agent.run(if is_retry { configured.max_idle_age(Duration::ZERO) } else { configured }.build())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::deadline::watchdog;

    #[test]
    fn a_silent_server_times_out() {
        let _watchdog = watchdog();
        let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let request =
            http::Request::get(format!("http://{}", server.local_addr().unwrap())).body(String::new());
        let mut m = crate::library::new_machine();
        *m.state() = Client::with_patience(Duration::from_millis(50));
        let signal = Client::send(&mut m, request.unwrap()).err().unwrap();
        assert!(signal.error_value().unwrap().message.contains("timeout"));
    }
}
