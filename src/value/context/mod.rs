//! The storage of a context. The rules for chains of them are in the `context` module.

pub mod epoch;
mod layout;
mod root;
mod site;
mod slot;
mod slots;
mod summary;
mod usage;

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Deref;
use std::rc::{Rc, Weak};

pub use layout::Layout;
pub use root::Vocabulary;
pub use site::Site;
pub use slot::{BindingFlags, Slot};
use slots::Slots;
use summary::ChainSummary;
pub use summary::{BuiltinAccess, Leap};
pub use usage::Usage;

use crate::budget::{self, Account, Charge, Footprint};
use crate::bug::bug;
use crate::value::trace::{self, Mark, Traced, Tracer};
use crate::value::{Kind, Map, Owner, Series, Text, Value, Word};

/// A shared table of words with a link to a parent.
#[derive(Clone)]
pub struct Context(Rc<ContextData>);

pub struct ContextData {
    layout: RefCell<Rc<Layout>>,
    /// The layout's id, at hand for every lookup.
    layout_id: Cell<u64>,
    slots: Slots,
    /// The rank of the next word to be bound.
    pub next_order: Cell<u32>,
    pub parent: RefCell<Option<Context>>,
    pub role: Cell<Role>,
    pub(super) owner: Cell<Owner>,
    /// What the chain above looks like, once something has asked.
    pub summary: ChainSummary,
    /// Whether anything but a running call may lie below, with a summary or shortcut that depends on the parent.
    pub has_dependents: Cell<bool>,
    details: OnceCell<Box<RefCell<Details>>>,
    mark: Mark,
    /// For itself and its slots. Its account is its owner's, unless it is the context of a call that is still running.
    pub charge: Charge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Ordinary,
    /// The context of the built-in words.
    Root,
    /// The context of the pure built-in words.
    PureRoot,
    /// The call of a `pfn`: a lookup that leaves it sees only what is pure.
    PureCall,
    /// A link in a chain that shows the own words of another context, for `do\in`.
    Proxy,
}

/// What few contexts have.
#[derive(Default)]
pub struct Details {
    pub doc: Option<Text>,
    pub kind: Option<Rc<Kind>>,
    pub observers: Vec<(Word, Series)>,
    /// The context that a proxy shows.
    pub target: Option<Context>,
    /// The parent that the host gave a sandbox, once the sandbox's own code has given it another.
    pub given_parent: Option<Weak<ContextData>>,
    pub(super) membership: super::Membership,
    pub shortcuts: Map<Word, Shortcut>,
    /// Where a root finds the built-ins.
    vocabulary: Option<&'static dyn Vocabulary>,
    pub attachment: Option<Box<dyn Attachment>>,
    pub charge: Charge,
    _footprint: Footprint<Self>,
}

/// What a higher layer hangs on a context, so that it lives and is collected with it.
pub trait Attachment: Any {
    /// Reports each value that it holds, once.
    fn trace(&self, tracer: &mut Tracer);
}

impl Role {
    #[inline(always)]
    pub fn is_root(self) -> bool {
        matches!(self, Self::Root | Self::PureRoot)
    }

    /// What a context of this role adds to the hiding bits that a leap passes.
    #[inline(always)]
    pub fn hiding_bits(self) -> u64 {
        if self == Self::PureCall { usage::PURE_CALL_BIT } else { 0 }
    }
}

fn size_of_context(slots: usize) -> usize {
    budget::footprint::<ContextData>() + slots * size_of::<Slot>()
}

/// Where the search for one word goes on from a context far down a chain.
#[derive(Clone)]
pub struct Shortcut {
    pub to: Weak<ContextData>,
    pub is_filtered: bool,
    /// The values of [`epoch::links`] and of the word's gains for which this holds.
    pub valid_for: (u64, u64),
}

impl Context {
    /// An empty context with a layout of its own.
    pub fn new(parent: Option<Self>, owner: Owner) -> Self {
        Self::with_layout(Layout::new(false), parent, owner)
    }

    pub fn with_layout(layout: Rc<Layout>, parent: Option<Self>, owner: Owner) -> Self {
        let context = Self::untracked(layout, owner.marked(false));
        context.parent.replace(parent);
        context.track();
        context
    }

