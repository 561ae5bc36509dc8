//! What the two halves of a server share: the listening socket, the requests that wait for the script, and how far a
//! shutdown has come.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::runtime::Handle;
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, watch};
use tokio::time::sleep;

use super::{GRACE, MAX_CONNECTIONS, Reply, Request, connection};

/// The connections that the system holds until they are accepted.
const BACKLOG: u32 = 4096;
/// The pause after the system has refused to accept, as it does when the process has no more descriptors.
const RETRY: Duration = Duration::from_millis(50);

/// A server only moves down this list.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub enum Stage {
    #[default]
    Open,
    /// It listens no more, and running requests may finish.
    Draining,
    /// Every connection has closed. A handler whose client has gone may still be running.
    Drained,
    /// What is left is cut off.
    Ended,
}

#[derive(Default)]
pub struct Link {
    listener: Mutex<Option<TcpListener>>,
    inbox: Mutex<Inbox>,
    arrived: Notify,
    stage: watch::Sender<Stage>,
}

#[derive(Default)]
struct Inbox {
    requests: Vec<(Request, Reply)>,
    /// The task that serves, while it waits.
    waker: Option<Waker>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The addresses to try for `host:port`. A name's IPv4 addresses come first.
fn candidates(address: &str) -> io::Result<Vec<SocketAddr>> {
    let port = address.rsplit_once(':').and_then(|(host, port)| Some((host, port.parse::<u16>().ok()?)));
    match port {
        None => Err(io::Error::other("an address is `host:port`, with a port from 0 to 65535")),
        Some(("", port)) => {
            Ok(vec![(Ipv6Addr::UNSPECIFIED, port).into(), (Ipv4Addr::UNSPECIFIED, port).into()])
        }
        Some(_) => {
            let mut found: Vec<_> = address.to_socket_addrs()?.collect();
            found.sort_by_key(SocketAddr::is_ipv6);
            Ok(found)
        }
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows it would let two servers share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

impl Link {
    /// Opens the socket, and gives its port.
    pub fn listen(&self, runtime: &Handle, address: &str) -> io::Result<u16> {
        let _inside = runtime.enter();
        let mut bound = Err(io::Error::other("the host has no address"));
        for candidate in candidates(address)? {
            bound = bind(candidate);
            if bound.as_ref().err().is_none_or(|error| error.kind() == io::ErrorKind::AddrInUse) {
                break;
            }
        }
        lock(&self.listener).insert(bound?).local_addr().map(|address| address.port())
    }

    pub fn stage(&self) -> Stage {
        *self.stage.borrow()
    }

    /// Moves a shutdown on. The port is free when this returns.
    pub fn advance(&self, to: Stage) {
        self.stage.send_if_modified(|stage| *stage < to && std::mem::replace(stage, to) < to);
        lock(&self.listener).take();
        if to == Stage::Ended {
            lock(&self.inbox).requests.clear();
        }
        self.wake();
    }

    pub(super) async fn reached(&self, wanted: Stage) {
        // The sender is in `self`, so it cannot have gone.
        let _ = self.stage.subscribe().wait_for(|stage| *stage >= wanted).await;
    }

    /// Ends the wait of the task that serves.
    pub fn wake(&self) {
        let waker = lock(&self.inbox).waker.take();
        waker.into_iter().for_each(Waker::wake);
    }

    /// Swaps the requests that have come for an empty list, and has the task woken for the next news.
    pub fn take_requests(&self, context: &Context<'_>, requests: &mut Vec<(Request, Reply)>) {
        let mut inbox = lock(&self.inbox);
        std::mem::swap(&mut inbox.requests, requests);
        inbox.waker = requests.is_empty().then(|| context.waker().clone());
    }

    pub(super) fn deliver(&self, request: Request, reply: Reply) {
        lock(&self.inbox).requests.push((request, reply));
        self.arrived.notify_one();
    }

    /// Accepts connections and sees a shutdown through.
    pub async fn run(self: Arc<Self>) {
        let places = Arc::new(Semaphore::new(MAX_CONNECTIONS as usize));
        // This future is polled after every connection that was ready with it, so that one wake of the other thread
        // serves for all their requests.
        let announcing = async {
            loop {
                self.arrived.notified().await;
                self.wake();
            }
        };
        let accepting = async {
            while let Ok(place) = places.clone().acquire_owned().await {
                self.accept(place).await;
            }
        };
        let living = async {
            tokio::select! {
                biased;
                () = self.reached(Stage::Draining) => {}
                () = accepting => {}
            }
            let draining = async {
                drop(places.acquire_many(MAX_CONNECTIONS).await);
                self.advance(Stage::Drained);
                self.reached(Stage::Ended).await;
            };
            tokio::select! {
                () = draining => {}
                () = sleep(GRACE) => self.advance(Stage::Ended),
            }
        };
        tokio::select! {
            biased;
            () = announcing => {}
            () = living => {}
        }
    }

    async fn accept(self: &Arc<Self>, place: OwnedSemaphorePermit) {
        match std::future::poll_fn(|context| self.poll_accept(context)).await {
            Ok(stream) => drop(tokio::spawn(connection::serve(self.clone(), stream, place))),
            Err(_) => sleep(RETRY).await,
        }
    }

    fn poll_accept(&self, context: &mut Context<'_>) -> Poll<io::Result<TcpStream>> {
        match &*lock(&self.listener) {
            Some(listener) => listener.poll_accept(context).map_ok(|(stream, _)| stream),
            None => Poll::Pending,
        }
    }
}
