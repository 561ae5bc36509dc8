//! The state of an engine, and what built-ins ask of it.

use super::{Attempt, Grants, Outcome, Output};
use crate::value::{Context, Owner, Series, Value, Word};

pub struct Machine {
    pub output: Output,
    pub grants: Grants,
    /// Whether a set-word may be set again, as at the console.
    pub is_console: bool,
    /// Whether set-words make constants.
    pub is_strict: bool,
    pub limits: Limits,
    /// Stops the run in progress when it is set. It is cleared when the run ends.
    pub interrupt: std::sync::Arc<std::sync::atomic::AtomicBool>,
}

/// The host's limits. Operations and time are per call from the host.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub operations: Option<u64>,
    pub depth: Option<usize>,
    pub memory: Option<usize>,
    pub time: Option<std::time::Duration>,
}

#[allow(unused_variables)]
impl Machine {
    /// Runs a block in the current context, from its cursor. A failure that ends it is an `Err` too, so `?`
    /// does what nearly every word wants; `Attempt::of` catches one.
    pub fn run(&mut self, block: &Series) -> Outcome {
        todo!()
    }

    /// Runs a block with a value injected.
    pub fn run_with(&mut self, block: &Series, injected: Value) -> Outcome {
        todo!()
    }

    /// Runs a block with a value or a live failure injected.
    pub fn run_with_attempt(&mut self, block: &Series, injected: Attempt) -> Outcome {
        todo!()
    }

    /// Makes `context` the current one while `body` runs.
    pub fn within<R>(&mut self, context: &Context, body: impl FnOnce(&mut Self) -> R) -> R {
        todo!()
    }

    /// What `[ ]` and `evals` give or, with a value to inject, `evals\with`.
    pub fn evaluate_items(&mut self, block: &Series, injected: Option<Value>) -> Outcome<Series> {
        todo!()
    }

    /// For `all`, `any` and `any\with`: evaluates the expressions of a block that is not empty, as
    /// [`Self::evaluate_items`] does, until one is truthy (or, if `truth` is false, one is not). Gives the last value.
    pub fn run_until(&mut self, block: &Series, injected: Option<Value>, truth: bool) -> Outcome {
        todo!()
    }

    /// Calls a function, built-in or partial. Surplus arguments are ignored; too few are a failure.
    pub fn call(&mut self, callee: &Value, arguments: impl IntoIterator<Item = Value>) -> Outcome {
        todo!()
    }

    /// Runs a loop that a return ends. A return that carries a failure passes through.
    pub fn absorbing_returns(&mut self, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        todo!()
    }

    /// The current context.
    pub fn context(&self) -> &Context {
        todo!()
    }

    /// A new empty child of the current context.
    pub fn new_context(&self) -> Context {
        todo!()
    }

    /// What a word holds, seen from the current context.
    pub fn lookup(&self, word: &Word) -> Option<Value> {
        todo!()
    }

    /// What a word holds, seen from `context`.
    pub fn lookup_from(&self, context: &Context, word: &Word) -> Option<Value> {
        todo!()
    }

    /// Binds a word in the current context as a set-word does. A refusal is an error.
    pub fn bind(&mut self, word: &Word, value: Value) -> Outcome<()> {
        todo!()
    }

    /// Sets a word in the current context as a mod-word does. A refusal is a failure.
    pub fn assign(&mut self, word: &Word, value: Value) -> Outcome<()> {
        todo!()
    }

    /// Edits the target of a bang-function: a ref, or a word that holds a ref or a plain value. `edit` gets the
    /// plain value, and must leave it as it was if it fails. Checks constants and sandboxes and runs observers.
    /// Gives the result of `edit`, and the ref or the word's new value.
    pub fn change<R>(
        &mut self,
        target: &Value,
        edit: impl FnOnce(&mut Value) -> Outcome<R>,
    ) -> Outcome<(R, Value)> {
        todo!()
    }

    /// The engine or sandbox whose code is running, which owns the refs and natives made now.
    pub fn owner(&self) -> Owner {
        todo!()
    }

    /// Fails if the running code may not change what `owner` made.
    pub fn require_ownership(&self, owner: Owner) -> Outcome<()> {
        todo!()
    }

    /// The generic method for a kind.
    pub fn method(&self, kind: &Word, name: &Word) -> Option<Value> {
        todo!()
    }

    /// State that a family of words keeps, one per engine.
    pub fn state<T: Default + 'static>(&mut self) -> &mut T {
        todo!()
    }

    /// The context of the built-in words, in which a host may define more.
    pub fn root(&self) -> &Context {
        todo!()
    }

    /// Every call from the host goes through here. It makes `context` current and its owner the running one,
    /// and puts the limits in force.
    pub fn enter<R>(&mut self, context: &Context, body: impl FnOnce(&mut Self) -> Outcome<R>) -> Outcome<R> {
        todo!()
    }

    /// Runs a block as a whole script, with its deferred blocks. A failure that ends it is still `Stop::Failure`.
    pub fn run_script(&mut self, script: &Series, injected: Attempt) -> Outcome {
        todo!()
    }

    /// A child of `parent` that can change nothing outside itself.
    pub fn new_sandbox(&mut self, parent: &Context) -> Context {
        todo!()
    }

    /// Adds a generic method for the running engine or sandbox.
    pub fn define_method(&mut self, kind: Word, name: Word, method: Value) {
        todo!()
    }

    /// The stored text of a key of the string context.
    pub fn key(&self, key: &str) -> Option<crate::value::Text> {
        todo!()
    }

    pub fn set_key(&mut self, key: crate::value::Text, text: crate::value::Text) -> Outcome<()> {
        todo!()
    }

    /// Fills in each `#key#`.
    pub fn expand(&self, text: &str) -> Outcome<crate::value::Text> {
        todo!()
    }
}
