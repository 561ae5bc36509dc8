//! Bytes gathered from the outside.

use super::Decoding;
use crate::budget::{self, Charge, MAX_TEXT, Refusal};
use crate::eval::Outcome;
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

    pub fn drop_front(&mut self, len: usize) {
        self.bytes.drain(..len);
    }

    /// `origin` names where the bytes came from, for the failure if they are not text.
    pub fn into_text(self, origin: &str) -> Outcome<Text> {
        self.decoded(origin, Decoding::default())
    }

    pub fn decoded(mut self, origin: &str, mut decoding: Decoding) -> Outcome<Text> {
        let mark = decoding.take_mark(&self);
        self.drop_front(mark);
        if decoding.encoding.is_none() {
            match String::from_utf8(self.bytes) {
                Ok(text) => return Ok(text.into()),
                Err(error) => self.bytes = error.into_bytes(),
            }
        }
        Ok(decoding.decode(&self.bytes, origin, 1)?.into_owned().into())
    }
}

impl std::ops::Deref for Collected {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}
