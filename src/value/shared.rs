//! Refs, lazy values and kinds: the values besides contexts that change in place.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::trace::{self, Mark, Traced, Tracer};
use super::{Context, Membership, Owner, Series, Slot, Value, Word};
use crate::budget::{self, Account, Footprint};

/// A mutable cell that holds one plain collection.
pub struct Ref {
    contents: Slot,
    pub(super) owner: Cell<Owner>,
    pub(super) membership: Membership,
    mark: Mark,
    footprint: Footprint<Self>,
}

impl Ref {
    pub fn new(contents: Value, owner: Owner) -> Rc<Self> {
        trace::tracked(Self {
            contents: Slot::register(contents),
            owner: Cell::new(owner.marked(false)),
            membership: Membership::default(),
            mark: Mark::default(),
            footprint: Footprint::default(),
        })
    }

    #[inline(always)]
    pub fn owner(&self) -> Owner {
        self.owner.get()
    }

    #[inline]
    pub fn get(&self) -> Value {
        self.contents.get()
    }

    /// Changes the contents where they are. `change` must run no script code: the cell is empty meanwhile.
    #[inline]
    pub fn edit<R>(&self, change: impl FnOnce(&mut Value) -> R) -> R {
        self.contents.edit(change)
    }
}

impl Traced for Ref {
    fn payer(&self) -> Option<Account> {
        self.footprint.account()
    }

    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.contents.peek(|contents| tracer.value(contents));
        self.membership.trace(tracer);
    }

    fn owner(&self) -> Option<Owner> {
        Some(self.owner.get())
    }

    fn clear(&self) {
        self.contents.set(Value::Void);
    }
}

/// A block that is evaluated when it is first asked for.
pub struct Lazy {
    pub body: Series,
    pub context: Context,
    pub owner: Owner,
    result: Slot,
    is_forced: Cell<bool>,
    mark: Mark,
    footprint: Footprint<Self>,
}

impl Lazy {
    pub fn new(body: Series, context: Context, owner: Owner) -> Rc<Self> {
        let (result, is_forced, mark) = Default::default();
        trace::tracked(Self {
            body,
            context,
            owner,
            result,
            is_forced,
            mark,
            footprint: Footprint::default(),
        })
    }

    pub fn result(&self) -> Option<Value> {
        self.is_forced.get().then(|| self.result.get())
    }

    pub fn set_result(&self, result: Value) {
        self.result.set(result);
        self.is_forced.set(true);
    }
}

impl Traced for Lazy {
    fn payer(&self) -> Option<Account> {
        self.footprint.account()
    }

    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.body.trace_into(tracer);
        self.context.trace_into(tracer);
        self.result.peek(|result| tracer.value(result));
    }

    fn owner(&self) -> Option<Owner> {
        Some(self.owner)
    }

    fn clear(&self) {
        self.result.set(Value::Void);
    }
}

impl Drop for Lazy {
    fn drop(&mut self) {
        budget::release(self.result.take());
    }
}

/// A name and the validation rules of the contexts that carry it.
pub struct Kind {
    pub name: Word,
    pub spec: Series,
    pub owner: Owner,
    /// Conversion rules, by the name of the kind that they convert from.
    pub converters: RefCell<Vec<(Word, Series)>>,
    mark: Mark,
    footprint: Footprint<Self>,
}

impl Kind {
    /// The name of the kind of every `isolate`.
    pub const ISOLATE: &str = "isolate!";

    pub fn new(name: Word, spec: Series, owner: Owner) -> Rc<Self> {
        let (converters, mark) = Default::default();
        trace::tracked(Self { name, spec, owner, converters, mark, footprint: Footprint::default() })
    }

    pub fn converter(&self, from: &Word) -> Option<Series> {
        self.converters.borrow().iter().find(|(name, _)| name == from).map(|(_, rules)| rules.clone())
    }

    pub fn set_converter(&self, from: Word, rules: Series) {
        let mut converters = self.converters.take();
        converters.retain(|(name, _)| *name != from);
        converters.push((from, rules));
        self.converters.replace(converters);
    }
}

impl Traced for Kind {
    fn payer(&self) -> Option<Account> {
        self.footprint.account()
    }

    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.spec.trace_into(tracer);
        self.converters.borrow().iter().for_each(|(_, rules)| rules.trace_into(tracer));
    }

    fn owner(&self) -> Option<Owner> {
        Some(self.owner)
    }

    fn clear(&self) {
        self.converters.take();
    }
}
