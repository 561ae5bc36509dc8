//! From a value to its bytes.

use super::format::{self, BRACKETS, FORMS, PATH_MODES, function, tag};
use crate::budget::{self, Charge, Refusal};
use crate::value::{Columns, Context, ErrorValue, Function, Home, Series, Text, Value, Word};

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

pub type Written = Result<(), Obstacle>;

pub fn unstorable<T>(what: impl Into<String>) -> Result<T, Obstacle> {
    Err(Obstacle::Unstorable(what.into()))
}

/// Bytes that count as memory.
#[derive(Default)]
pub struct Output {
    pub bytes: Vec<u8>,
    pub charge: Charge,
}

impl Output {
    pub fn make_room(&mut self, bytes: usize) -> Written {
        let len = self.bytes.len().saturating_add(bytes);
        if len > budget::MAX_TEXT {
            return Err(Refusal::TextTooLong.into());
        } else if len > self.charge.bytes() {
            let size = len.max(2 * self.charge.bytes()).max(64);
            budget::reserve(size - self.charge.bytes())?;
            self.charge.resize(size);
            self.bytes.reserve_exact(size - self.bytes.len());
        }
        Ok(budget::work(1 + bytes / 64)?)
    }

    /// A number, and so many bytes.
    pub fn counted(&mut self, bytes: &[u8]) -> Written {
        self.make_room(bytes.len()).map(|()| format::put_counted(&mut self.bytes, bytes))
    }
}

/// A writer of values. The provided methods write as a store does.
pub trait Encode: Sized {
    /// Whether NaN and the infinities are written.
    const KEEPS_ANY_FLOAT: bool;

    fn out(&mut self) -> &mut Output;

    /// Any value. It makes room, descends, and hands all that is not its own business to [`Self::plain`].
    fn value(&mut self, value: &Value) -> Written;

    fn text(&mut self, text: &Text) -> Written {
        self.out().counted(text.as_bytes())
    }

    fn columns(&mut self, columns: &Columns) -> Written {
        self.texts(columns.iter())
    }

    /// A series that is neither a block nor a body.
    fn items(&mut self, items: &Series) -> Written {
        self.values(items)
    }

    fn block(&mut self, block: &Series) -> Written {
        self.one_of(&BRACKETS, block.bracket())?.values(block)
    }

    /// A parent, or the context in which some code runs.
    fn optional_context(&mut self, context: Option<&Context>) -> Written {
        self.value(&context.cloned().map_or(Value::Void, Value::from))
    }

    /// That of a function.
    fn body(&mut self, body: &Series) -> Written {
        self.values(body.get(body.cursor()..).unwrap_or_default())
    }

    fn byte(&mut self, byte: u8) -> &mut Self {
        self.out().bytes.push(byte);
        self
    }

    fn one_of<T: PartialEq>(&mut self, choices: &[T], chosen: T) -> Result<&mut Self, Obstacle> {
        match choices.iter().position(|choice| *choice == chosen) {
            Some(place) => Ok(self.byte(place as u8)),
            None => unstorable("syntax that is newer than the format"),
        }
    }

    fn number(&mut self, number: usize) -> &mut Self {
        format::put_number(&mut self.out().bytes, number as u64);
        self
    }

    fn integer(&mut self, integer: i64) -> &mut Self {
        format::put_integer(&mut self.out().bytes, integer);
        self
    }

    fn floats(&mut self, floats: &[f64]) -> Written {
        self.out().make_room(size_of_val(floats))?;
        for float in floats {
            if !Self::KEEPS_ANY_FLOAT && !float.is_finite() {
                return unstorable(if float.is_nan() { "the decimal NaN" } else { "an infinite decimal" });
            }
            self.out().bytes.extend(float.to_le_bytes());
        }
        Ok(())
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

    /// A value that refers to nothing by number or by name. The caller sees to any other first.
    fn plain(&mut self, value: &Value) -> Written {
        match value {
            Value::Void => _ = self.byte(tag::VOID),
            Value::Comma => _ = self.byte(tag::COMMA),
            Value::False => _ = self.byte(tag::FALSE),
            Value::True => _ = self.byte(tag::TRUE),
            Value::Integer(integer) => _ = self.byte(tag::INTEGER).integer(*integer),
            Value::Decimal(decimal) => self.byte(tag::DECIMAL).floats(&[decimal.get()])?,
            Value::String(text) => self.byte(tag::STRING).text(text)?,
            Value::Word(word) => self.byte(tag::WORD).text(word.text())?,
            Value::Email(text) => self.byte(tag::EMAIL).text(text)?,
            Value::Markdown(text) => self.byte(tag::MARKDOWN).text(text)?,
            Value::Block(block) => self.byte(tag::BLOCK).block(block)?,
            Value::List(list) => self.byte(tag::LIST).items(list)?,
            Value::Dict(dict) => {
                self.byte(tag::DICT).number(dict.len());
                dict.iter().try_for_each(|(key, item)| self.text(key).and_then(|()| self.value(item)))?;
            }
            Value::Token(token) => {
                self.byte(tag::TOKEN)
                    .one_of(&FORMS, token.form)?
                    .byte(token.star.into())
                    .text(token.word.text())?;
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
                self.byte(tag::TABLE).columns(&table.columns).and_then(|()| self.items(&table.cells))?;
            }
            Value::Row(row) => {
                self.byte(tag::ROW).columns(&row.columns).and_then(|()| self.items(&row.cells))?
            }
            Value::Error(error) => self.error(error)?,
            Value::Kind(kind) => {
                self.byte(tag::KIND).text(kind.name.text()).and_then(|()| self.items(&kind.spec))?
            }
            Value::Function(function) => self.function(function)?,
            Value::Partial(partial) => {
                self.byte(tag::PARTIAL)
                    .value(&partial.callee)
                    .and_then(|()| self.items(&partial.arguments))?;
            }
            Value::Builtin(_) | Value::Context(_) | Value::Ref(_) | Value::Array(_) => {
                unstorable(format!("a {} from elsewhere", value.type_name()))?
            }
            Value::Native(native) => unstorable(format!("a native of kind {}", native.kind()))?,
            Value::Secret(_) => unstorable("a secret")?,
            Value::Bytes(_) => unstorable("bytes")?,
            Value::Lazy(_) => unstorable("a lazyvalue")?,
        }
        Ok(())
    }

    fn error(&mut self, error: &ErrorValue) -> Written {
        self.byte(tag::ERROR).integer(error.status).text(&error.message)?;
        self.optional_text(error.kind.as_ref().map(Word::text))?;
        self.value(&error.cause.clone().map_or(Value::Void, Value::Error))
    }

    fn function(&mut self, function: &Function) -> Written {
        let (place, home) = match &function.home {
            Home::Caller => (function::BELOW_CALLER, None),
            Home::Below(home) => (function::BELOW_CONTEXT, Some(home)),
            Home::Inside(home) => (function::INSIDE_CONTEXT, Some(home)),
        };
        self.byte(tag::FUNCTION)
            .byte(place | (u8::from(function.pure) * function::IS_PURE))
            .optional_context(home)?;
        self.items(&function.spec)?;
        self.body(&function.body)
    }
}
