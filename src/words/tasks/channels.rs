//! Channels.
//!
//! Readers wait only while it holds nothing, and senders only while it is full, so never both. A value goes straight
//! to the task that it wakes: no third one can take it in between.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use crate::budget::{self, Charge, Refusal};
use crate::eval::tasks::{Delivery, Wait, WaitQueue, Waiter};
use crate::eval::{Handle, Machine, Named, Outcome, failure, words};
use crate::value::trace::Tracer;
use crate::value::{ErrorValue, Native, Payload, Value};

const CHANNEL: &[&str] = &[Channel::KIND];

#[derive(Default)]
pub struct Channel {
    room: usize,
    held: RefCell<VecDeque<Value>>,
    /// Each with the number of its case in a `select`.
    readers: WaitQueue<usize>,
    senders: WaitQueue<Value>,
    is_closed: Cell<bool>,
    charge: Charge,
}

impl Named for Channel {
    const KIND: &str = "Rye-channel";
}

impl Payload for Channel {
    fn kind(&self) -> &str {
        Self::KIND
    }

    fn holds_values(&self) -> bool {
        true
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.held.try_borrow().iter().flat_map(|held| held.iter()).for_each(|value| tracer.value(value));
    }

    fn clear(&self) {
        budget::release(self.held.take());
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        budget::release((self.held.take(), std::mem::take(&mut self.senders)));
    }
}

/// What reading a closed and empty channel gives.
pub(super) fn closed() -> Value {
    ErrorValue::new("channel closed").into()
}

impl Channel {
    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.get()
    }

    /// The oldest value, if one can be had without waiting.
    #[inline]
    pub(super) fn take(&self) -> Option<Value> {
        let mut held = self.held.borrow_mut();
        let Some((sender, value)) = self.senders.pop() else { return held.pop_front() };
        sender.wake(Delivery { case: 0, value: Some(Value::Void) });
        let Some(oldest) = held.pop_front() else { return Some(value) };
        held.push_back(value);
        Some(oldest)
    }

    pub(super) fn enlist_reader(&self, waiter: Waiter, case: usize) {
        self.readers.push(waiter, case);
    }

    /// The next value, or none once it is closed and empty.
    pub fn read(&self, m: &mut Machine) -> Outcome<Option<Value>> {
        loop {
            let value = self.take();
            if value.is_some() || self.is_closed() {
                return Ok(value);
            } else if let Some(delivery) = m.wait(Wait::Read, |waiter| self.enlist_reader(waiter, 0))? {
                return Ok(delivery.value);
            }
        }
    }

    fn send(&self, m: &mut Machine, value: Value) -> Outcome<()> {
        while !self.is_closed() {
            if let Some((reader, case)) = self.readers.pop() {
                reader.wake(Delivery { case, value: Some(value) });
                return Ok(());
            } else if self.held.borrow().len() < self.room {
                return Ok(self.store(value)?);
            } else if let Some(Delivery { value: Some(_), .. }) =
                m.wait(Wait::Send, |waiter| self.senders.push(waiter, value.clone()))?
            {
                return Ok(());
            }
        }
        Err(failure!("send on closed channel"))
    }

    fn store(&self, value: Value) -> Result<(), Refusal> {
        let (len, capacity) = (self.held.borrow().len(), self.held.borrow().capacity());
        if len == capacity {
            budget::reserve_items(len + 1)?;
            self.held.borrow_mut().reserve(1);
            let capacity = self.held.borrow().capacity();
            self.charge.resize(size_of::<Self>() + capacity * size_of::<Value>());
        }
        self.held.borrow_mut().push_back(value);
        Ok(())
    }
}

words!(
    const FAMILY: Family = Family::new("Channels", Module::Goroutines);

    /// Makes a channel that holds up to so many values. With 0, a value passes straight from sender to reader.
    #[word("channel")]
    #[example("kind? channel 1", "Rye-channel")]
    fn channel(m: &mut Machine, room: usize) -> Native {
        let mut channel = Channel::default();
        (channel.room, channel.charge) = (room, Charge::new(size_of::<Channel>()));
        Native::new(channel, m.owner())
    }

    /// Gives a value to a waiting reader, or stores it, or waits until it can. Gives the channel.
    #[word("Send", method_of(CHANNEL))]
    #[example("channel 1 |Send 5 |Read", "5")]
    fn send(m: &mut Machine, channel: Handle<Channel>, value: Value) -> Outcome {
        channel.get(m)?.send(m, value)?;
        Ok(channel.into())
    }

    /// Gives the oldest value, and waits if there is none. A closed and empty channel gives a plain error value.
    #[word("Read", method_of(CHANNEL))]
    #[example("channel 1 |Close |Read |message?", r#""channel closed""#)]
    fn read(m: &mut Machine, channel: Handle<Channel>) -> Outcome {
        Ok(channel.get(m)?.read(m)?.unwrap_or_else(closed))
    }

    /// Closes a channel and gives it. What it holds can still be read, and `for` and `map` end after that.
    #[word("Close", method_of(CHANNEL))]
    #[example("channel 2 |Send 1 |Send 2 |Close |map { * 10 }", "{ 10 20 }")]
    fn close(m: &mut Machine, channel: Handle<Channel>) -> Outcome {
        let inner = channel.get(m)?;
        if inner.is_closed.replace(true) {
            return Err(failure!("close of closed channel"));
        }
        inner.readers.release(|case| case);
        inner.senders.release(|_| 0);
        Ok(channel.into())
    }
);
