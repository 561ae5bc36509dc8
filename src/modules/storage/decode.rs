//! From a body to its entry. It trusts no byte, and runs none of the code that it reads.

use super::entry::Entry;
use super::file::Fault;
use super::format::{BINDINGS, Id, MAX_DEPTH, STORE, head};
use crate::budget;
use crate::eval::Machine;
use crate::modules::codec::format::{Bytes, tag};
use crate::modules::codec::{BuiltInName, Decode, Flaw, Read, require, sound};
use crate::value::{Context, Kind, Owner, Shape, Value};

impl From<Flaw> for Fault {
    fn from(flaw: Flaw) -> Self {
        match flaw {
            Flaw::Unreadable => Self::Damaged("an entry cannot be read"),
            Flaw::Damaged(how) => Self::Damaged(how),
            Flaw::Lacking(what) => Self::Other(format!("it holds {what}")),
            Flaw::Stopped(signal) => Self::Stopped(signal),
        }
    }
}

pub struct Decoder<'a> {
    pub m: &'a Machine<'a>,
    pub owner: Owner,
    /// The parent of the opening.
    pub outside: &'a Context,
    pub parts: &'a dyn Fn(Id) -> Option<Value>,
    pub bytes: Bytes<'a>,
    pub links: Vec<Id>,
    pub depth: usize,
}

/// The shape in the head of a matrix, after its first byte.
pub fn shape(bytes: &mut Bytes) -> Read<Shape> {
    let mut extent = || sound(bytes.number().and_then(|number| usize::try_from(number).ok()));
    let (rows, columns) = (extent()?, extent()?);
    require(rows.saturating_mul(columns).saturating_mul(size_of::<f64>()) == bytes.0.len())?;
    Ok(Shape::Matrix(rows, columns))
}

impl<'a> Decode<'a> for Decoder<'a> {
    const KEEPS_ANY_FLOAT: bool = false;

    fn bytes(&mut self) -> &mut Bytes<'a> {
        &mut self.bytes
    }

    fn value(&mut self) -> Read<Value> {
        budget::work(1)?;
        match sound(self.bytes.byte())? {
            tag @ (tag::BLOCK..=tag::DICT | tag::TABLE..=tag::PARTIAL) => {
                require(self.depth < MAX_DEPTH)?;
                self.depth += 1;
                budget::descend(|| match tag {
                    tag::KIND => Ok(Value::Kind(Kind::new(self.word()?, self.items()?, self.owner))),
                    tag => self.nested(tag),
                })
                .inspect(|_| self.depth -= 1)
            }
            tag::PART => {
                let id = sound(self.bytes.number().and_then(|id| id.try_into().ok()))?;
                self.links.extend(Some(id).filter(|&id| id != STORE));
                (self.parts)(id).ok_or(Flaw::Damaged("a part is missing"))
            }
            tag::OUTSIDE => Ok(self.outside.clone().into()),
            tag @ (tag::BUILT_IN | tag::PURE_BUILT_IN) => BuiltInName::read(tag, self)?.find(self.m),
            tag => self.flat(tag),
        }
    }
}

impl Decoder<'_> {
    pub fn entry(&mut self, is_word: bool) -> Read<Entry> {
        let entry = if is_word {
            let state = sound(self.bytes.one_of(&BINDINGS))?;
            let rank = sound(self.bytes.number().and_then(|rank| rank.try_into().ok()))?;
            Entry::Word { state, rank, value: self.value()? }
        } else {
            self.head()?
        };
        require(self.bytes.0.is_empty()).map(|()| entry)
    }

    fn head(&mut self) -> Read<Entry> {
        match sound(self.bytes.byte())? {
            head::CONTEXT => {
                let (flags, doc, parent) =
                    (sound(self.bytes.byte())?, self.text()?, self.optional_context()?);
                let (is_isolate, is_pure_call) =
                    (flags & head::IS_ISOLATE != 0, flags & head::IS_PURE_CALL != 0);
                Ok(Entry::Context { doc, parent, is_isolate, is_pure_call })
            }
            head::REF => Ok(Entry::Ref(self.contents_of_ref()?)),
            head::MATRIX => Ok(Entry::Matrix(shape(&mut self.bytes)?, self.floats(self.bytes.0.len() / 8)?)),
            _ => sound(None),
        }
    }
}
