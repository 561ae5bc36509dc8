//! Binding words and changing them. What is not plainly allowed goes on to [`Machine::edit`].

use std::rc::Rc;

use crate::eval::{Machine, Outcome, Place, Signal, failure, wrong_type};
use crate::value::{BindingFlags, Context, Ref, Series, Slot, Value, Word};

pub(in crate::eval) fn constant(word: &Word, state: BindingFlags) -> Signal {
    let refusal = failure!("`{}` is a constant and cannot be changed", word.spelling());
    if state == BindingFlags::STRICT {
        return refusal.with_help(format!(
            "in strict mode a set-word makes a constant; make a variable with `var '{word}` or `{word}::`"
        ));
    }
    refusal
}

pub fn not_bound(word: &Word) -> Signal {
    failure!("the word `{}` is not bound", word.spelling())
}

impl Machine<'_> {
    #[inline(always)]
    pub(in crate::eval) fn set_word_state(&self) -> BindingFlags {
        if self.is_strict { BindingFlags::STRICT } else { BindingFlags::VARIABLE }
    }

    /// A set-word or a mod-word, which gives its value. Only the refusal of a sandbox, a store or a
    /// transaction is a failure.
    #[inline(never)]
    pub(in crate::eval) fn bind_token(&mut self, word: &Word, value: Value, is_set: bool) -> Outcome {
        if self.context().owner().is_guarded() {
            return match is_set && !self.is_console {
                true => self.declare_guarded(word, value, self.set_word_state()),
                false => {
                    let state = if is_set { self.set_word_state() } else { BindingFlags::VARIABLE };
                    self.assign_guarded(word, value.clone(), state, Signal::into_error).map(|()| value)
                }
            };
        }
        let (may_write, kept) = (self.owner().may_change(self.context().owner()), value.clone());
        let outcome = if is_set { self.bind(word, value) } else { self.assign(word, value) };
        outcome.map(|()| kept).map_err(|refusal| if may_write { refusal.into_error() } else { refusal })
    }

    /// Binds a word in the current context as a set-word does.
    pub fn bind(&mut self, word: &Word, value: Value) -> Outcome<()> {
        if self.is_console && self.context().slot(word).is_some() {
            return self.assign(word, value).map_err(Signal::into_error);
        }
        self.declare(word, value, self.set_word_state())
    }

    /// Binds a word that the current context must not have yet.
    #[inline]
    pub fn declare(&mut self, word: &Word, value: Value, state: BindingFlags) -> Outcome<()> {
        if self.context().owner().is_guarded() {
            return self.declare_guarded(word, value, state).map(drop);
        }
        self.declare_in_memory(word, value, state)
    }

    #[inline]
    pub(in crate::eval) fn declare_in_memory(
        &mut self,
        word: &Word,
        value: Value,
        state: BindingFlags,
    ) -> Outcome<()> {
        let context = self.context();
        self.require_ownership(context.owner())?;
        match context.slot(word).map(|slot| slot.state.get()) {
            Some(old) if old.has(BindingFlags::STALE) => {
                context.forget_observers(word);
                context.define(
                    word,
                    value,
                    if old.has(BindingFlags::OPEN) { BindingFlags::OPEN } else { state },
                );
                Ok(())
            }
            None => {
                context.define(word, value, state);
                Ok(())
            }
            Some(state) if state.has(BindingFlags::CONSTANT) => Err(constant(word, state).into_error()),
            Some(_) => {
                let error = Signal::error(format!("`{}` is already set in this context", word.spelling()));
                Err(error.with_help(format!(
                    "a set-word binds once; to change the word, write `{word}::` or `::{word}`"
                )))
            }
        }
    }

    /// Sets a word in the current context as a mod-word does. A refusal is a failure.
    #[inline]
    pub fn assign(&mut self, word: &Word, value: Value) -> Outcome<()> {
        let context = self.context();
        match context.slot(word) {
            Some(slot) if self.is_plain_variable(context, slot) => {
                slot.set(value);
                Ok(())
            }
            _ if context.owner().is_guarded() => {
                self.assign_guarded(word, value, BindingFlags::VARIABLE, |refusal| refusal)
            }
            None => self.declare_in_memory(word, value, BindingFlags::VARIABLE),
            Some(_) => self.edit_guarded(&context.clone(), word, |held| {
                *held = value;
                Ok(())
            }),
        }
    }

    #[inline(always)]
    fn is_plain_variable(&self, holder: &Context, slot: &Slot) -> bool {
        slot.state.get() == BindingFlags::VARIABLE && self.owner().may_change(holder.owner())
    }

    /// Edits what a word holds, where a lookup finds it. `edit` must leave the value as it was if it fails.
    #[inline(always)]
    pub fn edit_word<R>(&mut self, word: &Word, edit: impl FnOnce(&mut Value) -> Outcome<R>) -> Outcome<R> {
        let found = self.context().find(word, |holder, slot| {
            if self.is_plain_variable(holder, slot) {
                Ok(slot.edit(edit))
            } else {
                Err((holder.clone(), edit))
            }
        });
        match found {
            Some(Ok(outcome)) => outcome,
            Some(Err((holder, edit))) => self.edit_guarded(&holder, word, edit),
            None => Err(not_bound(word)),
        }
    }

    /// Edits a binding that may be constant, observed, guarded or outside the running sandbox.
    #[inline(never)]
    fn edit_guarded<R>(
        &mut self,
        holder: &Context,
        word: &Word,
        edit: impl FnOnce(&mut Value) -> Outcome<R>,
    ) -> Outcome<R> {
        let (result, old) = self.edit(Place::Word(holder, word), |m| {
            let (slot, old) = m.writable(holder, word)?;
            Ok((slot.edit(edit)?, old))
        })?;
        self.notify(holder, word, old).map(|()| result)
    }

    /// Removes an own word of a context, and tells whether it was there.
    pub fn unset(&mut self, context: &Context, word: &Word) -> Outcome<bool> {
        if context.slot(word).is_some() {
            self.require_ownership(context.owner())?;
        }
        self.edit(Place::Word(context, word), |m| {
            let Some(slot) = context.slot(word) else { return Ok(false) };
            m.require_ownership(context.owner())?;
            if slot.state.get().is_permanent() {
                return Err(failure!("`{word}` is a constant and cannot be unset"));
            } else if slot.state.take().has(BindingFlags::OBSERVED) {
                context.forget_observers(word);
            }
            slot.set(Value::Void);
            Ok(true)
        })
    }

    /// A slot that the running code may write and, if it has observers, what they will be told that it held.
    pub(in crate::eval) fn writable<'c>(
        &self,
        holder: &'c Context,
        word: &Word,
    ) -> Outcome<(&'c Slot, Option<Value>)> {
        let slot = holder.slot(word).ok_or_else(|| not_bound(word))?;
        let state = slot.state.get();
        if state.has(BindingFlags::CONSTANT) {
            return Err(constant(word, state));
        } else if !state.has(BindingFlags::OPEN) {
            self.require_ownership(holder.owner())?;
        }
        Ok((slot, state.has(BindingFlags::OBSERVED).then(|| slot.get().into_plain())))
    }

    /// Runs a word's observers, if it no longer holds `old`. What goes wrong in one ends only that one.
    pub(in crate::eval) fn notify(
        &mut self,
        holder: &Context,
        word: &Word,
        old: Option<Value>,
    ) -> Outcome<()> {
        let is_gone = |old: &Value| !old.equals(&holder.get(word).unwrap_or_default()).unwrap_or(false);
        let Some(old) = old.filter(is_gone) else { return Ok(()) };
        let observers: Vec<Series> = holder.details().map_or_else(Vec::new, |details| {
            details
                .observers
                .iter()
                .filter(|(observed, _)| observed == word)
                .map(|(_, block)| block.clone())
                .collect()
        });
        for observer in observers {
            let outcome = self.within(holder, |m| {
                m.in_one_turn(|m| m.absorbing_returns(|m| m.run_with(&observer, old.clone())))
            });
            outcome.map(drop).or_else(|signal| signal.into_caught().map(drop))?;
        }
        Ok(())
    }

    /// Edits the target of a bang-function: a ref, or a word that holds a ref or a plain value. `edit` gets the
    /// plain value, and must leave it as it was if it fails. Gives the result of `edit`, and the ref or the
    /// word's new value.
    #[inline]
    pub fn change<R, E: FnOnce(&mut Value) -> Outcome<R>>(
        &mut self,
        target: &Value,
        edit: E,
    ) -> Outcome<(R, Value)> {
        let running = self.owner();
        let edit_plainly = |held: &mut Value, edit: E| match held {
            Value::Ref(cell) if running.may_change(cell.owner()) => Ok(cell.edit(edit)),
            Value::Ref(_) => Err(edit),
            _ => Ok(edit(held)),
        };
        let edit = match target {
            Value::Ref(cell) if running.may_change(cell.owner()) => {
                return Ok((cell.edit(edit)?, target.clone()));
            }
            Value::Word(word) => {
                let found =
                    self.context().find(word, |holder, slot| match self.is_plain_variable(holder, slot) {
                        true => slot
                            .edit(|held| edit_plainly(held, edit).map(|result| Ok((result?, held.clone())))),
                        false => Err(edit),
                    });
                match found.ok_or_else(|| not_bound(word))? {
                    Ok(outcome) => return outcome,
                    Err(edit) => edit,
                }
            }
            _ => edit,
        };
        self.change_guarded(target, edit)
    }

    /// The same where the word or the ref may be constant, observed, guarded or outside the running sandbox.
    #[inline(never)]
    fn change_guarded<R>(
        &mut self,
        target: &Value,
        edit: impl FnOnce(&mut Value) -> Outcome<R>,
    ) -> Outcome<(R, Value)> {
        let edit_ref = |m: &mut Self, cell: Rc<Ref>, edit| {
            let held = Value::Ref(cell.clone());
            let result = m.edit(Place::Contents(&held), |_| cell.edit(edit))?;
            Ok((result, held))
        };
        let word = match target {
            Value::Ref(cell) => return edit_ref(self, cell.clone(), edit),
            Value::Word(word) => word,
            other => return Err(wrong_type("target", "word or ref", other)),
        };
        let holder = self.context().find(word, |holder, _| holder.clone()).ok_or_else(|| not_bound(word))?;
        let (changed, old) = self.edit(Place::Word(&holder, word), |m| {
            let (slot, old) = m.writable(&holder, word)?;
            match slot.peek(|held| if let Value::Ref(cell) = held { Some(cell.clone()) } else { None }) {
                Some(cell) => Ok((edit_ref(m, cell, edit)?, old)),
                None => Ok(((slot.edit(edit)?, slot.get()), old)),
            }
        })?;
        self.notify(&holder, word, old).map(|()| changed)
    }
}
