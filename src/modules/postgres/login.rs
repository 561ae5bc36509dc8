//! Reaching a server and logging in.

use std::io;
use std::net::SocketAddr;

use bytes::BytesMut;
use fallible_iterator::FallibleIterator;
use postgres_protocol::authentication::md5_hash;
use postgres_protocol::authentication::sasl::{ChannelBinding, SCRAM_SHA_256, ScramSha256};
use postgres_protocol::message::backend::{AuthenticationSaslBody, Message};
use postgres_protocol::message::frontend;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::fault::{Fault, Report};
use super::settings::{Encryption, Settings};
use super::wire::{Incoming, Socket, Wire, unexpected_message};

/// Gives a socket, and its peer's address if it is TCP. A name may stand for several servers, so whoever must reach
/// the same one again passes that address as `known`.
pub async fn dial(
    settings: &Settings,
    known: Option<SocketAddr>,
) -> io::Result<(Socket, Option<SocketAddr>)> {
    let Settings { host, port, .. } = settings;
    #[cfg(unix)]
    if host.starts_with('/') {
        let stream = tokio::net::UnixStream::connect(format!("{host}/.s.PGSQL.{port}")).await?;
        return Ok((Box::new(stream), None));
    }
    let stream = match known {
        Some(address) => TcpStream::connect(address).await?,
        None => TcpStream::connect((host.as_str(), *port)).await?,
    };
    stream.set_nodelay(true)?;
    let address = stream.peer_addr().ok();
    Ok((Box::new(stream), address))
}

/// Agrees with the server on TLS or none, as the settings allow.
pub async fn negotiate(mut socket: Socket, settings: &Settings) -> io::Result<Wire> {
    if settings.encryption == Encryption::Never {
        return Ok(Wire::new(socket));
    }
    let (mut request, mut answer) = (BytesMut::new(), [0]);
    frontend::ssl_request(&mut request);
    socket.write_all(&request).await?;
    // Exactly one byte, or what an attacker has put after it would pass for having come through TLS.
    socket.read_exact(&mut answer).await?;
    match (&answer, settings.encryption) {
        (b"S", _) => settings.tls.encrypt(socket).await.map(Wire::new),
        (_, Encryption::IfOffered) => Ok(Wire::new(socket)),
        _ => Err(io::Error::other("the server has no TLS; add `sslmode=disable` to connect without it")),
    }
}

/// Names the user and the database, and gives the password in the way that the server asks for.
pub async fn authenticate(wire: &mut Wire, settings: &Settings) -> Result<(), Fault> {
    let Settings { user, password, database, options, .. } = settings;
    let mut greeting = vec![("client_encoding", "UTF8"), ("user", user), ("database", database)];
    greeting.extend((!options.is_empty()).then_some(("options", options.as_str())));
    frontend::startup_message(greeting, &mut wire.output)?;
    match next_message(wire).await? {
        Message::AuthenticationOk => return Ok(()),
        Message::AuthenticationCleartextPassword => {
            frontend::password_message(password.as_bytes(), &mut wire.output)?;
        }
        Message::AuthenticationMd5Password(challenge) => {
            let hash = md5_hash(user.as_bytes(), password.as_bytes(), challenge.salt());
            frontend::password_message(hash.as_bytes(), &mut wire.output)?;
        }
        Message::AuthenticationSasl(offer) => prove_by_scram(wire, &offer, password).await?,
        Message::AuthenticationKerberosV5
        | Message::AuthenticationScmCredential
        | Message::AuthenticationGss
        | Message::AuthenticationSspi => {
            return Err(io::Error::other("unsupported authentication method").into());
        }
        _ => return Err(unexpected_message().into()),
    }
    match next_message(wire).await? {
        Message::AuthenticationOk => Ok(()),
        _ => Err(unexpected_message().into()),
    }
}

/// The server must prove in turn that it knows the password, so no step can be left out.
async fn prove_by_scram(
    wire: &mut Wire,
    offer: &AuthenticationSaslBody,
    password: &str,
) -> Result<(), Fault> {
    if !offer.mechanisms().any(|mechanism| Ok(mechanism == SCRAM_SHA_256))? {
        return Err(io::Error::other("unsupported SASL mechanism").into());
    }
    let mut scram = ScramSha256::new(password.as_bytes(), ChannelBinding::unsupported());
    frontend::sasl_initial_response(SCRAM_SHA_256, scram.message(), &mut wire.output)?;
    let Message::AuthenticationSaslContinue(challenge) = next_message(wire).await? else {
        return Err(unexpected_message().into());
    };
    scram.update(challenge.data())?;
    frontend::sasl_response(scram.message(), &mut wire.output)?;
    let Message::AuthenticationSaslFinal(proof) = next_message(wire).await? else {
        return Err(unexpected_message().into());
    };
    Ok(scram.finish(proof.data())?)
}

async fn next_message(wire: &mut Wire) -> Result<Message, Fault> {
    loop {
        return match wire.receive().await? {
            Incoming::Message(Message::NoticeResponse(_)) => continue,
            Incoming::Message(Message::ErrorResponse(body)) => Err(Fault::Dismissed(Report::read(&body)?)),
            Incoming::Message(message) => Ok(message),
            Incoming::Rows(_) => Err(unexpected_message().into()),
        };
    }
}
