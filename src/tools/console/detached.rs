//! A console for a host that cannot wait for the next line, such as a web page.

use super::Session;
use crate::eval::Attempt;
use crate::host::Engine;
use crate::value::{Context, Value};

/// What a [`Session`] needs to go on where it was left.
pub struct Detached {
    context: Context,
    last: Attempt,
    engine: Engine,
}

impl Detached {
    /// Starts in the engine's context.
    pub fn new(engine: Engine) -> Self {
        Self { context: engine.context().0, last: Attempt::default(), engine }
    }

    /// Takes the session up for the time of `body`.
    pub fn with<R>(&mut self, body: impl FnOnce(&mut Session<'_, '_>) -> R) -> R {
        let home = self.engine.context().0;
        Session::open(&mut self.engine.machine(), home, self.context.clone(), Value::Void, |session| {
            session.last = std::mem::take(&mut self.last);
            let result = body(session);
            (self.context, self.last) = (session.context.clone(), std::mem::take(&mut session.last));
            result
        })
    }
}
