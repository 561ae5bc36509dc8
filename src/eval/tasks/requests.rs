//! What the tasks of one request to a server share.
//!
//! All requests share the string context. One that sets a key outside `ctx-scope` and then waits may read another
//! visitor's text, so each request remembers what it has set, and is warned if it finds another request's there.

use std::cell::RefCell;
use std::rc::Weak;

use crate::budget::Charge;
use crate::eval::transactions::Participant;
use crate::value::{Map, Text};

#[cfg_attr(not(feature = "server"), allow(dead_code, reason = "only a server has requests"))]
#[derive(Default)]
pub struct Request {
    /// The task that runs `Serve`, and how many transactions had been opened when that began.
    pub(super) server: Weak<Participant>,
    pub(super) transactions_before: u64,
    /// The texts that it has given to shared keys.
    keys: RefCell<Map<Text, Text>>,
    /// One of those that the running word has found replaced.
    replaced: RefCell<Option<Text>>,
    charge: Charge,
}

#[cfg(feature = "server")]
impl Request {
    pub(super) fn new(server: Weak<Participant>, transactions_before: u64) -> Self {
        Self { server, transactions_before, ..Self::default() }
    }
}

#[cfg(feature = "server")]
impl crate::eval::Machine<'_> {
    /// No text means that the key is removed.
    pub(in crate::eval) fn note_shared_write(&mut self, key: &Text, text: Option<&Text>) {
        let is_request = self.participant.presence.request.is_some() && text.is_some();
        if let Some((request, text)) = self.participant.presence.request.as_ref().zip(text) {
            let mut keys = request.keys.borrow_mut();
            keys.insert(key.clone(), text.clone());
            request.charge.resize(keys.capacity() * size_of::<(Text, Text)>());
        }
        // Only the keys that requests have set are listed, so a script without a server pays nothing.
        let set_by_requests = &mut self.tasks.keys_of_requests;
        if is_request {
            set_by_requests.insert(key.clone());
        } else if !set_by_requests.is_empty() {
            set_by_requests.remove(key);
        }
    }

    pub(in crate::eval) fn note_shared_read(&self, key: &str, text: &Text) {
        if let Some(request) = &self.participant.presence.request
            && let Some((key, own)) = request.keys.borrow().get_key_value(key)
            && own != text
            && self.tasks.keys_of_requests.contains(key)
        {
            request.replaced.replace(Some(key.clone()));
        }
    }

    pub(in crate::eval) fn take_replaced_key(&self) -> Option<Text> {
        self.participant.presence.request.as_ref()?.replaced.take()
    }

    pub(in crate::eval) fn warn_of_replaced_key(&mut self) {
        if let Some(key) = self.take_replaced_key() {
            self.warn(
                format!("this request has set the key `{key}`, but reads the text that another request has given it since"),
                "all requests share the string context; put the handler's code in `ctx-scope { }` to give it keys of its own",
            );
        }
    }
}
