//! Taking a plain context off the fast paths for a while.

use super::Work;
use crate::value::{Context, Value};

/// For as long as it lives, all writes to a context go through [`Machine::edit`](crate::eval::Machine::edit).
pub(super) struct Bar(Value);

impl Bar {
    pub(super) fn on(context: &Context) -> Self {
        let bar = Self(context.clone().into());
        bar.0.set_barred(true);
        bar
    }
}

impl Work for Bar {}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.set_barred(false);
    }
}
