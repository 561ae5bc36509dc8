//! From an entry to its body.

use std::rc::Rc;

use super::entry::Entry;
use super::format::{self, BINDINGS, BRACKETS, FORMS, Id, MAX_DEPTH, PATH_MODES, STORE, function, head, tag};
use super::graph::Graph;
use crate::budget::{self, Charge, Refusal};
use crate::eval::{Body, Machine};
use crate::value::{Builtin, Context, ErrorValue, Function, Home, Kind, Role, Shape, Text, Value, Word};

/// Why something cannot be stored.
pub enum Obstacle {
    /// What it holds, with an article.
    Unstorable(String),
    Refused(Refusal),
}

impl From<Refusal> for Obstacle {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::TooDeep => Self::Unstorable("a value that is nested too deeply".into()),
            Refusal::TextTooLong => Self::Unstorable("a value that is too large".into()),
            _ => Self::Refused(refusal),
        }
    }
}

type Written = Result<(), Obstacle>;

fn unstorable<T>(what: impl Into<String>) -> Result<T, Obstacle> {
    Err(Obstacle::Unstorable(what.into()))
}

pub struct Encoder<'a> {
    m: &'a Machine<'a>,
    graph: &'a mut Graph,
    /// Gets the values that become parts, whose own entries are left to the caller.
    adopted: &'a mut Vec<Id>,
    pub out: Vec<u8>,
    pub links: Vec<Id>,
    pub charge: Charge,
    depth: usize,
}

