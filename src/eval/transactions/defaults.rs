//! Set-words, mod-words and their kin in a guarded context. In a store, the first set-word gives only a default.

use super::stores::OpenStore;
use super::{Place, Scope};
use crate::eval::{Machine, Outcome, Signal, constant, failure};
use crate::value::{BindingFlags, Context, Value, Word};

impl Machine<'_> {
    fn current_store(&self) -> Option<OpenStore> {
        OpenStore::of(&self.context().clone().into())
    }

    /// What the current context has for a word that came from a file and is not declared yet.
    fn undeclared(&self, word: &Word) -> Option<(Value, BindingFlags)> {
        let (slot, part) = (self.context().slot(word)?, self.context().clone().into());
        self.current_store()?.opening.is_undeclared(&part, word).then(|| (slot.get(), slot.state.get()))
    }

    fn note_declared(&self, word: &Word) {
        if let Some(store) = self.current_store() {
            store.opening.declare(self, &self.context().clone().into(), word);
        }
    }

    /// Declares a word of the current context. `keep` may accept what the file has for it, and `make` binds it if the
    /// file has nothing.
    fn declaring<R>(
        &mut self,
        word: &Word,
        keep: impl FnOnce(&mut Self, Value, BindingFlags) -> Outcome<R>,
        make: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        let context = self.context().clone();
        self.require_ownership(context.owner())?;
        let place = Place::Word(&context, word);
        let idle = self.current_store().filter(|store| store.opening.gate().innermost().is_none());
        if let Some(store) = &idle {
            store.opening.take_in(self)?;
        }
        let declare = |m: &mut Self| match m.undeclared(word) {
            Some((stored, state)) => keep(m, stored, state),
            None => m.edit(place, make),
        };
        // Keeping a value is only a read, so it needs neither the lock nor a file that can be written.
        let is_read = idle.is_some() && self.undeclared(word).is_some();
        let result = if is_read { declare(self) } else { self.with_access(place, declare) }?;
        self.note_declared(word);
        Ok(result)
    }

    /// A set-word, `var` or `const`. Gives the value that the word then has.
    #[cold]
    pub(in crate::eval) fn declare_guarded(
        &mut self,
        word: &Word,
        value: Value,
        state: BindingFlags,
    ) -> Outcome {
        let keep = |m: &mut Self, stored: Value, found: BindingFlags| {
            if !state.is_permanent() {
                m.warn_if_default_is_unused(word, &value, &stored);
                return Ok(stored);
            } else if !found.has(BindingFlags::CONSTANT) {
                let error =
                    Signal::error(format!("the store has `{word}` as a changeable word, not as a constant"));
                return Err(error.with_help(format!("`unset! '{word}` removes it")));
            } else if !stored.equals(&value)? {
                return Err(Signal::error(format!("the store has the constant `{word}` with another value")));
            }
            Ok(stored)
        };
        self.declaring(word, keep, |m| {
            m.declare_in_memory(word, value.clone(), state).map(|()| value.clone())
        })
    }

    /// Inside `atomically`, a set-word is more often meant as a local word than as a default.
    fn warn_if_default_is_unused(&mut self, word: &Word, given: &Value, stored: &Value) {
        let is_in_block = self.current_store().is_some_and(|store| store.opening.gate().has(Scope::Block));
        if is_in_block && stored.equals(given) == Ok(false) {
            self.warn(
                format!("`{word}` keeps the value that the store has, and the one given here is not used"),
                format!("in a store a set-word gives only a default; `{word}::` stores a new value, and a word that is bound before the transaction is not stored"),
            );
        }
    }

    /// What `mkcc` moves to: a new child of the current context, or the context that a file has for the word.
    pub fn declare_child(&mut self, word: &Word) -> Outcome<Context> {
        let keep = |_: &mut Self, stored, _| match stored {
            Value::Context(context) => Ok(context),
            other => Err(failure!("the store has `{word}` as {}, not as a context", other.type_name())),
        };
        self.declaring(word, keep, |m| {
            if m.context().slot(word).is_some() {
                return Err(failure!("the current context already has `{word}`"));
            }
            let child = m.new_context();
            m.declare_in_memory(word, child.clone().into(), m.set_word_state()).map(|()| child)
        })
    }

    /// A mod-word. A new word gets `state`, and the refusal of a constant passes through `grade`.
    #[cold]
    pub(in crate::eval) fn assign_guarded(
        &mut self,
        word: &Word,
        value: Value,
        state: BindingFlags,
        grade: fn(Signal) -> Signal,
    ) -> Outcome<()> {
        let context = self.context().clone();
        let old = self.edit(Place::Word(&context, word), |m| {
            match context.slot(word).map(|slot| slot.state.get()) {
                None => m.declare_in_memory(word, value, state).map(|()| None),
                Some(found) if found.has(BindingFlags::CONSTANT) => Err(grade(constant(word, found))),
                Some(_) => {
                    let (slot, old) = m.writable(&context, word)?;
                    slot.set(value);
                    Ok(old)
                }
            }
        })?;
        self.note_declared(word);
        self.notify(&context, word, old)
    }
}
