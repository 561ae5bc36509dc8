//! Where the machine meets persistent contexts, which a module keeps in their files.
//!
//! **Writes.** The owner of a store and of its parts has a mark that fails every fast check, so all writes to them
//! come to [`Machine::changing`], which makes each a transaction.
//!
//! **Reads** have no barrier. A script can know of another process's commit only after it has waited, touched the
//! outside or spun for a while, so that is where the machine [takes in](Machine::take_in) what others have committed.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use super::bindings::constant;
use crate::eval::{Attempt, Machine, Outcome, Signal, Stop, failure, not_bound, wrong_type};
use crate::value::trace::Tracer;
use crate::value::{Attachment, BindingFlags, Context, ContextData, Ref, Value, Word};

/// How long a script that only computes goes on without a look at the files.
const BETWEEN_LOOKS: Duration = Duration::from_micros(500);

/// One opening of a file. A `part` is the store or one of its parts. With a `word` it stands for that binding, and
/// without for all else that it has: contents, parent and docstring.
pub trait Store: Any {
    /// Brings memory up to the last commit, unless a transaction is open.
    fn take_in(&self, m: &mut Machine) -> Outcome<()>;

    fn is_in_transaction(&self) -> bool;

    /// Opens a transaction, inside the one that the running task has open, if any. It may wait.
    fn begin(&self, m: &mut Machine) -> Outcome<()>;

    /// Ends the innermost transaction. If that fails, it has been rolled back.
    fn commit(&self, m: &mut Machine) -> Outcome<()>;

    fn roll_back(&self, m: &mut Machine);

    fn will_change(&self, m: &Machine, part: &Value, word: Option<&Word>);

    /// Fails if the new state cannot be stored. The transaction must then be rolled back.
    fn has_changed(&self, m: &Machine, part: &Value, word: Option<&Word>) -> Outcome<()>;

    /// Whether a word came from the file, and no set-word or its kin has been used on it since.
    fn is_undeclared(&self, part: &Value, word: &Word) -> bool;

    fn declare(&self, m: &Machine, part: &Value, word: &Word);

    /// Reports each value that it holds, once.
    fn trace(&self, tracer: &mut Tracer);
}

/// The stores of an engine.
#[derive(Default)]
pub struct Stores {
    contexts: Vec<Weak<ContextData>>,
    last_look: Option<Instant>,
}

impl Attachment for Rc<dyn Store> {
    fn trace(&self, tracer: &mut Tracer) {
        Store::trace(&**self, tracer);
    }
}

/// An opening, with the context that keeps it from being collected.
pub struct OpenStore {
    context: Context,
    pub opening: Rc<dyn Store>,
}

impl OpenStore {
    fn on(context: Context) -> Option<Self> {
        let opening =
            (context.details()?.attachment.as_deref()? as &dyn Any).downcast_ref::<Rc<dyn Store>>()?.clone();
        Some(Self { context, opening })
    }

    fn of(part: &Value) -> Option<Self> {
        Self::on(part.store()?)
    }
}