impl<'a> Encoder<'a> {
    pub fn new(m: &'a Machine<'a>, graph: &'a mut Graph, adopted: &'a mut Vec<Id>) -> Self {
        Self { m, graph, adopted, out: Vec::new(), links: Vec::new(), charge: Charge::new(0), depth: 0 }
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
                self.value(&parent.clone().map_or(Value::Void, Value::from))
            }
            Entry::Ref(contents) => self.byte(head::REF).value(contents),
            Entry::Matrix(Shape::Matrix(rows, columns), elements) => {
                self.byte(head::MATRIX).number(*rows).number(*columns).floats(elements)
            }
            Entry::Matrix(Shape::Vector(_), _) => unstorable("a vector as a matrix"),
        }
    }

    fn make_room(&mut self, bytes: usize) -> Written {
        let len = self.out.len().saturating_add(bytes);
        if len > budget::MAX_TEXT {
            return Err(Refusal::TextTooLong.into());
        } else if len > self.charge.bytes() {
            let size = len.max(2 * self.charge.bytes()).max(64);
            budget::reserve(size - self.charge.bytes())?;
            self.charge.resize(size);
            self.out.reserve_exact(size - self.out.len());
        }
        Ok(budget::work(1 + bytes / 64)?)
    }

    fn byte(&mut self, byte: u8) -> &mut Self {
        self.out.push(byte);
        self
    }

    fn one_of<T: PartialEq>(&mut self, choices: &[T], chosen: T) -> Result<&mut Self, Obstacle> {
        match choices.iter().position(|choice| *choice == chosen) {
            Some(place) => Ok(self.byte(place as u8)),
            None => unstorable("syntax that is newer than the format"),
        }
    }

    fn number(&mut self, number: usize) -> &mut Self {
        format::put_number(&mut self.out, number as u64);
        self
    }

    fn integer(&mut self, integer: i64) -> &mut Self {
        format::put_integer(&mut self.out, integer);
        self
    }

    fn floats(&mut self, floats: &[f64]) -> Written {
        self.make_room(size_of_val(floats))?;
        for float in floats {
            if !float.is_finite() {
                return unstorable(if float.is_nan() { "the decimal NaN" } else { "an infinite decimal" });
            }
            self.out.extend(float.to_le_bytes());
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> Written {
        self.make_room(text.len()).map(|()| format::put_text(&mut self.out, text))
    }

    fn optional_text(&mut self, text: Option<&Text>) -> Written {
        self.byte(text.is_some().into());
        text.map_or(Ok(()), |text| self.text(text))
    }

    fn texts<'t>(&mut self, mut texts: impl ExactSizeIterator<Item = &'t Text>) -> Written {
        self.number(texts.len());
        texts.try_for_each(|text| self.text(text))
    }

    fn values(&mut self, values: &[Value]) -> Written {
        self.number(values.len());
        values.iter().try_for_each(|value| self.value(value))
    }

    fn value(&mut self, value: &Value) -> Written {
        self.make_room(16)?;
        if value.address().is_none() {
            return self.tagged(value);
        } else if self.depth == MAX_DEPTH {
            return Err(Refusal::TooDeep.into());
        }
        self.depth += 1;
        budget::descend(|| self.tagged(value)).map(|()| self.depth -= 1)
    }

    fn tagged(&mut self, value: &Value) -> Written {
        match value {
            Value::Void => _ = self.byte(tag::VOID),
            Value::Comma => _ = self.byte(tag::COMMA),
            Value::False => _ = self.byte(tag::FALSE),
            Value::True => _ = self.byte(tag::TRUE),
            Value::Integer(integer) => _ = self.byte(tag::INTEGER).integer(*integer),
            Value::Decimal(decimal) => self.byte(tag::DECIMAL).floats(&[decimal.get()])?,
            Value::String(text) => self.byte(tag::STRING).text(text)?,
            Value::Word(word) => self.byte(tag::WORD).text(word.name())?,
            Value::Email(text) => self.byte(tag::EMAIL).text(text)?,
            Value::Markdown(text) => self.byte(tag::MARKDOWN).text(text)?,
            Value::Block(block) => self.byte(tag::BLOCK).one_of(&BRACKETS, block.bracket())?.values(block)?,
            Value::List(list) => self.byte(tag::LIST).values(list)?,
            Value::Dict(dict) => {
                self.byte(tag::DICT).number(dict.len());
                dict.iter().try_for_each(|(key, item)| self.text(key).and_then(|()| self.value(item)))?;
            }
            Value::Token(token) => {
                self.byte(tag::TOKEN)
                    .one_of(&FORMS, token.form)?
                    .byte(token.star.into())
                    .text(token.word.name())?;
            }
            Value::Path(path) => {
                self.byte(tag::PATH)
                    .one_of(&PATH_MODES, path.mode)?
                    .texts(path.parts.iter().map(Word::text))?;
            }
            Value::Flag(flag) => {
                self.byte(tag::FLAG).optional_text(flag.short.as_ref())?;
                self.optional_text(flag.long.as_ref())?;
            }
            Value::Uri(uri) => self.byte(tag::URI).text(&uri.scheme).and_then(|()| self.text(&uri.body))?,
            Value::Time(time) | Value::Date(time) => {
                self.byte(if let Value::Time(_) = value { tag::TIME } else { tag::DATE });
                self.integer(time.timestamp().as_second())
                    .integer(time.timestamp().subsec_nanosecond().into());
            }
            Value::Complex(complex) => self.byte(tag::COMPLEX).floats(&[complex.re, complex.im])?,
            Value::Array(vector) if vector.is_vector() => {
                self.byte(tag::VECTOR).number(vector.rows()).floats(&vector.elements())?;
            }
            Value::Table(table) => {
                self.byte(tag::TABLE).texts(table.columns.iter()).and_then(|()| self.values(&table.cells))?;
            }
            Value::Row(row) => {
                self.byte(tag::ROW).texts(row.columns.iter()).and_then(|()| self.values(&row.cells))?
            }
            Value::Error(error) => self.error(error)?,
            Value::Kind(kind) => {
                self.byte(tag::KIND).text(kind.name.name()).and_then(|()| self.values(&kind.spec))?
            }
            Value::Function(function) => self.function(function)?,
            Value::Partial(partial) => {
                self.byte(tag::PARTIAL)
                    .value(&partial.callee)
                    .and_then(|()| self.values(&partial.arguments))?;
            }
            Value::Builtin(builtin) => self.builtin(builtin)?,
            Value::Context(context) if self.graph.id_of(value).is_none() => self.other_context(context)?,
            Value::Context(_) | Value::Ref(_) | Value::Array(_) => self.part(value)?,
            Value::Native(native) => unstorable(format!("a native of kind {}", native.kind()))?,
            Value::Secret(_) => unstorable("a secret")?,
            Value::Bytes(_) => unstorable("bytes")?,
            Value::Lazy(_) => unstorable("a lazyvalue")?,
        }
        Ok(())
    }

    fn error(&mut self, error: &ErrorValue) -> Written {
        if error.details.as_ref().is_some_and(|details| !details.is_empty()) {
            return unstorable("an error with details");
        }
        self.byte(tag::ERROR).integer(error.status).text(&error.message)?;
        self.optional_text(error.kind.as_ref().map(Word::text))?;
        self.value(&error.cause.clone().map_or(Value::Void, Value::Error))
    }

    fn function(&mut self, function: &Function) -> Written {
        let (place, home) = match &function.home {
            Home::Caller => (function::BELOW_CALLER, Value::Void),
            Home::Below(home) => (function::BELOW_CONTEXT, home.clone().into()),
            Home::Inside(home) => (function::INSIDE_CONTEXT, home.clone().into()),
        };
        self.byte(tag::FUNCTION).byte(place | (u8::from(function.pure) * function::IS_PURE)).value(&home)?;
        self.values(&function.spec)?;
        self.values(function.body.get(function.body.cursor()..).unwrap_or_default())
    }

    fn builtin(&mut self, builtin: &Rc<Builtin>) -> Written {
        let declared = Body::declaration(builtin).map(std::ptr::from_ref);
        let mut families = self.m.library.families().filter(|family| family.context.is_some());
        let family = declared.and_then(|word| families.find(|it| it.words.as_ptr_range().contains(&word)));
        let path: Vec<_> =
            family.and_then(|it| it.context).into_iter().chain([&*builtin.name]).map(Word::new).collect();
        let found = path.iter().try_fold(Value::from(self.m.root().clone()), |holder, word| match holder {
            Value::Context(holder) => holder.get(word),
            _ => None,
        });
        match found {
            Some(Value::Builtin(found)) if Rc::ptr_eq(&found, builtin) => {
                self.byte(tag::BUILT_IN).texts(path.iter().map(Word::text))
            }
            _ => unstorable("a built-in that no word names"),
        }
    }

    /// A context that is not a part yet, and may never be one.
    fn other_context(&mut self, context: &Context) -> Written {
        if let Some((root, name)) = self.built_in_name(context) {
            let start = if root.role.get() == Role::Root { tag::BUILT_IN } else { tag::PURE_BUILT_IN };
            return self.byte(start).texts(name.iter().map(Word::text));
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

    /// The root that a context is, or in which it is a constant with a name.
    fn built_in_name(&self, context: &Context) -> Option<(Context, Option<Word>)> {
        if context.role.get().is_root() {
            return Some((context.clone(), None));
        }
        let root = self.m.own_parent(context).filter(|parent| parent.role.get().is_root())?;
        let place = root.slots().iter().position(|slot| {
            slot.state.get().is_permanent() && slot.context().is_some_and(|held| held.is_same(context))
        })?;
        let name = root.layout().words().get(place).cloned()?;
        Some((root, Some(name)))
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
        format::put_number(&mut self.byte(tag::PART).out, id.unsigned_abs());
        Ok(())
    }
}
