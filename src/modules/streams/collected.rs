//! Bytes gathered from the outside.

use crate::budget::{self, Charge, MAX_TEXT, Refusal};
use crate::eval::{Outcome, failure};
use crate::value::Text;

/// A buffer that asks for memory before it grows.
#[derive(Default)]
pub struct Collected {
    bytes: Vec<u8>,
    charge: Charge,
}

impl Collected {
    pub fn reserve(&mut self, more: usize) -> Result<(), Refusal> {
        let (len, before) = (self.bytes.len(), self.bytes.capacity());
        if more > before - len {
            let capacity = len.saturating_add(more).max((len + len / 4).min(MAX_TEXT));
            budget::reserve(capacity.min(MAX_TEXT).saturating_sub(before))?;
            if capacity > MAX_TEXT {
                return Err(Refusal::TextTooLong);
            }
            self.bytes.try_reserve_exact(capacity - len).map_err(|_| Refusal::Memory)?;
            self.charge.add(self.bytes.capacity() - before);
        }
        Ok(())
    }

    pub fn push(&mut self, more: &[u8]) -> Result<(), Refusal> {
        self.reserve(more.len())?;
        self.bytes.extend_from_slice(more);
        Ok(())
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// `origin` names where the bytes came from, for the failure if they are not UTF-8.
    pub fn into_text(self, origin: &str) -> Outcome<Text> {
        String::from_utf8(self.bytes).map(Text::from).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = memchr::memchr_iter(b'\n', valid).count() + 1;
            failure!("cannot read `{origin:.300}` as text: line {line} is not UTF-8")
        })
    }
}

impl std::ops::Deref for Collected {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}
