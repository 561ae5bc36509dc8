//! The HTTP server.
//!
//! It has two halves. [`wire`] runs on the I/O thread, reads each request whole and keeps every limit on clients, so a
//! slow or hostile one never costs the script any time. The rest runs on the engine's thread: `Serve` takes the requests
//! that have come, finds their routes, and starts a task for each. Only bytes cross between the two, and a request
//! crosses twice: in a batch on its way in, and as an answer on its way out.
//!
//! What must hold:
//!
//! - Every request is answered or its connection is cut, however its task ends.
//! - No request ends `Serve`, and no message of a failure reaches a client.

/// An example in which a handler with this body is asked once, by the code around the server's address.
macro_rules! served {
    ($pattern:literal, $body:literal, $before:literal, $after:literal) => {
        concat!(
            r#"s: http-server "127.0.0.1:0" |Handle ""#,
            $pattern,
            r#"" fn { w r } { "#,
            $body,
            r#" } , go does { s .Serve } , site: uri "http://127.0.0.1:" ++ s .Port? , "#,
            $before,
            " site",
            $after
        )
    };
}

mod content_types;
mod forms;
mod patterns;
mod request;
mod response;
mod routes;
mod serving;
mod sessions;
mod static_files;
#[cfg_attr(not(feature = "console"), allow(dead_code, reason = "only the binary handles signals"))]
mod switch;
mod websockets;
mod wire;

use std::cell::{Cell, RefCell};
use std::sync::Arc;

pub use response::Writer;
use routes::{Handler, Routes};
use static_files::Folder;
#[cfg(feature = "console")]
pub use switch::ServerSwitch;
pub use switch::Servers;
use wire::{Link, Stage};

use crate::context::descriptors::{HeldDescriptor, hold_descriptor};
use crate::eval::{Callable, Family, Handle, Machine, Named, Outcome, failure, words, wrong_type};
use crate::modules::NETWORK;
use crate::modules::support::io_thread;
use crate::modules::support::paths::cannot;
use crate::value::trace::Tracer;
use crate::value::{Native, Payload, Text, Value};

pub const FAMILIES: &[Family] =
    &[FAMILY, response::FAMILY, request::FAMILY, sessions::FAMILY, static_files::FAMILY, websockets::FAMILY];
const SERVER: &[&str] = &[Server::KIND];

#[derive(Default)]
struct Server {
    address: Text,
    /// None until it listens.
    port: Cell<Option<u16>>,
    routes: RefCell<Routes>,
    is_serving: Cell<bool>,
    link: Arc<Link>,
    /// Counts its socket, once it listens.
    counted: Cell<Option<HeldDescriptor>>,
}

impl Named for Server {
    const KIND: &str = "Go-server";
}

impl Payload for Server {
    fn kind(&self) -> &str {
        Self::KIND
    }

    fn holds_values(&self) -> bool {
        true
    }

    fn trace(&self, tracer: &mut Tracer) {
        if let Ok(routes) = self.routes.try_borrow() {
            routes.functions().for_each(|function| tracer.value(function));
        }
    }

    fn clear(&self) {
        self.routes.take();
    }
}

impl Server {
    fn listen(&self) -> Outcome<u16> {
        if self.link.stage() > Stage::Open {
            return Err(
                failure!("the server has been shut down").with_help("make another with `http-server`")
            );
        } else if let Some(port) = self.port.get() {
            return Ok(port);
        }
        self.counted.set(Some(hold_descriptor()));
        let port = self.link.listen(&io_thread::runtime()?, &self.address);
        port.inspect(|&port| self.port.set(Some(port))).map_err(cannot("listen on", &self.address))
    }
}

fn handler_function(function: &Value) -> Outcome {
    match function.arity() {
        Some(arity @ 3..) => Err(failure!("a handler is given two arguments, but this one takes {arity}")),
        _ => Ok(function.clone()),
    }
}

fn add_route(
    m: &mut Machine,
    server: Handle<Server>,
    pattern: &str,
    handler: Handler,
) -> Outcome<Handle<Server>> {
    server.get(m)?.routes.borrow_mut().add(pattern, handler, m.is_console)?;
    Ok(server)
}

words!(
    const FAMILY: Family = Family::new("The HTTP server", Module::Http);

    /// Makes a server for `"host:port"`, which does not listen yet. With no host it is open on every interface.
    #[word("http-server")]
    #[example(r#"kind? http-server "127.0.0.1:8040""#, "Go-server")]
    fn new_server(m: &mut Machine, address: Text) -> Native {
        Native::new(Server { address, ..Server::default() }, m.owner())
    }

    /// Adds a route to a string, a function of `w` and `r`, or a static handler, and gives the server.
    #[word("Handle", method_of(SERVER))]
    #[example(served!("GET /hi", r#"Write w "Hello""#, "Get", r#" ++ "/hi""#), r#""Hello""#)]
    fn handle(
        m: &mut Machine,
        server: Handle<Server>,
        pattern: &str,
        handler: &Value,
    ) -> Outcome<Handle<Server>> {
        let handler = match handler {
            Value::String(text) => {
                text.read()?;
                Handler::text(text)?
            }
            function if function.is_callable() => Handler::Function(handler_function(function)?),
            Value::Native(native) if let Some(folder) = native.get::<Folder>() => {
                Handler::Files(folder.clone())
            }
            other => return Err(wrong_type("handler", "string, function or static handler", other)),
        };
        add_route(m, server, pattern, handler)
    }

    /// Adds a route to a function that is given a websocket, and gives the server.
    #[word("Handle-ws", method_of(SERVER))]
    #[example(
        r#"http-server "127.0.0.1:0" |Handle-ws "/live" fn { s } { Write s "Hello" } |kind?"#,
        "Go-server"
    )]
    fn handle_websocket(
        m: &mut Machine,
        server: Handle<Server>,
        pattern: &str,
        function: Callable,
    ) -> Outcome<Handle<Server>> {
        add_route(m, server, pattern, Handler::Websocket(handler_function(&function.0)?))
    }

    /// Starts listening if the server does not yet, and gives its port.
    #[word("Port?", method_of(SERVER), needs(NETWORK))]
    #[example(r#"http-server "127.0.0.1:0" |Port? |> 0"#, "true")]
    fn port(m: &mut Machine, server: Handle<Server>) -> Outcome<i64> {
        server.get(m)?.listen().map(i64::from)
    }

    /// Answers requests, each in a task, until `Shutdown`, and gives the server.
    #[word("Serve", method_of(SERVER), needs(NETWORK))]
    #[example(r#"s: http-server "127.0.0.1:0" , go does { s .Shutdown } , kind? Serve s"#, "Go-server")]
    fn serve(m: &mut Machine, server: Handle<Server>) -> Outcome<Handle<Server>> {
        serving::serve(m, server.get(m)?).map(|()| server)
    }

    /// Stops listening for good, and gives the server at once. Running requests have five seconds to finish.
    #[word("Shutdown", method_of(SERVER))]
    #[example(r#"http-server "127.0.0.1:0" |Shutdown |Serve |kind?"#, "Go-server")]
    fn shutdown(m: &mut Machine, server: Handle<Server>) -> Outcome<Handle<Server>> {
        server.get(m)?.link.advance(Stage::Draining);
        Ok(server)
    }
);
