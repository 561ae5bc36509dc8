//! Running a new version of a script, and undoing it if that fails.

use std::collections::HashSet;
use std::rc::Rc;

use crate::budget::{self, Account};
use crate::context::strings::Keys;
use crate::eval::{Machine, Outcome, failure};
use crate::value::{BindingFlags, Context, Home, Kind, Map, Series, Value, Word};

/// What a reload can change, as it was before.
#[derive(Default)]
struct Before {
    parts: Vec<Part>,
    methods: Map<(Word, Word), Value>,
    keys: Keys,
}

/// A value that changes in place, with a copy of what it held.
enum Part {
    Context(Context, Context),
    Ref(Rc<crate::value::Ref>, Value),
    Matrix(Rc<crate::value::Array>, Vec<f64>),
    Kind(Rc<Kind>, Vec<(Word, Series)>),
}

impl Machine<'_> {
    /// Runs `body` with each word of the current context free to be bound once more. If it does not succeed, the context
    /// and all that lies in it are put back as they were, and so are the running owner's methods and keys.
    pub fn rebinding(&mut self, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let context = self.context().clone();
        self.require_ownership(context.owner())?;
        if context.store().is_some() {
            return Err(failure!("a script cannot be reloaded in a persistent context"));
        }
        let (methods, keys) = self.edit_own_tables(|tables| (tables.methods.clone(), tables.keys.clone()));
        // The copies are the host's doing, and must not make a tenant's script fail that would fit.
        let payer = Account::payer();
        let before = Before { parts: budget::paying(None, || self.parts_in(&context, payer)), methods, keys };
        for slot in context
            .slots()
            .iter()
            .filter(|slot| slot.is_bound() && !slot.state.get().has(BindingFlags::HOSTED))
        {
            slot.state.update(|state| state.with(BindingFlags::STALE));
        }
        let outcome = body(self);
        if outcome.is_err() {
            before.parts.into_iter().for_each(Part::put_back);
            self.edit_own_tables(|tables| (tables.methods, tables.keys) = (before.methods, before.keys));
        }
        for slot in context.slots() {
            slot.state.update(|state| state.without(BindingFlags::STALE));
        }
        outcome
    }

    /// The context, those below it that it leads to, and their refs, matrices and kinds. What a store keeps is committed
    /// there, and what another account pays for cannot have been changed.
    fn parts_in(&self, top: &Context, payer: Option<Account>) -> Vec<Part> {
        let (mut parts, mut seen, mut unvisited) =
            (Vec::new(), HashSet::new(), vec![Value::from(top.clone())]);
        let is_foreign = |value: &Value| {
            self.owner().is_sandbox()
                && value.account().zip(payer.as_ref()).is_some_and(|(own, payer)| !own.is_same(payer))
        };
        while let Some(value) = unvisited.pop() {
            let mut is_new = |address: usize| seen.insert(address);
            match &value {
                _ if value.store().is_some() => {}
                Value::Context(context) if context.descends_from(top) && is_new(context.address()) => {
                    parts.push(Part::Context(context.clone(), context.snapshot()));
                    unvisited.extend(
                        context.slots().iter().map(|slot| slot.get()).filter(|it| !it.is_immediate()),
                    );
                    unvisited.extend(context.parent().map(Value::from));
                }
                Value::Ref(cell)
                    if self.owner().has_rights_over(cell.owner()) && is_new(Rc::as_ptr(cell).addr()) =>
                {
                    parts.push(Part::Ref(cell.clone(), cell.get()));
                    unvisited.push(cell.get());
                }
                Value::Kind(kind) if is_new(Rc::as_ptr(kind).addr()) => {
                    parts.push(Part::Kind(kind.clone(), kind.converters.borrow().clone()))
                }
                Value::Function(function) if let Home::Below(home) | Home::Inside(home) = &function.home => {
                    unvisited.push(home.clone().into())
                }
                _ if is_foreign(&value) => {}
                Value::Array(matrix) if is_new(Rc::as_ptr(matrix).addr()) => {
                    parts.push(Part::Matrix(matrix.clone(), matrix.elements().to_vec()))
                }
                Value::Block(items) | Value::List(items) if is_new(items.address()) => {
                    unvisited.extend(items.iter().filter(|it| !it.is_immediate()).cloned())
                }
                Value::Dict(dict) if is_new(dict.address()) => {
                    unvisited.extend(dict.iter().map(|(_, it)| it).filter(|it| !it.is_immediate()).cloned())
                }
                _ => {}
            }
        }
        parts
    }
}

impl Part {
    fn put_back(self) {
        match self {
            Self::Context(context, before) => context.restore(&before),
            Self::Ref(cell, before) => cell.edit(|held| *held = before),
            Self::Matrix(matrix, before) => matrix.elements_mut().copy_from_slice(&before),
            Self::Kind(kind, before) => drop(kind.converters.replace(before)),
        }
    }
}
