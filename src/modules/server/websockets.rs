//! A handler's side of a websocket.

use bytes::Bytes;
use tokio::sync::{Mutex, mpsc};

use crate::budget;
use crate::eval::{Handle, Machine, Named, Outcome, Signal, failure, handles, words};
use crate::modules::NETWORK;
use crate::modules::support::io_thread;
use crate::value::{Native, Text, Value};

const WEBSOCKET: &[&str] = &[Websocket::KIND];
const CLOSED: &str = "cannot read the websocket: it is closed";

pub struct Websocket {
    /// Tasks that read take turns.
    incoming: Mutex<mpsc::Receiver<Bytes>>,
    outgoing: mpsc::Sender<String>,
}

/// A handler's second argument in Rye, which has no methods.
struct HandlerContext;

handles! { Websocket: "Go-server-websocket", HandlerContext: "Go-server-context" }

impl Websocket {
    pub fn new(incoming: mpsc::Receiver<Bytes>, outgoing: mpsc::Sender<String>) -> Self {
        Self { incoming: incoming.into(), outgoing }
    }
}

/// A handler that reads until the socket closes has ended well.
pub fn call_handler(m: &mut Machine, function: &Value, socket: Websocket) -> Outcome<()> {
    let arguments = [Native::new(socket, m.owner()).into(), Native::new(HandlerContext, m.owner()).into()];
    match m.call(function, arguments) {
        Err(signal) if !is_closing(&signal) => Err(signal),
        _ => Ok(()),
    }
}

fn is_closing(signal: &Signal) -> bool {
    signal.error_value().is_some_and(|error| error.chain().any(|link| link.message.as_str() == CLOSED))
}

words!(
    const FAMILY: Family = Family::new("Websockets", Module::Http);

    /// Waits for the next message of a websocket. Once that has closed it is a failure, which ends a handler quietly.
    #[word("Read", method_of(WEBSOCKET), needs(NETWORK))]
    #[example(
        r#"http-server "127.0.0.1:0" |Handle-ws "/log" fn { s } { forever { print s .Read } } |kind?"#,
        "Go-server"
    )]
    fn read(m: &mut Machine, socket: Handle<Websocket>) -> Outcome<Text> {
        let incoming = &socket.get(m)?.incoming;
        let message = io_thread::wait(m, async { incoming.lock().await.recv().await })?;
        let message = message.ok_or_else(|| Signal::failure(CLOSED))?;
        budget::reserve_text(message.len())?;
        str::from_utf8(&message).map(Text::from).map_err(|_| failure!("the websocket's message is not UTF-8"))
    }

    /// Sends a string as one message, and gives the string. Any task may do so.
    #[word("Write", method_of(WEBSOCKET), needs(NETWORK))]
    #[example(
        r#"http-server "127.0.0.1:0" |Handle-ws "/echo" fn { s } { forever { s .Read |Write* s } } |kind?"#,
        "Go-server"
    )]
    fn write(m: &mut Machine, socket: Handle<Websocket>, text: Text) -> Outcome<Text> {
        let outgoing = &socket.get(m)?.outgoing;
        let room = io_thread::wait(m, outgoing.reserve())?;
        budget::reserve(text.len())?;
        room.map_err(|_| failure!("cannot write to the websocket: it is closed"))?.send(text.to_string());
        Ok(text)
    }
);