    /// A context for a call. It must be [tracked](Self::track) if it outlives the call.
    #[inline]
    pub fn untracked(layout: Rc<Layout>, owner: Owner) -> Self {
        Self(Rc::new(ContextData {
            slots: Slots::new(layout.len()),
            charge: Charge::new(size_of_context(layout.len())),
            layout_id: Cell::new(layout.id),
            layout: RefCell::new(layout),
            next_order: Cell::new(0),
            parent: RefCell::new(None),
            role: Cell::new(Role::Ordinary),
            owner: Cell::new(owner),
            summary: ChainSummary::default(),
            has_dependents: Cell::new(false),
            details: OnceCell::new(),
            mark: Mark::default(),
        }))
    }

    pub fn track(&self) {
        self.parent.borrow().as_ref().inspect(|parent| parent.has_dependents.set(true));
        trace::track(&self.0);
    }

    /// Empties the context of a finished call for the next one. False if anything still refers to it.
    #[inline(always)]
    pub fn recycle(&mut self) -> bool {
        let Some(data) = Rc::get_mut(&mut self.0) else { return false };
        let slots = data.slots.view();
        for slot in slots.get(..data.layout.get_mut().len()).unwrap_or(slots) {
            slot.state.set(BindingFlags::UNBOUND);
            slot.take().discard();
        }
        data.summary.forget();
        *data.parent.get_mut() = None;
        if data.details.get().is_some() {
            data.details.take();
        }
        data.has_dependents.set(false);
        true
    }

    /// Readies a [recycled](Self::recycle) context for a call, and moves the arguments into its first slots.
    #[inline(always)]
    pub fn prepare(
        &mut self,
        layout: &Rc<Layout>,
        arguments: &[Slot],
        parent: Self,
        role: Role,
        owner: Owner,
    ) {
        let Some(data) = Rc::get_mut(&mut self.0) else { return bug!("a recycled context is shared").or(()) };
        if data.layout_id.replace(layout.id) != layout.id {
            *data.layout.get_mut() = layout.clone();
        }
        if !data.slots.is_fit_for(layout.len()) {
            std::hint::cold_path();
            data.slots = Slots::new(layout.len());
            data.charge.resize(size_of_context(layout.len()));
        }
        let slots = data.slots.view();
        for (order, argument) in arguments.iter().enumerate() {
            slots[order].fill(argument.take(), order as u32);
        }
        data.next_order.set(arguments.len() as u32);
        data.owner.set(owner);
        data.role.set(role);
        // Recycling left no parent to drop.
        std::mem::forget(data.parent.get_mut().replace(parent));
    }

