//! Making a connection, and ending it.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::runtime::Handle;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_postgres::Client;

use super::refused;
use super::settings::Settings;
use super::socket::Socket;
use crate::eval::{Machine, Outcome, failure};
use crate::modules::support::io_thread;
use crate::modules::support::paths::cannot;

/// How long a server may take to hear a goodbye, or a request to cancel.
const FAREWELL: Duration = Duration::from_secs(2);

/// Dropping it says goodbye to the server.
pub struct Connection {
    pub client: Client,
    /// What drives the socket, until the client is dropped.
    driver: JoinHandle<Result<(), tokio_postgres::Error>>,
    settings: Arc<Settings>,
    runtime: Handle,
}

async fn dial(Settings { host, port, .. }: &Settings) -> io::Result<Socket> {
    #[cfg(unix)]
    if host.starts_with('/') {
        return Ok(Socket::new(tokio::net::UnixStream::connect(format!("{host}/.s.PGSQL.{port}")).await?));
    }
    let stream = TcpStream::connect((host.as_str(), *port)).await?;
    stream.set_nodelay(true)?;
    Ok(Socket::new(stream))
}

async fn log_in(socket: Socket, settings: Arc<Settings>) -> Result<Connection, tokio_postgres::Error> {
    let (client, wire) = settings.login.connect_raw(socket, settings.tls.clone()).await?;
    let has_iso_dates = wire.parameter("DateStyle").is_none_or(|style| style.starts_with("ISO"));
    let driver = tokio::spawn(wire);
    if !has_iso_dates {
        client.batch_execute("set datestyle = ISO").await?;
    }
    Ok(Connection { client, driver, settings, runtime: Handle::current() })
}

impl Connection {
    pub fn open(m: &mut Machine, settings: Settings) -> Outcome<Self> {
        m.flush()?;
        let (address, patience) = (format!("{}:{}", settings.host, settings.port), settings.patience);
        let connecting = async { io::Result::Ok(log_in(dial(&settings).await?, settings.into()).await) };
        let mut attempt = io_thread::runtime()?.spawn(async move {
            timeout(patience.unwrap_or(Duration::MAX), connecting)
                .await
                .map_err(|_| io::Error::other("timed out"))?
        });
        let ended = io_thread::wait(m, &mut attempt).inspect_err(|_| attempt.abort())?;
        let reached =
            ended.unwrap_or_else(|panic| Err(panic.into())).map_err(cannot("connect to", &address))?;
        reached.map_err(|error| {
            let context = format!("cannot connect to `{address}`");
            // The library tells this case apart in no other way.
            if std::error::Error::source(&error)
                .is_some_and(|cause| cause.to_string().contains("not support TLS"))
            {
                return failure!(
                    "{context}: the server has no TLS; add `sslmode=disable` to connect without it"
                );
            }
            refused(&context, &error)
        })
    }

    /// Returns once the goodbye has left.
    pub fn close(self, m: &mut Machine) -> Outcome<()> {
        drop(self.client);
        let ending = self.runtime.spawn(async { timeout(FAREWELL, self.driver).await.is_ok() });
        io_thread::wait(m, ending).map(drop)
    }

    /// Cuts the connection. The server would not notice that before its statement has ended, so it is asked to cancel.
    pub fn abandon(self) {
        let (token, settings) = (self.client.cancel_token(), self.settings);
        self.driver.abort();
        let cancelling = async move {
            token.cancel_query_raw(dial(&settings).await.ok()?, settings.tls.clone()).await.ok()
        };
        self.runtime.spawn(async { timeout(FAREWELL, cancelling).await });
    }
}
