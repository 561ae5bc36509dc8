//! Taking a part off the fast paths for a while.

use super::Work;
use crate::value::{Context, Value};

/// For as long as it lives, all writes to a context, a ref or a matrix go through [`Machine::edit`](crate::eval::Machine::edit).
pub(super) struct Bar(Value);

impl Bar {
    pub(super) fn on(context: &Context) -> Self {
        Self::on_part(&context.clone().into())
    }

    pub(super) fn on_part(part: &Value) -> Self {
        part.set_barred(true);
        Self(part.clone())
    }
}

impl Work for Bar {}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.set_barred(false);
    }
}
