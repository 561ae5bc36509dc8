//! The answer that a handler writes. It is held back until the handler ends or it has grown long, so that a failure can
//! still take its place.

use std::cell::RefCell;
use std::rc::Rc;

use bytes::Bytes;
use hyper::StatusCode;
use hyper::header::{self, HeaderMap, HeaderName, HeaderValue};

use super::content_types;
use super::wire::{Answer, Body, Feed, Reply, refusal};
use crate::budget::{self, Charge};
use crate::eval::{Handle, Machine, Named, Outcome, Signal, failure, handles, params, words, wrong_type};
use crate::modules::NETWORK;
use crate::modules::support::io_thread;
use crate::value::{Text, Value};

const WRITER: &[&str] = &[Writer::KIND];
/// The longest body that is held back, and the longest piece of one that is streamed.
const HELD: usize = 64 << 10;

/// A handler's `w`.
pub struct Writer(pub(super) Rc<Response>);

handles! { Writer: "Go-server-response-writer" }

impl Writer {
    pub fn write(&self, m: &mut Machine, bytes: &[u8]) -> Outcome<()> {
        self.0.write(m, bytes)
    }
}

pub struct Response(RefCell<State>);

enum State {
    Held(Draft),
    Streaming(Feed),
    Ended,
}

struct Draft {
    reply: Reply,
    is_head: bool,
    /// Once it is there, it and the headers are fixed.
    status: Option<StatusCode>,
    headers: HeaderMap,
    /// Of an answer that is sent without its body, only the start.
    body: Vec<u8>,
    written: u64,
    /// The length of a body that is known ahead.
    promised: Option<u64>,
    charge: Charge,
}

impl Draft {
    fn allows_body(&self) -> bool {
        !matches!(self.status, Some(StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED))
    }

    /// The server alone says where a body ends, so that no handler can put a connection out of step.
    fn send(mut self, is_whole: bool) -> Option<Feed> {
        self.headers.remove(header::TRANSFER_ENCODING);
        let has_body = self.allows_body();
        let length = self.promised.or(is_whole.then_some(self.written)).filter(|_| has_body);
        // A handler's answer to `HEAD` may tell the length in place of writing the body.
        let is_told = self.is_head && self.written == 0 && self.headers.contains_key(header::CONTENT_LENGTH);
        if !is_told {
            self.headers.remove(header::CONTENT_LENGTH);
            if let Some(length) = length.filter(|_| self.is_head || !is_whole) {
                let _ = self.headers.try_insert(header::CONTENT_LENGTH, length.into());
            }
        }
        if has_body && !self.body.is_empty() && !self.headers.contains_key(header::CONTENT_TYPE) {
            let found = HeaderValue::from_static(content_types::of_start(&self.body));
            let _ = self.headers.try_insert(header::CONTENT_TYPE, found);
        }
        let (body, feed) = match is_whole {
            true if self.is_head || !has_body => (Body::default(), None),
            true => (Body::whole(self.body), None),
            false => {
                let (body, feed) = Body::streamed(self.body);
                (body, Some(feed))
            }
        };
        let mut answer = Answer::new(body);
        (*answer.status_mut(), *answer.headers_mut()) = (self.status.unwrap_or_default(), self.headers);
        let _ = self.reply.send(answer);
        feed
    }
}

fn ended() -> Signal {
    failure!("the answer has been sent, because its handler has ended")
}

fn gone() -> Signal {
    failure!("cannot write the answer: the client has gone")
}

impl Response {
    pub fn new(reply: Reply, is_head: bool) -> Self {
        let (status, headers, body, written, promised, charge) = Default::default();
        Self(State::Held(Draft { reply, is_head, status, headers, body, written, promised, charge }).into())
    }

    /// Changes the status or the headers, or warns that it is too late for that.
    fn change(&self, m: &mut Machine, change: impl FnOnce(&mut Draft) -> Outcome<()>) -> Outcome<()> {
        match &mut *self.0.borrow_mut() {
            State::Held(draft @ Draft { status: None, .. }) => return change(draft),
            State::Ended => return Err(ended()),
            _ => m.warn(
                "the status and the headers are fixed already, so this change is ignored",
                "set the headers first, then the status, and then write the body",
            ),
        }
        Ok(())
    }

    pub fn set_status(&self, m: &mut Machine, status: StatusCode) -> Outcome<()> {
        self.change(m, |draft| {
            draft.status = Some(status);
            Ok(())
        })
    }

    pub fn set_header(&self, m: &mut Machine, name: HeaderName, value: &str) -> Outcome<()> {
        self.put_header(m, name, value, true)
    }

    pub fn add_header(&self, m: &mut Machine, name: HeaderName, value: &str) -> Outcome<()> {
        self.put_header(m, name, value, false)
    }

    fn put_header(&self, m: &mut Machine, name: HeaderName, value: &str, replaces: bool) -> Outcome<()> {
        let size = name.as_str().len() + value.len() + size_of::<(HeaderName, HeaderValue)>();
        budget::reserve(size)?;
        let value = HeaderValue::from_bytes(value.as_bytes()).map_err(|_| {
            failure!("the value of the header `{name}` cannot hold a line break or control character")
        })?;
        self.change(m, |Draft { headers, charge, .. }| {
            charge.add(size);
            let put = if replaces {
                headers.try_insert(name, value).map(drop)
            } else {
                headers.try_append(name, value).map(drop)
            };
            put.map_err(|_| failure!("too many headers"))
        })
    }