impl Machine<'_> {
    #[cfg(feature = "storage")]
    pub fn add_store(&mut self, context: &Context, opening: Rc<dyn Store>) {
        context.details_mut().attachment = Some(Box::new(opening));
        Value::from(context.clone()).set_store(Some(context));
        self.stores.contexts.push(context.downgrade());
    }

    pub fn stores(&mut self) -> Vec<OpenStore> {
        self.stores.contexts.retain(|context| context.strong_count() > 0);
        self.stores.contexts.iter().filter_map(Context::upgrade).filter_map(OpenStore::on).collect()
    }

    #[inline(always)]
    pub(super) fn has_stores(&self) -> bool {
        !self.stores.contexts.is_empty()
    }

    /// Shows every store what other processes have committed.
    #[inline]
    pub fn take_in(&mut self) -> Outcome<()> {
        if self.has_stores() { self.look_at_stores() } else { Ok(()) }
    }

    #[inline]
    pub(super) fn take_in_now_and_then(&mut self) -> Outcome<()> {
        let is_due =
            self.has_stores() && self.stores.last_look.is_none_or(|last| last.elapsed() > BETWEEN_LOOKS);
        if is_due { self.look_at_stores() } else { Ok(()) }
    }

    #[cold]
    fn look_at_stores(&mut self) -> Outcome<()> {
        let outcome = self.stores().iter().try_for_each(|store| store.opening.take_in(self));
        self.stores.last_look = Some(Instant::now());
        outcome
    }

    /// Opens a transaction on the store that has a part. The part may leave it meanwhile, or even move to another.
    #[inline(never)]
    fn begin_for(&mut self, part: &Value) -> Outcome<Option<OpenStore>> {
        while let Some(store) = OpenStore::of(part) {
            store.opening.begin(self)?;
            if part.store().is_some_and(|now| now.is_same(&store.context)) {
                return Ok(Some(store));
            }
            store.opening.roll_back(self);
        }
        Ok(None)
    }

    /// Runs `body` as one transaction on the store that has a part, if one does. A return commits.
    #[inline]
    pub fn transaction<R>(&mut self, part: &Value, body: impl FnOnce(&mut Self) -> Outcome<R>) -> Outcome<R> {
        let store = if self.has_stores() { self.begin_for(part)? } else { None };
        let outcome = catch_unwind(AssertUnwindSafe(|| body(self)));
        let is_return =
            |signal: &Signal| matches!(signal.stop(), Stop::Return(Attempt { is_failure: false, .. }));
        match (store, &outcome) {
            (None, _) => {}
            (Some(store), Ok(ended)) if ended.as_ref().err().is_none_or(is_return) => {
                store.opening.commit(self)?
            }
            (Some(store), _) => store.opening.roll_back(self),
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Has `change` change one word of a context or, with none, anything else of a context, a ref or a matrix. If a
    /// store keeps that, the change is committed, or else it is undone and fails. `change` must run no script code.
    #[inline]
    pub fn changing<R>(
        &mut self,
        part: &Value,
        word: Option<&Word>,
        change: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        self.transaction(part, |m| {
            let store = OpenStore::of(part);
            store.as_ref().inspect(|store| store.opening.will_change(m, part, word));
            let result = change(m)?;
            store.map_or(Ok(()), |store| store.opening.has_changed(m, part, word)).map(|()| result)
        })
    }

    /// What the current context has for a word that came from a file and is not declared yet.
    fn undeclared(&self, word: &Word) -> Option<(Value, BindingFlags)> {
        let (slot, part) = (self.context().slot(word)?, self.context().clone().into());
        OpenStore::of(&part)?.opening.is_undeclared(&part, word).then(|| (slot.get(), slot.state.get()))
    }

    fn note_declared(&self, word: &Word) {
        let part = self.context().clone().into();
        OpenStore::of(&part).inspect(|store| store.opening.declare(self, &part, word));
    }

    /// Declares a word of the current context. `keep` may accept what the file has for it, and `make` binds it if the
    /// file has nothing.
    fn declaring<R>(
        &mut self,
        word: &Word,
        keep: impl FnOnce(Value, BindingFlags) -> Outcome<R>,
        make: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        self.require_ownership(self.context().owner())?;
        let part = self.context().clone().into();
        let idle = OpenStore::of(&part).filter(|store| !store.opening.is_in_transaction());
        idle.as_ref().map_or(Ok(()), |store| store.opening.take_in(self))?;
        let declare = |m: &mut Self| match m.undeclared(word) {
            Some((stored, state)) => keep(stored, state),
            None => m.changing(&part, Some(word), make),
        };
        // Keeping a value is only a read, so it needs neither the lock nor a file that can be written.
        let is_read = idle.is_some() && self.undeclared(word).is_some();
        let result = if is_read { declare(self) } else { self.transaction(&part, declare) }?;
        self.note_declared(word);
        Ok(result)
    }

    /// A set-word, `var` or `const` in a store. Gives the value that the word then has.
    #[cold]
    pub(super) fn declare_in_store(&mut self, word: &Word, value: Value, state: BindingFlags) -> Outcome {
        let keep = |stored: Value, found: BindingFlags| {
            if !state.is_permanent() || found.has(BindingFlags::CONSTANT) && stored.equals(&value)? {
                return Ok(stored);
            } else if found.has(BindingFlags::CONSTANT) {
                return Err(Signal::error(format!("the store has the constant `{word}` with another value")));
            }
            let error =
                Signal::error(format!("the store has `{word}` as a changeable word, not as a constant"));
            Err(error.with_help(format!("`unset! '{word}` removes it")))
        };
        self.declaring(word, keep, |m| {
            m.declare_in_memory(word, value.clone(), state).map(|()| value.clone())
        })
    }

    /// What `mkcc` moves to: a new child of the current context, or the context that a file has for the word.
    pub fn declare_child(&mut self, word: &Word) -> Outcome<Context> {
        let keep = |stored, _| match stored {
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

    /// A mod-word in a store. A new word gets `state`, and the refusal of a constant passes through `grade`.
    #[cold]
    pub(super) fn assign_in_store(
        &mut self,
        word: &Word,
        value: Value,
        state: BindingFlags,
        grade: fn(Signal) -> Signal,
    ) -> Outcome<()> {
        let context = self.context().clone();
        let old = self.changing(&context.clone().into(), Some(word), |m| {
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

    /// [`Self::change`], where the word's context or the ref may be in a store.
    #[inline(never)]
    pub(super) fn change_among_stores<R>(
        &mut self,
        target: &Value,
        edit: impl FnOnce(&mut Value) -> Outcome<R>,
    ) -> Outcome<(R, Value)> {
        let edit_ref = |m: &mut Self, cell: Rc<Ref>, edit| {
            m.require_ownership(cell.owner)?;
            let held = Value::Ref(cell.clone());
            m.changing(&held, None, |_| cell.edit(edit)).map(|result| (result, held))
        };
        let word = match target {
            Value::Ref(cell) => return edit_ref(self, cell.clone(), edit),
            Value::Word(word) => word,
            other => return Err(wrong_type("target", "word or ref", other)),
        };
        let holder = self.context().find(word, |holder, _| holder.clone()).ok_or_else(|| not_bound(word))?;
        let (changed, old) = self.changing(&holder.clone().into(), Some(word), |m| {
            let (slot, old) = m.writable(&holder, word)?;
            match slot.peek(|held| if let Value::Ref(cell) = held { Some(cell.clone()) } else { None }) {
                Some(cell) => Ok((edit_ref(m, cell, edit)?, old)),
                None => Ok(((slot.edit(edit)?, slot.get()), old)),
            }
        })?;
        self.notify(&holder, word, old).map(|()| changed)
    }

    /// Runs a bang-function that reads its target before it changes it, so that no other opening comes between.
    pub fn holding<R>(
        &mut self,
        target: Value,
        body: impl FnOnce(&mut Self, Value) -> Outcome<R>,
    ) -> Outcome<R> {
        let part = match &target {
            _ if !self.has_stores() => None,
            Value::Word(word) => self.context().find(word, |holder, slot| match slot.get() {
                cell @ Value::Ref(_) => cell,
                _ => holder.clone().into(),
            }),
            other => Some(other.clone()),
        };
        self.transaction(&part.filter(|part| part.store().is_some()).unwrap_or_default(), |m| body(m, target))
    }
}
