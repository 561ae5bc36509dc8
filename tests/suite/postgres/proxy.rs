//! A bad network between a script and the server. It reads what passes, so it serves only `sslmode=disable`.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

/// Ends a connection that a test has left hanging.
const PATIENCE: Duration = Duration::from_secs(120);
const CANCEL_REQUEST: [u8; 8] = [0, 0, 0, 16, 4, 210, 22, 46];
/// The statement that has this in it is the one whose answer goes astray.
const MARK: &[u8] = b"/* astray */";

#[derive(Clone, Copy, PartialEq)]
pub enum Trouble {
    /// The connection ends in place of the marked statement's answer.
    CutAnswer,
    /// Nothing comes back from the marked statement on.
    WithheldAnswer,
    /// The first request to cancel comes to nothing, as one does that is too early.
    FirstCancelLost,
    /// A request to cancel is this long on its way.
    SlowCancel(Duration),
}

/// Starts a proxy, which lasts as long as the process, and gives its port.
pub fn start(server_port: &str, trouble: Trouble) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, server) = (listener.local_addr().unwrap().port(), format!("127.0.0.1:{server_port}"));
    let has_seen_cancel = Arc::new(AtomicBool::new(false));
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let (server, has_seen_cancel) = (server.clone(), has_seen_cancel.clone());
            thread::spawn(move || relay(client, &server, trouble, &has_seen_cancel));
        }
    });
    port
}

fn relay(
    mut client: TcpStream,
    server: &str,
    trouble: Trouble,
    has_seen_cancel: &AtomicBool,
) -> io::Result<()> {
    client.set_read_timeout(Some(PATIENCE))?;
    let mut start = [0; 8];
    client.read_exact(&mut start)?;
    match trouble {
        _ if start != CANCEL_REQUEST => {}
        Trouble::FirstCancelLost if !has_seen_cancel.swap(true, Ordering::SeqCst) => return Ok(()),
        Trouble::SlowCancel(delay) => thread::sleep(delay),
        _ => {}
    }
    let mut server = TcpStream::connect(server)?;
    server.write_all(&start)?;
    let is_marked = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            pump(&server, &client, |_| match trouble {
                Trouble::CutAnswer if is_marked.load(Ordering::SeqCst) => Fate::Cut,
                Trouble::WithheldAnswer if is_marked.load(Ordering::SeqCst) => Fate::Dropped,
                _ => Fate::Passed,
            })
        });
        pump(&client, &server, |bytes| {
            is_marked.fetch_or(bytes.windows(MARK.len()).any(|window| window == MARK), Ordering::SeqCst);
            Fate::Passed
        })
    })
}

enum Fate {
    Passed,
    Dropped,
    Cut,
}

/// Copies in one direction, and then ends the connection that it wrote to.
fn pump(mut from: &TcpStream, mut to: &TcpStream, judge: impl Fn(&[u8]) -> Fate) -> io::Result<()> {
    let mut buffer = [0; 16 << 10];
    while let Ok(size @ 1..) = from.read(&mut buffer) {
        match judge(&buffer[..size]) {
            Fate::Passed if to.write_all(&buffer[..size]).is_ok() => {}
            Fate::Dropped => {}
            Fate::Passed | Fate::Cut => break,
        }
    }
    to.shutdown(Shutdown::Both)
}
