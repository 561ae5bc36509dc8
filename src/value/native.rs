//! Opaque handles: regexps, open files, a host's own types.

use std::any::Any;

use super::Owner;
use crate::budget::Footprint;

/// The Rust value inside a native. The collector does not look into it, so it should hold no contexts.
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
}

pub struct Native {
    payload: Box<dyn Payload>,
    pub owner: Owner,
    _footprint: Footprint<Self>,
}

impl Native {
    pub fn new(payload: impl Payload, owner: Owner) -> Self {
        Self { payload: Box::new(payload), owner, _footprint: Footprint::default() }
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
