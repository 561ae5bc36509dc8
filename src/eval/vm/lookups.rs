//! The common cases of the instructions that look for a word. Each changes nothing if it gives up.

use std::rc::Rc;

use super::frame::Frame;
use super::light::Binding;
use crate::eval::compiler::code::{Operand, Register, Shape};
use crate::value::{BindingFlags, Context, Owner, Path, Slot, Value, Word};

impl Frame<'_> {
    /// What `read` makes of the slot of a word's nearest binding, and of its context unless it is a light call's.
    /// It must give none for an unbound slot.
    #[inline(always)]
    fn with_slot<R>(
        &self,
        word: &Word,
        read: impl Fn(Option<&Context>, &Slot) -> Option<R> + Copy,
    ) -> Option<R> {
        #[inline(never)]
        fn search<R>(
            frame: &Frame<'_>,
            word: &Word,
            read: impl Fn(Option<&Context>, &Slot) -> Option<R> + Copy,
        ) -> Option<R> {
            let read_in = move |holder: &Context, slot: &Slot| read(Some(holder), slot);
            match frame.light_binding(word) {
                Binding::At(slot) => read(None, slot),
                Binding::Absent => {
                    frame.context.find_nearby(word, read_in).or_else(|| frame.context.find(word, read_in)?)
                }
                Binding::Unknown => None,
            }
        }
        let hinted = if self.may_hide(word) {
            self.hinted_local(word).and_then(|slot| read(None, slot))
        } else {
            self.context.find_hinted(word, |holder, slot| read(Some(holder), slot))
        };
        hinted.or_else(|| search(self, word, read))
    }

    /// What a get-word holds.
    #[inline(never)]
    pub fn get_word(&self, to: Register, name: Operand) -> bool {
        let Value::Word(word) = self.slot(name).get() else { return false };
        self.with_slot(&word, |_, slot| slot.is_bound().then(|| slot.get()))
            .map(|value| self.register(to).set(value))
            .is_some()
    }

    pub fn holds_builtin(&self, word: &Word, builtin: Operand) -> bool {
        let found = self.with_slot(word, |_, slot| slot.is_bound().then(|| slot.get()));
        matches!((found, self.slot(builtin).get()), (Some(Value::Builtin(a)), Value::Builtin(b)) if Rc::ptr_eq(&a, &b))
    }

    #[inline(always)]
    pub fn load_word(&self, to: Register, word: &Word) -> bool {
        self.with_slot(word, |_, slot| slot.data()).map(|value| self.register(to).set(value)).is_some()
    }

    #[inline(always)]
    pub fn load_function(&self, to: Register, given: u8, arity: u32, word: &Word) -> bool {
        let found = self.with_slot(word, move |_, slot| slot.function(arity as usize));
        found.map(|function| self.insert(to, given, Value::Function(function))).is_some()
    }

    /// Follows a path that begins with a word, and whose steps are own words of contexts.
    #[inline(never)]
    pub fn load_path(&self, to: Register, given: u8, shape: Shape, path: &Path) -> bool {
        let follow = || {
            let [head, between @ .., last] = &*path.parts else { return None };
            let mut context = self.with_slot(head, |_, slot| slot.context())?;
            for step in between {
                context = context.hinted_slot(step)?.context()?;
            }
            let slot = context.hinted_slot(last)?;
            match shape {
                Shape::Data => self.insert(to, given, slot.data()?),
                Shape::Function(arity) => {
                    let function = Value::Function(slot.function(arity as usize)?);
                    self.insert_named(to, given, function, Some(context));
                }
                _ => return None,
            }
            Some(())
        };
        !path.starts_at_parent && (follow().is_some() || self.load_any_path(to, given, shape, path))
    }

    /// The same through dicts and inherited words.
    #[inline(never)]
    fn load_any_path(&self, to: Register, given: u8, shape: Shape, path: &Path) -> bool {
        let follow = || {
            let (head, steps) = path.parts.split_first()?;
            let (mut value, mut named) = (self.with_slot(head, |_, slot| slot.data())?, None);
            for step in steps {
                value = match value {
                    Value::Context(context) => {
                        let context: &Context = named.insert(context);
                        context.slot(step).map(|slot| slot.get()).or_else(|| lookup(context, step))?
                    }
                    Value::Dict(dict) => dict.get(step.name())?.copy(),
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
        word: &Word,
        owner: Owner,
        write: impl Fn(&Slot) -> Option<R> + Copy,
    ) -> Option<R> {
        self.with_slot(word, move |holder, slot| {
            (slot.state.get() == BindingFlags::VARIABLE
                && holder.is_none_or(|holder| owner.may_change(holder.owner())))
            .then(|| write(slot))?
        })
    }

    #[inline(never)]
    pub fn step_word(&self, to: Register, by: i32, word: &Word, owner: Owner) -> Option<()> {
        let count = self.with_variable(word, owner, move |slot| slot.step(by))?;
        self.register(to).set(Value::Integer(count));
        Some(())
    }

    /// `change!`
    #[inline(never)]
    pub fn change_word(&self, value: Register, word: &Word, owner: Owner) -> Option<()> {
        let value = self.register(value);
        self.with_variable(word, owner, move |slot| {
            let is_same = slot.is_same_key(value).or_else(|| slot.get().equals(&value.get()).ok())?;
            slot.set(value.replace((!is_same).into()));
            Some(())
        })
    }

    /// Edits the collection that a word holds, behind a ref too, with an operand that is then used up.
    #[inline(always)]
    fn edit_with(
        &self,
        value: Operand,
        word: &Word,
        owner: Owner,
        edit: impl Fn(&mut Value, Value) -> Option<()> + Copy,
    ) -> Option<()> {
        self.with_variable(word, owner, move |slot| {
            let value = self.copy(value)?;
            slot.edit(|held| match held {
                Value::Ref(cell) => {
                    owner.may_change(cell.owner).then(|| cell.edit(|held| edit(held, value)))?
                }
                _ => edit(held, value),
            })
        })?;
        self.release(value);
        Some(())
    }

    #[inline(never)]
    pub fn append(&self, value: Operand, word: &Word, owner: Owner) -> Option<()> {
        self.edit_with(value, word, owner, |held, value| match (held, value) {
            (Value::String(text), Value::String(more)) => text.push_str(&more).ok(),
            (Value::List(_), Value::List(_) | Value::Ref(_)) => None,
            (Value::Block(items) | Value::List(items), value) => items.push(value).ok(),
            _ => None,
        })
    }

    #[inline(never)]
    pub fn update(&self, index: Operand, value: Operand, word: &Word, owner: Owner) -> Option<()> {
        let index = usize::try_from(self.slot(index).integer()?).ok()?;
        self.edit_with(value, word, owner, move |held, value| match held {
            Value::Block(items) | Value::List(items) if index < items.len() => {
                items.edit(|items| Ok(std::mem::replace(&mut items[index], value))).map(Value::discard).ok()
            }
            _ => None,
        })
    }
}

#[inline(never)]
fn lookup(context: &Context, word: &Word) -> Option<Value> {
    context.lookup(word)
}