    #[inline]
    pub fn is_same(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    pub fn is_alone(&mut self) -> bool {
        Rc::get_mut(&mut self.0).is_some()
    }

    /// Identifies the context, for as long as it lives.
    pub fn address(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    pub fn downgrade(&self) -> Weak<ContextData> {
        Rc::downgrade(&self.0)
    }

    #[inline]
    pub fn upgrade(weak: &Weak<ContextData>) -> Option<Self> {
        weak.upgrade().map(Self)
    }

    pub fn trace_into(&self, tracer: &mut Tracer) {
        tracer.edge(&self.0);
    }
}

impl Context {
    /// The slot of an own word, if it is bound.
    #[inline(always)]
    pub fn slot(&self, word: &Word) -> Option<&Slot> {
        let index = self.layout().find(word);
        match index {
            Some(index) => self.slots().get(index).filter(|slot| slot.is_bound()),
            None if self.role.get().is_root() => self.provide(word),
            None => None,
        }
    }

    /// Binds a word or replaces its binding, whatever that allows. Scripts go through the machine instead.
    pub fn define(&self, word: &Word, value: Value, state: BindingFlags) {
        if self.role.get().is_root() && self.slot(word).is_some() {
            self.layout().note_replaced(word);
        }
        let shared = self.layout().find_or_add(word);
        let index = shared.unwrap_or_else(|| {
            let own = self.layout().copy();
            self.layout.replace(own.clone());
            self.layout_id.set(own.id);
            epoch::note_relink();
            own.add(word)
        });
        self.make_room();
        self.bind(&self.slots()[index], value, state);
    }

    /// The value of an own word.
    pub fn get(&self, word: &Word) -> Option<Value> {
        self.slot(word).map(Slot::get)
    }

    /// The own words and their slots, in the order of binding.
    pub fn bindings(&self) -> Vec<(Word, &Slot)> {
        self.provide_all();
        let layout = self.layout();
        budget::touch(layout.len() * size_of::<Slot>());
        let words = layout.words();
        let bound =
            words.iter().zip(self.slots()).filter(|(word, slot)| slot.is_bound() && !word.is_hidden());
        let mut bindings: Vec<_> = bound.map(|(word, slot)| (word.clone(), slot)).collect();
        bindings.sort_by_key(|(_, slot)| slot.order.get());
        bindings
    }

    /// The own words and their values, in the order of binding.
    pub fn entries(&self) -> Vec<(Word, Value)> {
        self.bindings().into_iter().map(|(word, slot)| (word, slot.get())).collect()
    }

    /// The number of own words.
    pub fn word_count(&self) -> usize {
        self.bindings().len()
    }
}

impl Deref for Context {
    type Target = ContextData;

    #[inline(always)]
    fn deref(&self) -> &ContextData {
        &self.0
    }
}

impl ContextData {
    #[inline(always)]
    pub fn layout(&self) -> std::cell::Ref<'_, Rc<Layout>> {
        self.layout.borrow()
    }

    /// The slots, of which there may be fewer than the layout has words.
    #[inline(always)]
    pub fn slots(&self) -> &[Slot] {
        self.slots.view()
    }

    #[inline]
    pub fn owner(&self) -> Owner {
        self.owner.get()
    }

    #[inline(always)]
    pub fn layout_id(&self) -> u64 {
        self.layout_id.get()
    }

    /// Gives every word of the layout a slot.
    pub fn make_room(&self) {
        let len = self.layout().len();
        if self.slots().len() < len {
            self.slots.grow(len);
            self.charge.add(size_of_val(self.slots()));
            epoch::note_change();
        }
    }

    /// Fills one of this context's slots.
    #[inline(always)]
    pub fn bind(&self, slot: &Slot, value: Value, state: BindingFlags) {
        slot.bind(value, state, &self.next_order);
    }

    /// Gives a context the bindings of `original`, whose words have the same slots, and no others.
    pub fn copy_bindings(&self, original: &Self) {
        let (unbound, originals) = (Slot::default(), original.slots());
        for (index, slot) in self.slots().iter().enumerate() {
            let original = originals.get(index).unwrap_or(&unbound);
            slot.set(original.get());
            slot.order.set(original.order.get());
            slot.state.set(original.state.get().without(BindingFlags::STALE));
        }
        self.next_order.set(original.next_order.get());
    }

    /// The parent as a script sees it: a proxy gives way to the context that it shows.
    pub fn parent(&self) -> Option<Context> {
        let parent = self.parent.borrow().clone()?;
        Some(parent.target().unwrap_or(parent))
    }

    pub fn details(&self) -> Option<std::cell::Ref<'_, Details>> {
        self.details.get().map(|details| details.borrow())
    }

    pub fn details_mut(&self) -> std::cell::RefMut<'_, Details> {
        self.details.get_or_init(Box::default).borrow_mut()
    }

    pub fn doc(&self) -> Option<Text> {
        self.details()?.doc.clone()
    }

    pub fn is_observed(&self, word: &Word) -> bool {
        self.details().is_some_and(|details| details.observers.iter().any(|(observed, _)| observed == word))
    }

    pub fn kind(&self) -> Option<Rc<Kind>> {
        self.details()?.kind.clone()
    }

    pub fn target(&self) -> Option<Context> {
        self.details()?.target.clone()
    }
}

impl Traced for ContextData {
    fn payer(&self) -> Option<Account> {
        self.charge.account()
    }

    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.slots()
            .iter()
            .filter(|slot| slot.is_bound())
            .for_each(|slot| slot.peek(|value| tracer.value(value)));
        for link in [&self.parent, &self.summary.far.to, &self.summary.near.to] {
            link.borrow().as_ref().inspect(|ancestor| ancestor.trace_into(tracer));
        }
        if let Some(Ok(details)) = self.details.get().map(|details| details.try_borrow()) {
            details.kind.as_ref().inspect(|kind| tracer.edge(kind));
            details.target.as_ref().inspect(|target| target.trace_into(tracer));
            details.membership.trace(tracer);
            details.observers.iter().for_each(|(_, block)| block.trace_into(tracer));
            details.attachment.as_ref().inspect(|attachment| attachment.trace(tracer));
        }
    }

    fn owner(&self) -> Option<Owner> {
        Some(self.owner.get())
    }

    fn clear(&self) {
        for slot in self.slots() {
            slot.state.set(BindingFlags::UNBOUND);
            slot.set(Value::Void);
        }
        self.parent.take();
        self.summary.forget();
        self.details.get().map(|details| details.take());
    }
}

impl Drop for ContextData {
    fn drop(&mut self) {
        let leaps = (self.summary.far.to.take(), self.summary.near.to.take());
        budget::release((leaps, std::mem::take(&mut self.slots), self.parent.take(), self.details.take()));
    }
}
