//! Copying a context, and reading and changing its parent.

use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, Place, Signal, words};
use crate::value::{Context, Dict, Items, Map, Owner, Ref, Series, Value};

/// Copies the refs and matrices in a value. Plain values never change, so only what leads to one of those needs a copy.
struct DeepCopy {
    owner: Owner,
    /// By address, with the original, which keeps that address its own. None stands for "needs no copy".
    done: Map<usize, (Value, Option<Value>)>,
}

impl DeepCopy {
    fn copy(&mut self, value: &Value) -> Result<Option<Value>, Refusal> {
        let address = match value {
            Value::Block(series) | Value::List(series) => series.address(),
            Value::Dict(dict) => dict.address(),
            part @ (Value::Ref(_) | Value::Array(_)) if let Some(address) = part.part_address() => address,
            _ => return Ok(None),
        };
        if let Some((_, copy)) = self.done.get(&address) {
            return Ok(copy.clone());
        }
        let copy = budget::descend(|| match value {
            Value::Block(series) => Ok(self.copy_series(series)?.map(Value::Block)),
            Value::List(series) => Ok(self.copy_series(series)?.map(Value::List)),
            Value::Dict(dict) => Ok(self.copy_dict(dict)?.map(Value::Dict)),
            Value::Array(matrix) => Ok(Some(matrix.map(|element| element)?.into())),
            _ => self.copy_ref(value, address).map(Some),
        })?;
        self.done.insert(address, (value.clone(), copy.clone()));
        Ok(copy)
    }

    fn copy_series(&mut self, series: &Series) -> Result<Option<Series>, Refusal> {
        budget::work(series.len())?;
        let mut result = None;
        for (index, item) in series.iter().enumerate() {
            if let Some(copy) = self.copy(item)? {
                result
                    .get_or_insert_with(|| series.clone())
                    .edit(|items: &mut Items| Ok(std::mem::replace(&mut items[index], copy)))?;
            }
        }
        Ok(result)
    }

    fn copy_dict(&mut self, dict: &Dict) -> Result<Option<Dict>, Refusal> {
        budget::work(dict.len())?;
        let mut result = None;
        for (key, value) in dict.iter() {
            if let Some(copy) = self.copy(value)? {
                result.get_or_insert_with(|| dict.clone()).insert(key.clone(), copy);
            }
        }
        Ok(result)
    }

    /// The new cell is on record before its contents are copied, since they may lead back to it.
    fn copy_ref(&mut self, original: &Value, address: usize) -> Result<Value, Refusal> {
        let contents = original.clone().into_plain();
        let cell = Ref::new(contents.clone(), self.owner);
        self.done.insert(address, (original.clone(), Some(Value::Ref(cell.clone()))));
        if let Some(copy) = self.copy(&contents)? {
            cell.edit(|contents| *contents = copy);
        }
        Ok(Value::Ref(cell))
    }
}

pub fn deep_copy(m: &Machine, context: &Context, parent: Option<Context>) -> Outcome<Context> {
    let copy = m.copy_context(context, parent)?;
    let mut deep = DeepCopy { owner: m.owner(), done: Map::default() };
    for slot in copy.slots() {
        if let Some(value) = deep.copy(&slot.get())? {
            slot.set(value);
        }
    }
    Ok(copy)
}

fn relink(m: &mut Machine, context: Context, parent: Option<Context>) -> Outcome<Context> {
    m.edit(Place::Head(&context.clone()), |m| {
        if parent.as_ref().is_some_and(|parent| parent.descends_from(&context)) {
            return Err(Signal::failure(
                "that parent is the context itself or lies below it, so the chain would be a loop",
            ));
        }
        m.remember_given_parent(&context);
        // Calls may be running below it.
        context.has_dependents.set(true);
        context.relink(parent);
        Ok(context)
    })
}

words!(
    const FAMILY: Family = Family::new("Copying and linking contexts", Module::Base);

    /// Copies a context. Refs and nested contexts stay shared.
    #[word("clone")]
    #[example(r"a: context { n: 1 }  do\inside clone a { inc! 'n }  a/n", "1")]
    fn clone(m: &mut Machine, context: Context) -> Outcome<Context> {
        m.copy_context(&context, context.parent())
    }

    /// Copies a context, and runs a block in the copy.
    #[word("clone\\", code("block"))]
    #[example(r"b: clone\ context { n: 1 } { n:: 2 }  b/n", "2")]
    fn clone_with(m: &mut Machine, context: Context, block: Series) -> Outcome<Context> {
        let copy = clone(m, context)?;
        m.within(&copy, |m| m.run(&block)).map(|_| copy)
    }

    /// Copies a context and every ref and matrix in it, at any depth.
    #[word("clone\\deep")]
    #[example(r"a: context { r: ref { } }  b: clone\deep a  append! 1 b/r  length? a/r", "0")]
    fn clone_deep(m: &mut Machine, context: Context) -> Outcome<Context> {
        deep_copy(m, &context, context.parent())
    }

    /// Copies a context, with another parent.
    #[word("bind")]
    #[example("c: bind context { } context { a: 1 }  c/a", "1")]
    fn bind(m: &mut Machine, context: Context, parent: Context) -> Outcome<Context> {
        m.copy_context(&context, Some(parent))
    }

    /// Gives a context another parent.
    #[word("bind!")]
    #[example("c: context { }  bind! c context { a: 1 }  c/a", "1")]
    fn bind_in_place(m: &mut Machine, context: Context, parent: Context) -> Outcome<Context> {
        relink(m, context, Some(parent))
    }

    /// Copies a context, with the current one as its parent.
    #[word("anchor")]
    #[example("a: 1  c: anchor raw-context { }  c/a", "1")]
    fn anchor(m: &mut Machine, context: Context) -> Outcome<Context> {
        m.copy_context(&context, Some(m.context().clone()))
    }

    /// Makes the current context another's parent.
    #[word("anchor!")]
    #[example("a: 1  c: raw-context { }  anchor! c  c/a", "1")]
    fn anchor_in_place(m: &mut Machine, context: Context) -> Outcome<Context> {
        let current = m.context().clone();
        relink(m, context, Some(current))
    }

    /// Takes a context's parent away.
    #[word("unbind")]
    #[example(r"parent\of unbind context { } |is-error", "true")]
    fn unbind(m: &mut Machine, context: Context) -> Outcome<Context> {
        relink(m, context, None)
    }

    /// Gives the current context.
    #[word("current")]
    #[example("a: 1  current -> 'a", "1")]
    fn current(m: &mut Machine) -> Context {
        m.context().clone()
    }

    /// Gives the current context's parent.
    #[word("parent?" | "parent")]
    #[example("a: 1  private { a: 2  parent? -> 'a }", "1")]
    pub fn parent(m: &mut Machine) -> Outcome<Context> {
        parent_of(m.context().clone())
    }

    /// Gives a context's parent.
    #[word("parent\\of")]
    #[example(r"is-same current parent\of context { }", "true")]
    fn parent_of(context: Context) -> Outcome<Context> {
        context.parent().ok_or_else(|| Signal::failure("the context has no parent"))
    }

    /// Gives the contexts that a lookup tries after this one, in order. Unlike `parent\of`, it follows `do\in`.
    #[word("parents\\of")]
    #[example(r"length? parents\of extends raw-context { } { }", "1")]
    fn parents_of(context: Context) -> Result<Items, Refusal> {
        Items::collect(context.chain().skip(1).map(Value::from))
    }
);