    /// Has even a long body sent with its length. The caller must then write just so many bytes.
    pub fn promise_length(&self, length: u64) {
        if let State::Held(draft) = &mut *self.0.borrow_mut() {
            draft.promised = Some(length);
        }
    }

    pub fn write(&self, m: &mut Machine, bytes: &[u8]) -> Outcome<()> {
        budget::touch(bytes.len());
        let mut state = self.0.borrow_mut();
        let mut rest = bytes;
        if let State::Held(draft) = &mut *state {
            if draft.reply.is_closed() {
                return Err(gone());
            }
            draft.status.get_or_insert_default();
            draft.written += bytes.len() as u64;
            let held;
            (held, rest) = bytes.split_at(bytes.len().min(HELD - draft.body.len()));
            draft.body.extend_from_slice(held);
            draft.charge.add(held.len());
            if rest.is_empty() || draft.is_head || !draft.allows_body() {
                return Ok(());
            } else if let State::Held(draft) = std::mem::replace(&mut *state, State::Ended) {
                *state = draft.send(false).map_or(State::Ended, State::Streaming);
            }
        }
        let State::Streaming(feed) = &*state else { return Err(ended()) };
        let pieces = feed.pieces.clone();
        drop(state);
        rest.chunks(HELD).try_for_each(|piece| {
            let room = io_thread::wait(m, pieces.reserve())?.map_err(|_| gone())?;
            room.send(Bytes::copy_from_slice(piece));
            Ok(())
        })
    }

    /// Gives an answer that the server has made in place of the handler's.
    pub fn replace(&self, answer: Answer) {
        if let State::Held(draft) = self.0.replace(State::Ended) {
            let _ = draft.reply.send(answer);
        }
    }

    /// Sends what is left. `trouble` is the status for a handler that has not ended well.
    pub fn end(&self, trouble: Option<StatusCode>) {
        match (self.0.replace(State::Ended), trouble) {
            (State::Held(draft), Some(status)) if draft.status.is_none_or(|own| own.as_u16() < 400) => {
                drop(draft.reply.send(refusal(status)));
            }
            (State::Held(draft), _) => drop(draft.send(true)),
            (State::Streaming(feed), None) => feed.finish(),
            (State::Streaming(_) | State::Ended, _) => {}
        }
    }
}

struct Name(Text);

params! {
    Name, "word or string" { Value::String(name) => Self(name), Value::Word(name) => Self(name.text().clone()) }
}

impl Name {
    fn checked(&self) -> Outcome<HeaderName> {
        self.0.parse().map_err(|_| failure!("{:.300?} cannot be the name of a header", self.0.as_str()))
    }
}

words!(
    const FAMILY: Family = Family::new("Answering a request", Module::Http);

    /// Adds a string or bytes to the body of an answer, and gives `w`.
    #[word("Write", method_of(WRITER), needs(NETWORK))]
    #[example(served!("/", r#"w .Write "a" .Write "b""#, "Get", ""), r#""ab""#)]
    fn write(m: &mut Machine, w: Handle<Writer>, content: &Value) -> Outcome<Handle<Writer>> {
        let bytes: &[u8] = match content {
            Value::String(text) => text.as_bytes(),
            Value::Bytes(bytes) => bytes,
            other => return Err(wrong_type("content", "string or bytes", other)),
        };
        w.get(m)?.write(m, bytes).map(|()| w)
    }

    /// Sets the status, from 200 to 999, and gives `w`. The headers must have been set before.
    #[word("Write-header", method_of(WRITER), needs(NETWORK))]
    #[example(served!("/", "Write-header w 403", "Get", " |status?"), "403")]
    fn write_header(m: &mut Machine, w: Handle<Writer>, status: i64) -> Outcome<Handle<Writer>> {
        let code =
            u16::try_from(status).ok().filter(|&code| code >= 200).and_then(|code| code.try_into().ok());
        let code = code.ok_or_else(|| failure!("a status is from 200 to 999, not {status}"))?;
        w.get(m)?.0.set_status(m, code).map(|()| w)
    }

    /// Sets a header of an answer, and gives `w`.
    #[word("Set-header", method_of(WRITER), needs(NETWORK))]
    #[example(served!("/", r#"Set-header w 'Age "5""#, "Request", r#" 'GET "" |Call |Header? "Age""#), r#""5""#)]
    fn set_header(m: &mut Machine, w: Handle<Writer>, name: Name, value: &str) -> Outcome<Handle<Writer>> {
        w.get(m)?.0.set_header(m, name.checked()?, value).map(|()| w)
    }

    /// As `Set-header`, but keeps the header's earlier values.
    #[word("Add-header", method_of(WRITER), needs(NETWORK))]
    #[example(
        served!("/", r#"Add-header w 'Set-Cookie "a=1""#, "Request", r#" 'GET "" |Call |Header? "Set-Cookie""#),
        r#""a=1""#
    )]
    fn add_header(m: &mut Machine, w: Handle<Writer>, name: Name, value: &str) -> Outcome<Handle<Writer>> {
        w.get(m)?.0.add_header(m, name.checked()?, value).map(|()| w)
    }

    /// Sets the header `Content-Type`, and gives `w`.
    #[word("Set-content-type", method_of(WRITER), needs(NETWORK))]
    #[example(
        served!("/", r#"Set-content-type w "text/csv""#, "Request", r#" 'GET "" |Call |Header? "Content-Type""#),
        r#""text/csv""#
    )]
    fn set_content_type(m: &mut Machine, w: Handle<Writer>, content_type: &str) -> Outcome<Handle<Writer>> {
        w.get(m)?.0.set_header(m, header::CONTENT_TYPE, content_type).map(|()| w)
    }
);
