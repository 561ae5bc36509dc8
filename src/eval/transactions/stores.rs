//! Where the machine meets persistent contexts, which a module keeps in their files.
//!
//! Reading a store has no barrier. A script can know of another process's commit only after it has waited, touched the
//! outside or spun for a while, so that is where the machine [takes in](Machine::take_in) what others have committed.

use std::any::Any;
use std::rc::{Rc, Weak};
use std::time::Duration;

use super::{Gate, Work};
use crate::budget::{Instant, clock};
use crate::eval::{Machine, Outcome};
use crate::value::trace::Tracer;
use crate::value::{Attachment, Context, ContextData, Value, Word};

/// How long a script that only computes goes on without a look at the files.
const BETWEEN_LOOKS: Duration = Duration::from_micros(500);

/// One opening of a file. A `part` is the store or one of its parts. With a `word` it stands for that binding, and
/// without for all else that it has: contents, parent and docstring.
pub trait Store: Any {
    fn gate(&self) -> &Rc<Gate>;

    /// Brings memory up to the last commit.
    fn take_in(&self, m: &mut Machine) -> Outcome<()>;

    /// How often it has taken in what others have committed.
    fn intakes(&self) -> u64;

    /// Whether it has the lock, so that no other opening can have written since it last looked.
    fn is_locked(&self) -> bool;

    /// Keeps other openings from writing for as long as the result lives, and takes in what they have written. It may
    /// wait, with a patience that began at `since`.
    fn lock(self: Rc<Self>, m: &mut Machine, since: Instant) -> Outcome<Rc<dyn Work>>;

    /// As [`Self::lock`], and keeps a journal of the changes that follow.
    fn begin(self: Rc<Self>, m: &mut Machine, since: Instant) -> Outcome<Rc<dyn Work>>;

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
pub struct Registry {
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
    pub context: Context,
    pub opening: Rc<dyn Store>,
}

impl OpenStore {
    fn on(context: Context) -> Option<Self> {
        let opening =
            (context.details()?.attachment.as_deref()? as &dyn Any).downcast_ref::<Rc<dyn Store>>()?.clone();
        Some(Self { context, opening })
    }

    /// The store that a value is, or is a part of.
    pub fn of(part: &Value) -> Option<Self> {
        Self::on(part.store()?)
    }

    /// A part may leave its store while a task waits, or even move to another.
    pub(super) fn still_has(&self, part: &Value) -> bool {
        part.store().is_some_and(|now| now.is_same(&self.context))
    }
}

impl Machine<'_> {
    #[cfg(feature = "storage")]
    pub fn add_store(&mut self, context: &Context, opening: Rc<dyn Store>) {
        context.details_mut().attachment = Some(Box::new(opening));
        Value::from(context.clone()).set_store(Some(context));
        self.transactions.stores.contexts.push(context.downgrade());
    }

    pub fn stores(&mut self) -> Vec<OpenStore> {
        let contexts = &mut self.transactions.stores.contexts;
        contexts.retain(|context| context.strong_count() > 0);
        contexts.iter().filter_map(Context::upgrade).filter_map(OpenStore::on).collect()
    }

    #[inline(always)]
    pub(super) fn has_stores(&self) -> bool {
        cfg!(feature = "storage") && !self.transactions.stores.contexts.is_empty()
    }

    /// Shows every store what other processes have committed.
    #[inline]
    pub(in crate::eval) fn take_in(&mut self) -> Outcome<()> {
        if self.has_stores() { self.look_at_stores() } else { Ok(()) }
    }

    #[inline]
    pub(in crate::eval) fn take_in_now_and_then(&mut self) -> Outcome<()> {
        let is_due = |last: Option<Instant>| last.is_none_or(|last| clock::now() > last + BETWEEN_LOOKS);
        if self.has_stores() && is_due(self.transactions.stores.last_look) {
            self.look_at_stores()
        } else {
            Ok(())
        }
    }

    #[cold]
    fn look_at_stores(&mut self) -> Outcome<()> {
        let outcome = self.stores().iter().try_for_each(|store| store.opening.take_in(self));
        self.transactions.stores.last_look = Some(clock::now());
        outcome
    }
}
