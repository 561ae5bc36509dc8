//! The connections under `ureq`. Its own would tunnel plain HTTP through a proxy, lose a reply that comes before the
//! request has ended, and have a TLS configuration of their own.

use std::io::{self, ErrorKind, Read, Write};

use rustls::pki_types::ServerName;
use rustls::{ClientConnection, StreamOwned};
use ureq::Error;
use ureq::unversioned::transport::{
    Buffers, ConnectProxyConnector, ConnectionDetails, Connector, LazyBuffers, NextTimeout, TcpConnector,
    Transport, TransportAdapter,
};

use super::urls;
use crate::modules::support::tls;

#[derive(Debug)]
pub struct Dialler;

impl Connector for Dialler {
    type Out = Box<dyn Transport>;

    fn connect(&self, details: &ConnectionDetails<'_>, _: Option<()>) -> Result<Option<Self::Out>, Error> {
        let transport = match details.config.proxy() {
            None => direct(details, None)?,
            Some(_) if details.needs_tls() => {
                let tunnel = ConnectProxyConnector::default().connect(details, None::<()>)?;
                secured(details, Plain::over(tunnel.ok_or(Error::ConnectionFailed)?, None))?
            }
            Some(proxy) => {
                let to_proxy = ConnectionDetails {
                    uri: proxy.uri(),
                    addrs: details.resolver.resolve(proxy.uri(), details.config, details.timeout)?,
                    current_time: details.current_time.clone(),
                    run_connector: details.run_connector.clone(),
                    register_shutdown: details.register_shutdown.clone(),
                    ..*details
                };
                direct(&to_proxy, Some(format!("http://{}", urls::server(details.uri))))?
            }
        };
        Ok(Some(transport))
    }
}

fn direct(details: &ConnectionDetails<'_>, origin: Option<String>) -> Result<Box<dyn Transport>, Error> {
    let socket = TcpConnector::default().connect(details, None::<()>)?.ok_or(Error::ConnectionFailed)?;
    if !details.needs_tls() {
        return Ok(Plain::over(socket, origin));
    }
    let secure = secured(details, Plain::over(socket, None))?;
    Ok(if origin.is_some() { Plain::over(secure, origin) } else { secure })
}

fn secured(
    details: &ConnectionDetails<'_>,
    transport: Box<dyn Transport>,
) -> Result<Box<dyn Transport>, Error> {
    let host = details.uri.host().unwrap_or_default().trim_matches(['[', ']']);
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    let config = tls::client_config().map_err(io::Error::other)?;
    let mut session = ClientConnection::new(config, name).map_err(io::Error::other)?;
    let mut socket = TransportAdapter::new(transport, details.current_time.clone());
    socket.set_timeout(details.timeout);
    session.complete_io(&mut socket)?;
    let buffers = LazyBuffers::new(details.config.input_buffer_size(), details.config.output_buffer_size());
    Ok(Box::new(Secure { buffers, stream: StreamOwned::new(session, socket) }))
}

#[derive(Debug)]
struct Plain {
    inner: Box<dyn Transport>,
    /// What a proxy needs before the path in the first line. Such a connection carries only one request.
    origin: Option<String>,
    /// Whether the server has stopped reading. It may have said why, so the rest is dropped and its reply is read.
    is_refused: bool,
}

impl Plain {
    fn over(inner: impl Transport, origin: Option<String>) -> Box<dyn Transport> {
        Box::new(Self { inner: Box::new(inner), origin, is_refused: false })
    }

    fn transmit(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        let Some(origin) = self.origin.take() else { return self.inner.transmit_output(amount, timeout) };
        let output = self.inner.buffers().output();
        let (method, rest) =
            output[..amount].split_at(memchr::memchr(b' ', &output[..amount]).map_or(0, |at| at + 1));
        let (head, room) = ([method, origin.as_bytes(), rest].concat(), output.len());
        head.chunks(room).try_for_each(|part| {
            self.inner.buffers().output()[..part.len()].copy_from_slice(part);
            self.inner.transmit_output(part.len(), timeout)
        })
    }
}

/// Whether the other side has closed the connection.
pub fn is_hang_up(error: &Error) -> bool {
    use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error, Error::Io(cause) if matches!(cause.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof))
}

impl Transport for Plain {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        if !self.is_refused
            && let Err(error) = self.transmit(amount, timeout)
        {
            self.is_refused = true;
            return if is_hang_up(&error) { Ok(()) } else { Err(error) };
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.inner.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        !self.is_refused && self.inner.is_open()
    }
}

struct Secure {
    buffers: LazyBuffers,
    stream: StreamOwned<ClientConnection, TransportAdapter>,
}

impl std::fmt::Debug for Secure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Secure")
    }
}

impl Transport for Secure {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.stream.sock.set_timeout(timeout);
        Ok(self.stream.write_all(&self.buffers.output()[..amount])?)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.stream.sock.set_timeout(timeout);
        let amount = self.stream.read(self.buffers.input_append_buf())?;
        self.buffers.input_appended(amount);
        Ok(amount > 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}
