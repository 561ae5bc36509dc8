//! Transactions on plain contexts.
//!
//! One covers the context's own words, and the contents of the refs and matrices that those hold when it begins. It
//! starts with a copy of all that, and then lets its tasks write at full speed. Only while it is hidden are the context
//! and its refs *barred*, which sends the writes of outsiders to the gate.
//!
//! Hiding swaps whatever differs from the copy. Showing swaps that back, and renews the rest of the copy. So a rollback
//! undoes only what was done in the turns of the transaction's own tasks.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use super::bar::Bar;
use super::{Gate, Place, Scope, Subject, Work};
use crate::budget::{self, Charge};
use crate::bug::bug;
use crate::eval::tasks::Errand;
use crate::eval::{Machine, Outcome};
use crate::value::{Array, BindingFlags, Context, Map, Slot, Value, Word};

/// Finds the transactions that cover a part, by its address.
#[derive(Default)]
pub struct Registry {
    gates: Map<usize, Weak<Gate>>,
    /// For refs and matrices, which several contexts may hold.
    holders: Map<usize, Vec<Rc<Snapshot>>>,
}

impl Registry {
    pub(super) fn gate_of(&mut self, context: &Context) -> Rc<Gate> {
        if let Some(gate) = self.gates.get(&context.address()).and_then(Weak::upgrade) {
            return gate;
        }
        if self.gates.len() == self.gates.capacity() {
            self.gates.retain(|_, gate| gate.strong_count() > 0);
            self.gates.reserve(self.gates.len().max(4));
        }
        let gate = Gate::new(Subject::Context);
        self.gates.insert(context.address(), Rc::downgrade(&gate));
        gate
    }

    #[inline]
    pub(super) fn holders_of(&self, part: &Value) -> &[Rc<Snapshot>] {
        if self.holders.is_empty() {
            return &[];
        }
        part.part_address().and_then(|address| self.holders.get(&address)).map_or(&[], Vec::as_slice)
    }
}

/// What a context was like when a transaction began.
pub(super) struct Snapshot {
    gate: Rc<Gate>,
    context: Context,
    words: RefCell<Vec<SavedWord>>,
    /// By address.
    parts: Map<usize, SavedPart>,
    /// What the rollback has left to be done, because it runs code or may wait.
    aftermath: RefCell<Vec<Aftermath>>,
    /// The words that the rollback has put back, with their values.
    restored: RefCell<Vec<(Word, Value)>>,
    charge: Charge,
}

#[derive(Default)]
struct SavedWord {
    slot: Slot,
    is_swapped: bool,
}

/// A ref or a matrix.
struct SavedPart {
    part: Value,
    /// None until its first change, for a matrix, which is dear to copy, and for what a store keeps, which other
    /// processes change too. Each change of those comes to [`Snapshot::will_change`].
    contents: RefCell<Option<Value>>,
    is_swapped: Cell<bool>,
}

enum Aftermath {
    /// The observers of a word are to hear that it no longer holds this.
    Notify(Word, Value),
    /// A store has committed a change, and only another change can undo that.
    RestoreWord(Word, Option<Value>),
    RestorePart(Value, Value),
}

/// The contents of a part that need not wait for its first change to be copied.
fn cheap_copy(part: &Value) -> Option<Value> {
    (matches!(part, Value::Ref(_)) && part.store().is_none()).then(|| part.clone().into_plain())
}

fn contents_of(part: &Value) -> Outcome {
    Ok(match part {
        Value::Array(matrix) => Array::new(matrix.shape(), matrix.elements().iter().copied())?.into(),
        other => other.clone().into_plain(),
    })
}

/// Exchanges what a ref or a matrix holds with what [`contents_of`] has given.
fn swap_contents(part: &Value, contents: &mut Value) {
    match (part, contents) {
        (Value::Array(matrix), Value::Array(copy)) => {
            matrix.elements_mut().swap_with_slice(&mut copy.elements_mut())
        }
        (Value::Ref(cell), contents) => cell.edit(|held| std::mem::swap(held, contents)),
        _ => bug!("contents do not fit their part").or(()),
    }
}

