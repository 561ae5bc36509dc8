//! Moving tenants between engines.

mod damage;
mod fixture;
mod forgeries;
mod kept;
mod limits;
mod parents;
mod refusals;

use secale::{Context, Engine, Error};

/// A sandbox in an engine of its own.
struct Tenant {
    engine: Engine,
    context: Context,
}

impl Tenant {
    /// An empty one, whose parent has run `shared`.
    fn below(shared: &str) -> Self {
        let mut engine = Engine::new();
        engine.eval::<()>(shared).unwrap();
        let context = engine.sandbox(&engine.context());
        Self { engine, context }
    }

    /// An empty one below the context that `code` gives.
    fn below_result_of(code: &str) -> Self {
        let mut engine = Engine::new();
        let parent = engine.eval(code).unwrap();
        let context = engine.sandbox(&parent);
        Self { engine, context }
    }

    /// An empty one that sees only some words of what has run `shared`.
    fn isolated(shared: &str, words: &[&str]) -> Self {
        let mut engine = Engine::new();
        engine.eval::<()>(shared).unwrap();
        let context = engine.sandbox(&engine.context().isolated(words).unwrap());
        Self { engine, context }
    }

    #[track_caller]
    fn with(mut self, code: &str) -> Self {
        self.engine.eval_in::<()>(&self.context, code).unwrap();
        self
    }

    /// The molded values of some expressions, or else the message of their error.
    fn show(&mut self, code: &str) -> String {
        let molded =
            self.engine.eval_in::<Vec<String>>(&self.context, &format!("map [ {code} ] {{ .mold }}"));
        molded.map_or_else(|error| error.message().to_owned(), |molded| molded.join(" "))
    }

    #[track_caller]
    fn snapshot(&self) -> Vec<u8> {
        self.engine.snapshot(&self.context).unwrap()
    }

    #[track_caller]
    fn refusal(&self) -> String {
        self.engine.snapshot(&self.context).unwrap_err().message().to_owned()
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.engine.restore(&self.context, bytes)
    }

    #[track_caller]
    fn restored(mut self, bytes: &[u8]) -> Self {
        self.restore(bytes).unwrap();
        self
    }

    /// The message with which it refuses some bytes, which must leave it as it was.
    #[track_caller]
    fn refusal_of(&mut self, bytes: &[u8]) -> String {
        let before = self.snapshot();
        let error = self.restore(bytes).unwrap_err();
        assert_eq!(self.snapshot(), before);
        error.message().to_owned()
    }
}

/// A tenant that has run `code` in another engine. Both parents have run `shared`.
#[track_caller]
fn moved(shared: &str, code: &str) -> Tenant {
    let bytes = Tenant::below(shared).with(code).snapshot();
    let tenant = Tenant::below(shared).restored(&bytes);
    assert!(tenant.snapshot() == bytes, "a restored tenant gives other bytes");
    tenant
}

/// Bytes with the checksum that they should have.
fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[track_caller]
fn assert_has(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}
