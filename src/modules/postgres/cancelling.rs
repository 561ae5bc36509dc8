//! Asking the server to cancel a statement.
//!
//! The request goes over a connection of its own, and names the session but not the statement. So one that comes too
//! early is ignored, and one that comes too late would hit the next statement. The server closes that connection once it
//! has passed the request on, which is the only sign that the request is no longer under way.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use postgres_protocol::message::frontend;
use tokio::time::{sleep, timeout};

use super::login;
use super::settings::Settings;
use super::wire::Wire;

/// The time between one request and the next.
const PAUSE: Duration = Duration::from_millis(250);
/// How long a request may stay under way after its statement has ended.
const PATIENCE: Duration = Duration::from_secs(10);

/// What the server knows a session by.
#[derive(Clone, Copy, Default)]
pub struct Key {
    pub process: i32,
    pub secret: i32,
}

pub struct Canceller {
    settings: Settings,
    address: Option<SocketAddr>,
    key: Key,
    /// The connection of a request that may still reach the server.
    under_way: Option<Wire>,
}

impl Canceller {
    pub fn new(settings: Settings, address: Option<SocketAddr>, key: Key) -> Self {
        Self { settings, address, key, under_way: None }
    }

    /// Asks again and again, until the future is dropped. [`Self::settle`] must follow.
    pub async fn insist(&mut self) -> Infallible {
        loop {
            // A server that cannot be reached now may be reached at the next attempt.
            if let Ok(mut wire) = self.connect().await {
                frontend::cancel_request(self.key.process, self.key.secret, &mut wire.output);
                self.under_way = Some(wire);
                self.deliver().await;
            }
            sleep(PAUSE).await;
        }
    }

    /// Waits until no request is under way. After an error, no statement on the session would be safe.
    pub async fn settle(&mut self) -> io::Result<()> {
        let unconfirmed = |_| io::Error::other("the server has not confirmed a request to cancel");
        timeout(PATIENCE, self.deliver()).await.map_err(unconfirmed)
    }

    async fn connect(&mut self) -> io::Result<Wire> {
        let (socket, _) = login::dial(&self.settings, self.address).await?;
        login::negotiate(socket, &self.settings).await
    }

    async fn deliver(&mut self) {
        if let Some(wire) = &mut self.under_way {
            while wire.receive().await.is_ok() {}
        }
        self.under_way = None;
    }
}
