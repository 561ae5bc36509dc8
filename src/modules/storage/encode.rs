//! From an entry to its body.

use super::entry::Entry;
use super::format::{BINDINGS, Id, MAX_DEPTH, STORE, head};
use super::graph::Graph;
use crate::budget::{self, Refusal};
use crate::eval::Machine;
use crate::modules::codec::format::{self, tag};
use crate::modules::codec::{BuiltInName, Encode, Output, Written, unstorable};
use crate::value::{Context, Kind, Shape, Value};

pub struct Encoder<'a> {
    m: &'a Machine<'a>,
    graph: &'a mut Graph,
    /// Gets the values that become parts, whose own entries are left to the caller.
    adopted: &'a mut Vec<Id>,
    pub out: Output,
    pub links: Vec<Id>,
    depth: usize,
}

impl Encode for Encoder<'_> {
    const KEEPS_ANY_FLOAT: bool = false;

    fn out(&mut self) -> &mut Output {
        &mut self.out
    }

    fn value(&mut self, value: &Value) -> Written {
        self.out.make_room(16)?;
        if value.address().is_none() {
            return self.tagged(value);
        } else if self.depth == MAX_DEPTH {
            return Err(Refusal::TooDeep.into());
        }
        self.depth += 1;
        budget::descend(|| self.tagged(value)).map(|()| self.depth -= 1)
    }
}

impl<'a> Encoder<'a> {
    pub fn new(m: &'a Machine<'a>, graph: &'a mut Graph, adopted: &'a mut Vec<Id>) -> Self {
        Self { m, graph, adopted, out: Output::default(), links: Vec::new(), depth: 0 }
    }

    pub fn entry(&mut self, entry: &Entry) -> Written {
        match entry {
            Entry::Unbound => Ok(()),
            Entry::Word { value, state, rank } => {
                let binding = BINDINGS.iter().rposition(|&binding| state.has(binding)).unwrap_or_default();
                self.byte(binding as u8).number(*rank as usize).value(value)
            }
            Entry::Context { doc, parent, is_isolate, is_pure_call } => {
                let flags = (u8::from(*is_isolate) * head::IS_ISOLATE)
                    | (u8::from(*is_pure_call) * head::IS_PURE_CALL);
                self.byte(head::CONTEXT).byte(flags).text(doc)?;
                self.optional_context(parent.as_ref())
            }
            Entry::Ref(contents) => self.byte(head::REF).value(contents),
            Entry::Matrix(Shape::Matrix(rows, columns), elements) => {
                self.byte(head::MATRIX).number(*rows).number(*columns).floats(elements)
            }
            Entry::Matrix(Shape::Vector(_), _) => unstorable("a vector as a matrix"),
        }
    }

    fn tagged(&mut self, value: &Value) -> Written {
        match value {
            Value::Error(error) if error.details.as_ref().is_some_and(|details| !details.is_empty()) => {
                unstorable("an error with details")
            }
            Value::Builtin(builtin) => match BuiltInName::of_word(self.m, self.m.root(), builtin) {
                Some(name) => name.write(self),
                None => unstorable("a built-in that no word names"),
            },
            Value::Context(context) if self.graph.id_of(value).is_none() => self.other_context(context),
            _ if value.part_address().is_some() => self.part(value),
            _ => self.plain(value),
        }
    }

    /// A context that is not a part yet, and may never be one.
    fn other_context(&mut self, context: &Context) -> Written {
        if let Some(name) = BuiltInName::of_context(context, self.m.own_parent(context)) {
            return name.write(self);
        }
        let mut outside = std::iter::successors(self.graph.store(), |below| self.m.own_parent(below));
        match context.kind() {
            _ if outside.any(|above| above.is_same(context)) => _ = self.byte(tag::OUTSIDE),
            Some(kind) if kind.name.name() != Kind::ISOLATE => {
                unstorable(format!("a context of the kind {}", kind.name))?
            }
            _ => self.part(&context.clone().into())?,
        }
        Ok(())
    }

    fn part(&mut self, value: &Value) -> Written {
        let id = match (self.graph.id_of(value), value.store()) {
            (Some(id), _) => id,
            (None, Some(store)) if Some(store.address()) == value.address() => unstorable("another store")?,
            (None, Some(_)) => unstorable("a part of another store, or of another opening of this one")?,
            (None, None) if self.m.gate_that_bars(value).is_some() => {
                unstorable("a value that another task's transaction is changing")?
            }
            (None, None) => {
                let Some(id) = self.graph.last_part.checked_add(1) else {
                    return unstorable("too many parts");
                };
                self.graph.adopt(id, value.clone());
                self.adopted.push(id);
                id
            }
        };
        self.links.extend(Some(id).filter(|&id| id != STORE));
        format::put_number(&mut self.byte(tag::PART).out.bytes, id.unsigned_abs());
        Ok(())
    }
}
