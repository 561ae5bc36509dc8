//! The common cases of the instructions that look for a word. Each changes nothing if it gives up.

use std::rc::Rc;

use super::frame::Frame;
use super::light::Binding;
use crate::eval::compiler::code::{Lookup, Operand, PathSite, Register, Shape};
use crate::value::{BindingFlags, Builtin, BuiltinAccess, Context, Owner, Site, Slot, Value};

impl Frame<'_> {
    /// What `read` makes of the slot of a word's nearest binding, and of its context unless it is a light call's.
    /// It must give none for an unbound slot.
    #[inline(always)]
    fn with_slot<R>(
        &self,
        site: &Site,
        read: impl Fn(Option<&Context>, &Slot) -> Option<R> + Copy,
    ) -> Option<R> {
        #[inline(never)]
        fn search<R>(
            frame: &Frame<'_>,
            site: &Site,
            read: impl Fn(Option<&Context>, &Slot) -> Option<R> + Copy,
        ) -> Option<R> {
            match frame.light_binding(site) {
                Binding::At(slot) => read(None, slot),
                Binding::Absent => frame.context.find_nearby(site, |holder, slot| read(Some(holder), slot)),
                Binding::Unknown => None,
            }
        }
        let known = if self.may_hide(&site.word) {
            self.known_local(site).and_then(|slot| read(None, slot))
        } else {
            self.context.find_known(site, |holder, slot| read(Some(holder), slot))
        };
        known.or_else(|| search(self, site, read))
    }

    #[inline(never)]
    fn value_of(&self, site: &Site) -> Option<Value> {
        self.with_slot(site, |_, slot| slot.is_bound().then(|| slot.get()))
    }

    /// Whether a lookup would read a guarded word, or come upon a guarded value.
    pub fn may_find_guarded(&self, lookup: &Lookup) -> bool {
        let read = |holder: Option<&Context>, slot: &Slot| {
            slot.is_bound().then(|| (holder.is_some_and(|holder| holder.owner().is_guarded()), slot.get()))
        };
        let Some((head, steps)) = lookup.sites.split_first() else { return false };
        let (mut found, mut steps) = (self.with_slot(head, read), steps.iter());
        while let Some((is_guarded, value)) = found {
            found = match (value, steps.next()) {
                (value, _) if is_guarded || value.is_guarded() => return true,
                (Value::Context(context), Some(step)) => {
                    context.find_nearby(step, |holder, slot| read(Some(holder), slot))
                }
                (Value::Dict(dict), Some(step)) => {
                    dict.get(step.word.name()).map(|value| (false, value.clone()))
                }
                _ => return false,
            };
        }
        // A path from the parent is not followed here.
        matches!(&lookup.token, Value::Path(path) if path.starts_at_parent)
    }

    /// What a get-word holds.
    pub fn get_word(&self, to: Register, site: &Site) -> bool {
        self.value_of(site).map(|value| self.register(to).set(value)).is_some()
    }

    pub fn holds_builtin(&self, site: &Site, builtin: &Rc<Builtin>) -> bool {
        matches!(self.value_of(site), Some(Value::Builtin(found)) if Rc::ptr_eq(&found, builtin))
    }

    /// Whether a capitalised word is sure to name a method.
    pub fn is_unbound(&self, site: &Site) -> bool {
        // No built-in has the name, or this instruction would not have been compiled for a chain that sees them all.
        let is_free =
            || matches!(self.light_binding(site), Binding::Absent) && self.context.holder_for(site).is_none();
        self.call_key.has_access(BuiltinAccess::All) && (site.word.usage().gains() == 0 || is_free())
    }

    #[inline(always)]
    pub fn load_word(&self, to: Register, site: &Site) -> bool {
        self.with_slot(site, |_, slot| slot.data()).map(|value| self.register(to).set(value)).is_some()
    }

    #[inline(never)]
    pub fn load_number(&self, to: Register, site: &Site) -> Option<()> {
        self.with_slot(site, |_, slot| slot.number().map(|_| slot.get()))
            .map(|number| self.register(to).set(number))
    }

    #[inline(always)]
    pub fn load_function(&self, to: Register, given: u8, arity: u16, site: &Site) -> bool {
        let found = self.with_slot(site, move |_, slot| slot.function(arity.into()));
        found.map(|function| self.insert(to, given, Value::Function(function))).is_some()
    }

    pub fn load_any(&self, to: Register, given: u8, shape: Shape, site: &Site) -> bool {
        self.value_of(site)
            .filter(|value| Shape::of(value) == shape)
            .map(|value| self.insert(to, given, value))
            .is_some()
    }

    /// Follows a path of two words, the commonest kind.
    #[inline(never)]
    pub fn load_path(&self, to: Register, given: u8, shape: Shape, path: &PathSite) -> bool {
        let follow = || {
            let [head, last] = &*path.sites else { return None };
            if shape == Shape::Data {
                let field = |_: Option<&Context>, slot: &Slot| {
                    slot.peek(|holder| match holder {
                        // A context that holds itself has that slot empty just now.
                        Value::Context(context) => {
                            last.bound_in(context).filter(|own| !std::ptr::eq(*own, slot))?.data()
                        }
                        Value::Dict(dict) => {
                            dict.get(last.word.name()).filter(|value| !value.is_callable()).map(Value::copy)
                        }
                        _ => None,
                    })
                };
                return self.with_slot(head, field).map(|value| self.insert(to, given, value));
            }
            let context = self.with_slot(head, |_, slot| slot.context())?;
            let callee = context
                .find_nearby(last, |_, slot| Some(slot.get()))
                .filter(|callee| Shape::of(callee) == shape)?;
            self.insert_named(to, given, callee, Some(context));
            Some(())
        };
        !path.path.starts_at_parent && (follow().is_some() || self.load_any_path(to, given, shape, path))
    }

    /// The same for any path that begins with a word, through dicts, rows and inherited words.
    #[inline(never)]
    fn load_any_path(&self, to: Register, given: u8, shape: Shape, path: &PathSite) -> bool {
        let follow = || {
            let (head, steps) = path.sites.split_first()?;
            let (mut value, mut named) = (self.value_of(head)?, None);
            for step in steps {
                value = match value {
                    Value::Context(context) => {
                        named.insert(context).find_nearby(step, |_, slot| Some(slot.get()))?
                    }
                    Value::Dict(dict) => dict.get(step.word.name())?.copy(),
                    Value::Row(row) => row.get_if_unique(step.word.name())?.copy(),
                    _ => return None,
                };
            }
            (Shape::of(&value) == shape).then(|| self.insert_named(to, given, value, named))
        };
        follow().is_some()
    }

    /// A function is followed by the context that its path names last.
    #[inline(always)]
    pub fn insert_named(&self, to: Register, mut given: u8, value: Value, named: Option<Context>) {
        if let Value::Function(_) = value {
            self.insert(to, given, named.map_or(Value::Void, Value::Context));
            given += 1;
        }
        self.insert(to, given, value);
    }

    /// The same, for a word that can be written without further checks.
    #[inline(always)]
    fn with_variable<R>(
        &self,
        site: &Site,
        owner: Owner,
        write: impl Fn(&Slot) -> Option<R> + Copy,
    ) -> Option<R> {
        self.with_slot(site, move |holder, slot| {
            (slot.state.get() == BindingFlags::VARIABLE
                && holder.is_none_or(|holder| owner.may_change(holder.owner())))
            .then(|| write(slot))?
        })
    }

    #[inline(never)]
    pub fn step_word(&self, to: Register, by: i32, site: &Site, owner: Owner) -> Option<()> {
        let count = self.with_variable(site, owner, move |slot| slot.step(by))?;
        self.register(to).set(Value::Integer(count));
        Some(())
    }

    /// `change!`
    #[inline(never)]
    pub fn change_word(&self, value: Register, is_discarded: bool, site: &Site, owner: Owner) -> Option<()> {
        let value = self.register(value);
        self.with_variable(site, owner, move |slot| {
            let is_same =
                is_discarded || slot.is_same_key(value).or_else(|| slot.get().equals(&value.get()).ok())?;
            slot.set(value.replace((!is_same).into()));
            Some(())
        })
    }

    /// Edits the collection that a word holds, behind a ref too, with an operand that is then used up.
    #[inline(always)]
    fn edit_with(
        &self,
        value: Operand,
        site: &Site,
        owner: Owner,
        edit: impl Fn(&mut Value, Value) -> Option<()> + Copy,
    ) -> Option<()> {
        self.with_variable(site, owner, move |slot| {
            let value = self.copy(value)?;
            slot.edit(|held| match held {
                Value::Ref(cell) => {
                    owner.may_change(cell.owner()).then(|| cell.edit(|held| edit(held, value)))?
                }
                _ => edit(held, value),
            })
        })?;
        self.release(value);
        Some(())
    }

    #[inline(never)]
    pub fn append(&self, value: Operand, site: &Site, owner: Owner) -> Option<()> {
        self.edit_with(value, site, owner, |held, value| match (held, value) {
            (Value::String(text), Value::String(more)) => text.push_str(&more).ok(),
            (Value::List(_), Value::List(_) | Value::Ref(_)) => None,
            (Value::Block(items) | Value::List(items), value) => items.push(value).ok(),
            _ => None,
        })
    }

    #[inline(never)]
    pub fn update(&self, index: Operand, value: Operand, site: &Site, owner: Owner) -> Option<()> {
        let index = usize::try_from(self.slot(index).integer()?).ok()?;
        self.edit_with(value, site, owner, move |held, value| match held {
            Value::Block(items) | Value::List(items) if index < items.len() => items.set(index, value).ok(),
            _ => None,
        })
    }
}