fn copy_slot(to: &Slot, from: &Slot) {
    to.set(from.get());
    to.state.set(from.state.get());
    to.order.set(from.order.get());
}

fn swap_slots(first: &Slot, second: &Slot) {
    first.set(second.replace(first.take()));
    first.state.swap(&second.state);
    first.order.swap(&second.order);
}

fn is_same_binding(first: &Slot, second: &Slot) -> bool {
    let state = |slot: &Slot| slot.state.get().without(BindingFlags::OBSERVED);
    state(first) == state(second) && first.get().is_identical(&second.get())
}

impl Snapshot {
    fn take(m: &Machine, gate: &Rc<Gate>, context: &Context) -> Outcome<Self> {
        let charge = Charge::reserved(size_of::<Self>() + context.slots().len() * size_of::<SavedWord>())?;
        let mut words = Vec::with_capacity(context.slots().len());
        for slot in context.slots() {
            copy_slot(&words.push_mut(SavedWord::default()).slot, slot);
        }
        let mut parts = Map::default();
        for (address, part) in m.covered_parts(context) {
            let contents = RefCell::new(cheap_copy(&part));
            parts.insert(address, SavedPart { part, contents, is_swapped: Cell::new(false) });
        }
        charge.add(parts.len() * 2 * size_of::<SavedPart>());
        Ok(Self {
            gate: gate.clone(),
            context: context.clone(),
            words: RefCell::new(words),
            parts,
            aftermath: RefCell::default(),
            restored: RefCell::default(),
            charge,
        })
    }

    /// Copies a part that was not copied at the start.
    pub(super) fn will_change(&self, part: &Value) -> Outcome<()> {
        let saved = part.part_address().and_then(|address| self.parts.get(&address));
        if let Some(saved) = saved.filter(|saved| saved.contents.borrow().is_none()) {
            saved.contents.replace(Some(contents_of(part)?));
        }
        Ok(())
    }

    /// Goes through the context's slots, each with its word and its copy.
    fn for_each_word(&self, mut visit: impl FnMut(&Word, &Slot, &mut SavedWord)) {
        let (slots, mut saved) = (self.context.slots(), self.words.borrow_mut());
        budget::touch(size_of_val(slots));
        self.charge.add(slots.len().saturating_sub(saved.len()) * size_of::<SavedWord>());
        saved.resize_with(slots.len(), SavedWord::default);
        let layout = self.context.layout().clone();
        for ((word, slot), saved) in layout.words().iter().zip(slots).zip(saved.iter_mut()) {
            visit(word, slot, saved);
        }
    }

    /// Observers are no part of a transaction, so a binding that is put in place must know of those that there are now.
    fn mark_if_observed(&self, word: &Word, slot: &Slot) {
        if slot.is_bound() && self.context.is_observed(word) {
            slot.state.update(|state| state.with(BindingFlags::OBSERVED));
        }
    }

    fn hide(&self) {
        // What a store keeps has been committed there. A root's new words are built-ins, which everyone needs.
        let is_left_alone = self.context.store().is_some();
        let is_root = self.context.role.get().is_root();
        self.for_each_word(|word, slot, saved| {
            let is_built_in = is_root && slot.state.get().is_permanent();
            saved.is_swapped = !is_left_alone && !is_built_in && !is_same_binding(slot, &saved.slot);
            if saved.is_swapped {
                swap_slots(slot, &saved.slot);
                self.mark_if_observed(word, slot);
            }
        });
        for saved in self.parts.values().filter(|saved| saved.part.store().is_none()) {
            if let Some(contents) = &mut *saved.contents.borrow_mut()
                && !saved.part.clone().into_plain().is_identical(contents)
            {
                swap_contents(&saved.part, contents);
                saved.is_swapped.set(true);
            }
        }
    }

    fn show(&self) {
        let is_stored = self.context.store().is_some();
        self.for_each_word(|word, slot, saved| {
            if std::mem::take(&mut saved.is_swapped) {
                swap_slots(slot, &saved.slot);
                self.mark_if_observed(word, slot);
            } else if !is_stored {
                copy_slot(&saved.slot, slot);
            }
        });
        for saved in self.parts.values() {
            match &mut *saved.contents.borrow_mut() {
                Some(contents) if saved.is_swapped.take() => swap_contents(&saved.part, contents),
                contents if saved.part.store().is_none() => *contents = cheap_copy(&saved.part),
                _ => {}
            }
        }
    }

