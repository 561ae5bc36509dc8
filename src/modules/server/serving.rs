//! `Serve`: the loop that gives each request a task, and what becomes of those tasks at a shutdown.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use hyper::{Method, StatusCode, Uri, header};

use super::request::Asked;
use super::response::{Response, Writer};
use super::routes::Handler;
use super::switch::CLEAN_UP;
use super::websockets::{self, Websocket};
use super::wire::{Answer, Body, Link, Reply, Request, Stage, refusal, websocket, with_header};
use super::{Server, Servers, content_types};
use crate::budget;
use crate::eval::tasks::Task;
use crate::eval::{Machine, Outcome, Signal, Stop, failure};
use crate::modules::support::io_thread;
use crate::value::{Map, Native, Value};

pub fn serve(m: &mut Machine, server: &Server) -> Outcome<()> {
    if server.is_serving.get() {
        return Err(failure!("the server is serving already"));
    } else if server.link.stage() > Stage::Open {
        return Ok(());
    }
    server.listen()?;
    m.flush()?;
    io_thread::runtime()?.spawn(server.link.clone().run());
    let registration = Servers::register(m, &server.link);
    server.is_serving.set(true);
    let handlers = Rc::new(Handlers {
        running: RefCell::default(),
        link: server.link.clone(),
        transactions_before: m.transactions_opened(),
    });
    let outcome = handlers.take_requests(m, server);
    server.link.advance(Stage::Ended);
    server.is_serving.set(false);
    let left: Vec<_> = handlers.running.borrow().values().cloned().collect();
    left.iter().for_each(|task| m.cancel(task));
    outcome?;
    // After a signal, a handler that is slow to clean up must leave the script some of the time for that.
    let patience = if registration.is_switched_off() { CLEAN_UP / 2 } else { Duration::MAX };
    match budget::with_timeout(patience, || join_all(m, &left)) {
        (Err(signal), is_late) if !is_late || signal.ends_run() => Err(signal),
        _ => registration.end(m),
    }
}

/// Waits until tasks have ended, in whatever way.
fn join_all(m: &mut Machine, tasks: &[Rc<Task>]) -> Outcome<()> {
    for task in tasks {
        match m.join(task) {
            Err(signal) if !task.has_ended() => return Err(signal),
            _ => {}
        }
    }
    Ok(())
}

/// The tasks of a server's requests.
struct Handlers {
    /// By their addresses.
    running: RefCell<Map<*const Task, Rc<Task>>>,
    link: Arc<Link>,
    /// How many transactions had been opened when it began to serve.
    transactions_before: u64,
}

impl Handlers {
    fn take_requests(self: &Rc<Self>, m: &mut Machine, server: &Server) -> Outcome<()> {
        let mut requests = Vec::new();
        loop {
            let is_over = m.wait_outside(|context| {
                self.link.take_requests(context, &mut requests);
                match self.link.stage() {
                    Stage::Ended => Poll::Ready(true),
                    _ if !requests.is_empty() => Poll::Ready(false),
                    Stage::Drained if self.running.borrow().is_empty() => Poll::Ready(true),
                    _ => Poll::Pending,
                }
            })?;
            if is_over {
                return Ok(());
            }
            for (request, reply) in requests.drain(..) {
                self.dispatch(m, server, request, reply)?;
            }
            // More requests may always be waiting, and must not keep the tasks from their turns.
            m.sleep(Duration::ZERO)?;
        }
    }

    fn dispatch(
        self: &Rc<Self>,
        m: &mut Machine,
        server: &Server,
        mut request: Request,
        reply: Reply,
    ) -> Outcome<()> {
        let found = server.routes.borrow().find(&request);
        let label = Label(request.method().clone(), request.uri().clone());
        let answer = match found {
            Err(answer) => *answer,
            Ok((_, Handler::Text(text))) => {
                let content_type = content_types::of_start(&text);
                with_header(Answer::new(Body::whole(text)), header::CONTENT_TYPE, content_type)
            }
            Ok((pattern, Handler::Function(function))) => {
                return self.respond(m, label, reply, move |m, response| {
                    let writer = Native::new(Writer(response.clone()), m.owner());
                    let request = Native::new(Asked::new(request, pattern), m.owner());
                    m.call(&function, [writer.into(), request.into()]).map(drop)
                });
            }
            Ok((_, Handler::Files(folder))) => {
                return self
                    .respond(m, label, reply, move |m, response| folder.answer(m, &request, response));
            }
            Ok((_, Handler::Websocket(function))) => {
                match websocket::accept(&io_thread::runtime()?, self.link.clone(), &mut request) {
                    Some((answer, ends)) => self.converse(m, label, function, ends).map(|()| answer)?,
                    None => {
                        with_header(refusal(StatusCode::BAD_REQUEST), header::SEC_WEBSOCKET_VERSION, "13")
                    }
                }
            }
        };
        // A client that has gone needs no answer.
        let _ = reply.send(answer);
        Ok(())
    }

