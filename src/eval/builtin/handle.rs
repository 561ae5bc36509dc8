//! Natives that change when they are used, and so may be used only by their owner.

use std::marker::PhantomData;
use std::rc::Rc;

use crate::eval::{Machine, Mismatch, Outcome, Param, failure};
use crate::value::{Native, Payload, Value};

/// A payload whose kind never varies.
pub trait Named: Payload {
    const KIND: &str;
}

/// Gives types their kinds: `handles! { OpenFile: "file" }`.
macro_rules! handles {
    ($($type:ty: $kind:literal),+) => {$(
        impl $crate::value::Payload for $type {
            fn kind(&self) -> &str {
                $kind
            }
        }

        impl $crate::eval::Named for $type {
            const KIND: &str = $kind;
        }
    )+};
}
pub(crate) use handles;

/// An argument that is a native with a `T` in it.
pub struct Handle<T>(Rc<Native>, PhantomData<T>);

impl<T: Named> Handle<T> {
    pub fn of(value: &Value) -> Option<Self> {
        match value {
            Value::Native(native) if native.get::<T>().is_some() => Some(Self(native.clone(), PhantomData)),
            _ => None,
        }
    }

    pub fn get(&self, m: &Machine) -> Outcome<&T> {
        m.require_ownership(self.0.owner)?;
        self.0.get().ok_or_else(|| failure!("expected a {}", T::KIND))
    }
}

impl<T: Named> Param<'_> for Handle<T> {
    fn from_value(value: &mut Value) -> Result<Self, Mismatch> {
        Self::of(value).ok_or_else(|| Mismatch::new(T::KIND, value))
    }
}

impl<T> From<Handle<T>> for Value {
    fn from(handle: Handle<T>) -> Self {
        Self::Native(handle.0)
    }
}
