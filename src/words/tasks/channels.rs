//! Channels.
//!
//! Readers wait only while it holds nothing, and senders only while it is full, so never both. A value goes straight
//! to the task that it wakes: no third one can take it in between.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use crate::budget::{self, Charge, Refusal};
use crate::bug::bug;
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
    /// Each sender holds its own value, so that one which has left leaves nothing behind.
    senders: WaitQueue<Weak<Value>>,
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
        budget::release(self.held.take());
    }
}

/// What reading a closed and empty channel gives.
pub(super) fn closed() -> Value {
    ErrorValue::new("channel closed").into()
}

impl Channel {
    pub(super) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.get()
    }

    /// The oldest value, if one can be had without waiting.
    #[inline]
    pub(super) fn take(&self) -> Option<Value> {
        let mut held = self.held.borrow_mut();
        // It holds more than it has room for only if a value has been given back.
        let sender = if held.len() <= self.room { self.senders.pop() } else { None };
        let Some((sender, value)) = sender else { return held.pop_front() };
        let value = value
            .upgrade()
            .map(|value| Value::clone(&value))
            .unwrap_or_else(|| bug!("a waiting sender has no value").or(Value::Void));
        sender.wake(Delivery { case: 0, value: Some(Value::Void) });
        let Some(oldest) = held.pop_front() else { return Some(value) };
        held.push_back(value);
        Some(oldest)
    }

    /// Stops a task that has been cancelled since it was handed a value, and gives that value to the next reader. The
    /// code that it was read for would never see it.
    pub(super) fn give_back_if_stopped(
        &self,
        m: &mut Machine,
        value: Option<Value>,
    ) -> Outcome<Option<Value>> {
        if !m.is_stop_pending() {
            return Ok(value);
        }
        if let Some(value) = value {
            match self.readers.pop() {
                Some((reader, case)) => reader.wake(Delivery { case, value: Some(value) }),
                None => self.held.borrow_mut().push_front(value),
            }
        }
        m.stop_if_asked().map(|()| None)
    }

    /// The next value for a round of `for` or `map`. That round is sure to begin.
    pub fn read_for_round(&self, m: &mut Machine) -> Outcome<Option<Value>> {
        m.pause_if_due()?;
        let value = self.read(m)?;
        self.give_back_if_stopped(m, value)
    }

    pub(super) fn enlist_reader(&self, waiter: Waiter, case: usize) {
        self.readers.push(waiter, case);
    }

    /// The next value, or none once it is closed and empty.
    fn read(&self, m: &mut Machine) -> Outcome<Option<Value>> {
        m.note_reading(self.address());
        loop {
            let value = self.take();
            if value.is_some() || self.is_closed() {
                return Ok(value);
            } else if let Some(delivery) =
                m.wait(Wait::Read(self.address()), |waiter| self.enlist_reader(waiter, 0))?
            {
                return Ok(delivery.value);
            }
        }
    }

    fn send(&self, m: &mut Machine, value: Value) -> Outcome<()> {
        m.note_sending(self.address());
        while !self.is_closed() {
            if let Some((reader, case)) = self.readers.pop() {
                reader.wake(Delivery { case, value: Some(value) });
                return Ok(());
            } else if self.held.borrow().len() < self.room {
                return Ok(self.store(value)?);
            }
            let offered = Rc::new(value.clone());
            let delivery = m.wait(Wait::Send(self.address()), |waiter| {
                self.senders.push(waiter, Rc::downgrade(&offered))
            })?;
            if delivery.is_some_and(|delivery| delivery.value.is_some()) {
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
