//! Opaque handles: regexps, open files, a host's own types.

use std::any::Any;
use std::rc::Rc;

use super::trace::{self, Mark, Traced, Tracer};
use super::{ErrorValue, Owner, Value};
use crate::budget::{self, Account, Charge};

/// The Rust value inside a native.
pub trait Payload: Any {
    /// The word on which its methods dispatch.
    fn kind(&self) -> &str;

    /// Whether using it changes it, as reading a file moves its position. A sandbox may not use such a
    /// value unless it made it.
    fn is_stateful(&self) -> bool {
        true
    }

    /// Whether it equals another handle of the same kind.
    fn equals(&self, _other: &Native) -> bool {
        false
    }

    /// Whether it can hold values, and so lie on a cycle. It must then have `trace` and `clear` too.
    fn holds_values(&self) -> bool {
        false
    }

    /// Reports each value that it alone holds, once.
    fn trace(&self, _tracer: &mut Tracer) {}

    /// Drops those values.
    fn clear(&self) {}

    /// What a path or `->` finds in it.
    fn field(&self, _name: &str) -> Option<Value> {
        None
    }

    /// What `update!` does to it. None if it has no fields to change.
    fn set_field(&self, _name: &str, _value: Value) -> Option<Result<(), ErrorValue>> {
        None
    }

    /// What `for` and its kin walk over.
    fn items(&self) -> Option<Vec<Value>> {
        None
    }
}

pub struct Native {
    payload: Box<dyn Payload>,
    pub owner: Owner,
    mark: Mark,
    charge: Charge,
}

impl Native {
    pub fn new(payload: impl Payload, owner: Owner) -> Self {
        let charge = Charge::new(budget::footprint::<Self>() + size_of_val(&payload));
        Self { payload: Box::new(payload), owner, mark: Mark::default(), charge }
    }

    pub(super) fn shared(self) -> Rc<Self> {
        if self.payload.holds_values() { trace::tracked(self) } else { Rc::new(self) }
    }

    pub fn kind(&self) -> &str {
        self.payload.kind()
    }

    pub fn payload(&self) -> &dyn Payload {
        &*self.payload
    }

    pub fn get<T: Payload>(&self) -> Option<&T> {
        let payload: &dyn Any = &*self.payload;
        payload.downcast_ref()
    }
}

impl Traced for Native {
    fn payer(&self) -> Option<Account> {
        self.charge.account()
    }

    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.payload.trace(tracer);
    }

    fn owner(&self) -> Option<Owner> {
        Some(self.owner)
    }

    fn clear(&self) {
        self.payload.clear();
    }
}

impl Drop for Native {
    fn drop(&mut self) {
        if self.payload.holds_values() {
            budget::release(std::mem::replace(&mut self.payload, Box::new(Dropped)));
        }
    }
}

/// Takes a payload's place, so that a long chain of natives is dropped in constant stack.
struct Dropped;

impl Payload for Dropped {
    fn kind(&self) -> &str {
        ""
    }
}