    fn respond(
        self: &Rc<Self>,
        m: &mut Machine,
        label: Label,
        reply: Reply,
        handler: impl FnOnce(&mut Machine, &Rc<Response>) -> Outcome<()> + 'static,
    ) -> Outcome<()> {
        let response = Rc::new(Response::new(reply, label.0 == Method::HEAD));
        let own = response.clone();
        let body = move |m: &mut Machine| {
            let outcome = handler(m, &own);
            let has_failed = label.conclude(m, outcome)?;
            own.end(has_failed.then_some(StatusCode::INTERNAL_SERVER_ERROR));
            Ok(())
        };
        self.start(m, body, move || response.end(Some(StatusCode::SERVICE_UNAVAILABLE)))
    }

    fn converse(
        self: &Rc<Self>,
        m: &mut Machine,
        label: Label,
        function: Value,
        ends: websocket::Ends,
    ) -> Outcome<()> {
        let (socket, closing) = (Websocket::new(ends.incoming, ends.outgoing), ends.closing);
        let body = move |m: &mut Machine| {
            let outcome = websockets::call_handler(m, &function, socket);
            let has_failed = label.conclude(m, outcome)?;
            let _ = closing.send(if has_failed {
                websocket::CloseCode::Error
            } else {
                websocket::CloseCode::Normal
            });
            Ok(())
        };
        self.start(m, body, || {})
    }

    /// `farewell` is called however the task ends, also if there is no room to start it.
    fn start(
        self: &Rc<Self>,
        m: &mut Machine,
        body: impl FnOnce(&mut Machine) -> Outcome<()> + 'static,
        farewell: impl FnOnce() + 'static,
    ) -> Outcome<()> {
        let task = match m.start_request(self.transactions_before, |m| body(m).map(Value::from)) {
            Ok(task) => task,
            Err(refusal) => {
                farewell();
                return report(m, "a request is refused", refusal);
            }
        };
        let handlers = self.clone();
        task.on_end(move |task| {
            farewell();
            handlers.running.borrow_mut().remove(&Rc::as_ptr(task));
            if handlers.link.stage() > Stage::Open {
                handlers.link.wake();
            }
        });
        self.running.borrow_mut().insert(Rc::as_ptr(&task), task);
        Ok(())
    }
}

/// Names a request in a report.
struct Label(Method, Uri);

impl Label {
    /// Rolls back what the handler has left open, and tells whether it has failed.
    fn conclude(&self, m: &mut Machine, outcome: Outcome<()>) -> Outcome<bool> {
        let left = m.leave_transactions(outcome.is_ok());
        let Err(signal) = outcome.and(left) else { return Ok(false) };
        let heading =
            format!("the handler of {} {:.300} has failed", self.0, self.1.path().escape_debug().to_string());
        report(m, &heading, signal).map(|()| true)
    }
}

/// Writes a failure or an error to standard error. What stops a task or the script goes on its way.
fn report(m: &mut Machine, heading: &str, signal: Signal) -> Outcome<()> {
    let Some(error) = signal.error_value().filter(|_| !matches!(signal.stop(), Stop::Halt(..))) else {
        return Err(signal);
    };
    let cause = match &m.tasks.describe {
        Some(describe) => format!("\n{}", describe(&signal)),
        None => format!(" {}\n", error.message),
    };
    // The server goes on with standard error closed.
    let _ = m.print_error(format!("{heading}:{cause}").as_bytes());
    Ok(())
}