    fn restore(&self) {
        let mut aftermath = self.aftermath.borrow_mut();
        let is_stored = self.context.store().is_some();
        self.for_each_word(|word, slot, saved| {
            // Nothing can remove a constant.
            if is_same_binding(slot, &saved.slot) || slot.state.get().is_permanent() {
                return;
            }
            let before = saved.slot.is_bound().then(|| saved.slot.get());
            if is_stored {
                aftermath.push(Aftermath::RestoreWord(word.clone(), before));
                return;
            } else if before.is_none() {
                self.context.forget_observers(word);
            } else if slot.state.get().has(BindingFlags::OBSERVED) {
                aftermath.push(Aftermath::Notify(word.clone(), slot.get().into_plain()));
            }
            self.restored.borrow_mut().extend(before.map(|value| (word.clone(), value)));
            swap_slots(slot, &saved.slot);
            self.mark_if_observed(word, slot);
        });
        for SavedPart { part, contents, .. } in self.parts.values() {
            match contents.take() {
                Some(before) if part.store().is_some() => {
                    aftermath.push(Aftermath::RestorePart(part.clone(), before))
                }
                Some(mut before) => swap_contents(part, &mut before),
                None => {}
            }
        }
    }

    fn leave_registry(&self, m: &mut Machine) {
        m.transactions.endings += 1;
        let holders = &mut m.transactions.plain.holders;
        for address in self.parts.keys() {
            let Some(others) = holders.get_mut(address) else { continue };
            others.retain(|other| !std::ptr::eq(&**other, self));
            if others.is_empty() {
                holders.remove(address);
            }
        }
    }
}

impl Work for Snapshot {
    fn commit(&self, m: &mut Machine) -> Outcome<()> {
        self.leave_registry(m);
        Ok(())
    }

    fn roll_back(&self, m: &mut Machine) {
        self.leave_registry(m);
        self.restore();
    }

    fn set_hidden(&self, _: &mut Machine, is_hidden: bool) {
        Value::from(self.context.clone()).set_barred(is_hidden);
        for saved in self.parts.values() {
            saved.part.set_barred(is_hidden);
        }
        if is_hidden { self.hide() } else { self.show() }
    }
}

