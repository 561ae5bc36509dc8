//! From a body to its entry. It trusts no byte, and runs none of the code that it reads.

use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use num_complex::Complex64;

use super::entry::Entry;
use super::file::Fault;
use super::format::{
    BINDINGS, BRACKETS, Bytes, FORMS, Id, MAX_DEPTH, PATH_MODES, STORE, function, head, tag,
};
use crate::budget::{self, Charged};
use crate::eval::Machine;
use crate::value::{
    Array, Context, Dict, ErrorValue, Flag, Function, Home, Items, Kind, Owner, Partial, Path, Row, Series,
    Shape, Table, Text, Token, Uri, Value, Word,
};

type Read<T> = Result<T, Fault>;

pub fn sound<T>(found: Option<T>) -> Read<T> {
    found.ok_or(Fault::Damaged("an entry cannot be read"))
}

fn require(is_sound: bool) -> Read<()> {
    sound(is_sound.then_some(()))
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
            head::REF => match self.value()? {
                held @ (Value::Block(_)
                | Value::List(_)
                | Value::Dict(_)
                | Value::String(_)
                | Value::Table(_)) => Ok(Entry::Ref(held)),
                _ => sound(None),
            },
            head::MATRIX => Ok(Entry::Matrix(shape(&mut self.bytes)?, self.floats(self.bytes.0.len() / 8)?)),
            _ => sound(None),
        }
    }

    fn text(&mut self) -> Read<Text> {
        let text = sound(self.bytes.text())?;
        budget::reserve_text(text.len())?;
        Ok(text.into())
    }

    fn word(&mut self) -> Read<Word> {
        sound(self.bytes.text()).map(Word::new)
    }

    fn optional<T>(&mut self, read: fn(&mut Self) -> Read<T>) -> Read<Option<T>> {
        sound(self.bytes.one_of(&[false, true]))?.then(|| read(self)).transpose()
    }

    fn several<T>(&mut self, read: fn(&mut Self) -> Read<T>) -> Read<Vec<T>> {
        let count = sound(self.bytes.count())?;
        budget::reserve_items(count)?;
        (0..count).map(|_| read(self)).collect()
    }

    fn floats(&mut self, count: usize) -> Read<Vec<f64>> {
        budget::reserve_items(count)?;
        sound((0..count).map(|_| self.bytes.float()).collect())
    }

    fn values(&mut self) -> Read<Items> {
        let count = sound(self.bytes.count())?;
        let mut items = Items::with_capacity(count)?;
        for _ in 0..count {
            items.push(self.value()?)?;
        }
        Ok(items)
    }

    fn optional_context(&mut self) -> Read<Option<Context>> {
        match self.value()? {
            Value::Void => Ok(None),
            Value::Context(context) => Ok(Some(context)),
            _ => sound(None),
        }
    }

    fn value(&mut self) -> Read<Value> {
        budget::work(1)?;
        match sound(self.bytes.byte())? {
            tag @ (tag::BLOCK..=tag::DICT | tag::TABLE..=tag::PARTIAL) => {
                require(self.depth < MAX_DEPTH)?;
                self.depth += 1;
                budget::descend(|| self.nested(tag)).inspect(|_| self.depth -= 1)
            }
            tag => self.flat(tag),
        }
    }

    fn flat(&mut self, tag: u8) -> Read<Value> {
        Ok(match tag {
            tag::VOID => Value::Void,
            tag::COMMA => Value::Comma,
            tag::FALSE => Value::False,
            tag::TRUE => Value::True,
            tag::INTEGER => sound(self.bytes.integer())?.into(),
            tag::DECIMAL => sound(self.bytes.float())?.into(),
            tag::STRING => self.text()?.into(),
            tag::WORD => self.word()?.into(),
            tag::EMAIL => Value::Email(self.text()?),
            tag::MARKDOWN => Value::Markdown(self.text()?),
            tag::TOKEN => {
                let (form, star) = sound(self.bytes.one_of(&FORMS).zip(self.bytes.one_of(&[false, true])))?;
                Token { form, star, word: self.word()? }.into()
            }
            tag::PATH => {
                let (mode, parts) = (sound(self.bytes.one_of(&PATH_MODES))?, self.several(Self::word)?);
                require(parts.len() > 1).map(|()| Path::new(mode, parts.into()))?.into()
            }
            tag::FLAG => Flag { short: self.optional(Self::text)?, long: self.optional(Self::text)? }.into(),
            tag::URI => Uri { scheme: self.text()?, body: self.text()? }.into(),
            tag::TIME => sound(self.time())?.into(),
            tag::DATE => Value::Date(Charged::shared(sound(self.time())?)),
            tag::COMPLEX => Complex64::new(sound(self.bytes.float())?, sound(self.bytes.float())?).into(),
            tag::VECTOR => {
                let count = sound(self.bytes.count())?;
                Array::vector(self.floats(count)?.into_iter())?.into()
            }
            tag::PART => {
                let id = sound(self.bytes.number().and_then(|id| id.try_into().ok()))?;
                self.links.extend(Some(id).filter(|&id| id != STORE));
                (self.parts)(id).ok_or(Fault::Damaged("a part is missing"))?
            }
            tag::OUTSIDE => self.outside.clone().into(),
            tag::BUILT_IN => self.built_in(self.m.root())?,
            tag::PURE_BUILT_IN => self.built_in(self.m.pure_root())?,
            _ => sound(None)?,
        })
    }

    fn nested(&mut self, tag: u8) -> Read<Value> {
        Ok(match tag {
            tag::BLOCK => {
                let bracket = sound(self.bytes.one_of(&BRACKETS))?;
                Series::new(self.values()?, bracket).into()
            }
            tag::LIST => Value::List(self.values()?.into()),
            tag::DICT => {
                let mut dict = Dict::default();
                for _ in 0..sound(self.bytes.count())? {
                    dict.insert(self.text()?, self.value()?);
                }
                dict.into()
            }
            tag::TABLE => {
                let (columns, cells) = (self.several(Self::text)?, self.values()?);
                require(cells.len().is_multiple_of(columns.len()))?;
                Table::new(columns.into(), cells.into()).into()
            }
            tag::ROW => {
                let (columns, cells) = (self.several(Self::text)?, self.values()?);
                require(cells.len() == columns.len())?;
                Row::new(columns.into(), cells.into()).into()
            }
            tag::ERROR => self.error()?.into(),
            tag::KIND => Value::Kind(Kind::new(self.word()?, self.values()?.into(), self.owner)),
            tag::FUNCTION => self.function()?.into(),
            tag::PARTIAL => {
                let (callee, arguments) = (self.value()?, self.values()?);
                require(callee.is_callable()).map(|()| Partial::new(callee, arguments.into()))?.into()
            }
            _ => sound(None)?,
        })
    }

    fn time(&mut self) -> Option<ZonedDateTime> {
        let instant = Timestamp::new(self.bytes.integer()?, self.bytes.integer()?.try_into().ok()?).ok()?;
        Some(ZonedDateTime::new(instant, TimeZone::UTC))
    }

    fn error(&mut self) -> Read<ErrorValue> {
        let status = sound(self.bytes.integer())?;
        let mut error = ErrorValue::new(self.text()?).with_status(status);
        error.kind = self.optional(Self::word)?;
        match self.value()? {
            Value::Void => Ok(error),
            Value::Error(cause) => Ok(error.with_cause(cause)),
            _ => sound(None),
        }
    }

    fn function(&mut self) -> Read<Function> {
        let flags = sound(self.bytes.byte())?;
        let home = match (flags & !function::IS_PURE, self.optional_context()?) {
            (function::BELOW_CALLER, None) => Home::Caller,
            (function::BELOW_CONTEXT, Some(home)) => Home::Below(home),
            (function::INSIDE_CONTEXT, Some(home)) => Home::Inside(home),
            _ => sound(None)?,
        };
        let (spec, body) = (self.values()?.into(), self.values()?.into());
        let mut function = Function::from_spec(spec, body, home).or_else(|signal| {
            signal.into_caught().map_err(Fault::Stopped)?;
            sound(None)
        })?;
        function.pure = flags & function::IS_PURE != 0;
        Ok(function)
    }

    fn built_in(&mut self, root: &Context) -> Read<Value> {
        let path = self.several(Self::word)?;
        path.iter().try_fold(Value::from(root.clone()), |holder, word| {
            let Value::Context(holder) = holder else { return sound(None) };
            // A module that is written in Rye is loaded on a machine of its own, since this one may be anywhere.
            let found = self.m.library.lookup_loading(&holder, word).map_err(Fault::Stopped)?;
            found.ok_or_else(|| {
                Fault::Other(format!("it holds the built-in `{word}`, which this program lacks"))
            })
        })
    }
}