impl Machine<'_> {
    /// The refs and matrices that a transaction on a context covers, with their addresses.
    fn covered_parts(&self, context: &Context) -> Vec<(usize, Value)> {
        let is_covered = |value: &Value| match value {
            Value::Ref(cell) => self.require_ownership(cell.owner()).is_ok(),
            Value::Array(matrix) => self.require_having_made(&matrix.charge).is_ok(),
            _ => false,
        };
        let held =
            context.slots().iter().filter_map(|slot| slot.peek(|it| is_covered(it).then(|| it.clone())));
        // A sandbox must not hold up the context's owner by a transaction on something that it has put there.
        let is_held_by_guest = |part: &Value| {
            let holders = self.transactions.plain.holders_of(part).iter();
            holders
                .filter(|it| !self.is_admitted_by(&it.gate))
                .any(|it| !it.context.owner().has_rights_over(context.owner()))
        };
        held.filter(|part| !is_held_by_guest(part))
            .filter_map(|part| Some((part.part_address()?, part)))
            .collect()
    }

    /// The gate of a transaction on a plain context that covers a part and does not admit the running task.
    pub fn gate_that_bars(&self, part: &Value) -> Option<Rc<Gate>> {
        let registry = &self.transactions.plain;
        let own = part.is_guarded().then(|| registry.gates.get(&part.part_address()?)?.upgrade()).flatten();
        let of_holders = registry.holders_of(part).iter().map(|snapshot| snapshot.gate.clone());
        own.into_iter().chain(of_holders).find(|gate| !self.is_admitted_by(gate))
    }

    /// Runs `body` as one transaction on a context that no store keeps.
    pub(super) fn plain_transaction(
        &mut self,
        context: &Context,
        body: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let gate = self.transactions.plain.gate_of(context);
        loop {
            self.pass(&gate, Errand::Hold)?;
            // Contexts that share a ref take turns too, or each would soon wait for the other.
            let parts = if self.transactions.plain.holders.is_empty() {
                Vec::new()
            } else {
                self.covered_parts(context)
            };
            match parts.iter().find_map(|(_, part)| self.gate_that_bars(part)) {
                Some(other) => self.pass(&other, Errand::Hold)?,
                None => break,
            }
        }
        if context.store().is_some() {
            return self.transaction(context, body);
        }
        self.forget_stale_reads();
        let snapshot = Rc::new(Snapshot::take(self, &gate, context)?);
        let transaction = self.open_admitted(&gate, Scope::Block, |_| Ok(Some(snapshot.clone())))?;
        for &address in snapshot.parts.keys() {
            self.transactions.plain.holders.entry(address).or_default().push(snapshot.clone());
        }
        let outcome = self.complete(&transaction, body);
        let aftermath = snapshot.aftermath.take();
        if !aftermath.is_empty() && !outcome.as_ref().is_err_and(|signal| signal.ends_run()) {
            self.without_stops(|m| m.see_to_aftermath(&snapshot, aftermath))?;
        }
        outcome
    }

    /// An observer that keeps a total of another word has had its change put back already, and must not undo it twice. So
    /// the words that were put back are put back again, and other tasks are kept out until then.
    fn see_to_aftermath(&mut self, snapshot: &Snapshot, aftermath: Vec<Aftermath>) -> Outcome<()> {
        let Snapshot { gate, context, restored, .. } = snapshot;
        let finish =
            |m: &mut Self| aftermath.into_iter().try_for_each(|step| m.finish_rollback(context, step));
        if context.store().is_some() || !self.is_admitted_by(gate) {
            return finish(self);
        }
        let claim = self.open_admitted(gate, Scope::Claim, |_| Ok(Some(Rc::new(Bar::on(context)))))?;
        self.complete(&claim, |m| {
            finish(m)?;
            for (word, value) in restored.take().into_iter().filter(|_| !claim.is_breached.get()) {
                let slot = context.slot(&word).filter(|slot| !slot.state.get().is_permanent());
                if let Some(slot) = slot.filter(|_| context.store().is_none()) {
                    slot.set(value);
                }
            }
            Ok(())
        })
    }

    fn finish_rollback(&mut self, context: &Context, step: Aftermath) -> Outcome<()> {
        let outcome = match step {
            Aftermath::Notify(word, undone) => self.notify(context, &word, Some(undone)),
            Aftermath::RestoreWord(word, Some(value)) => self.within(context, |m| m.assign(&word, value)),
            Aftermath::RestoreWord(word, None) => self.unset(context, &word).map(drop),
            Aftermath::RestorePart(part, mut before) => self.edit(Place::Contents(&part), |_| {
                swap_contents(&part, &mut before);
                Ok(())
            }),
        };
        if let Err(signal) = outcome {
            let cause = signal.into_caught()?;
            let help = "a transaction on the store itself covers all that the store keeps";
            self.warn(format!("a change that a store has kept cannot be undone: {}", cause.message), help);
        }
        Ok(())
    }

    /// Runs `body` in a sandbox as a transaction on a context from outside. It must not hold up the context's owner, so
    /// it takes no lock, and only puts back the words that the host lets it change.
    pub(super) fn guest_transaction(
        &mut self,
        context: &Context,
        body: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let bindings = context.bindings().into_iter();
        let open = bindings.filter(|(_, slot)| slot.state.get().has(BindingFlags::OPEN));
        let before: Vec<_> = open.map(|(word, slot)| (word, slot.get())).collect();
        let outcome = body(self);
        if outcome.as_ref().is_err_and(|signal| !signal.ends_run()) {
            for (word, value) in before {
                if context.get(&word).is_some_and(|now| !now.is_identical(&value)) {
                    self.without_stops(|m| {
                        m.finish_rollback(context, Aftermath::RestoreWord(word, Some(value)))
                    })?;
                }
            }
        }
        outcome
    }
}
