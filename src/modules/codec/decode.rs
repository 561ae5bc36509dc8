//! From bytes to a value. It trusts no byte, and runs none of the code that it reads.

use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use num_complex::Complex64;

use super::format::{BRACKETS, Bytes, FORMS, PATH_MODES, function, tag};
use crate::budget::{self, Charged, Refusal};
use crate::eval::Signal;
use crate::value::{
    Array, Columns, Context, Dict, ErrorValue, Flag, Function, Home, Items, Partial, Path, Row, Series,
    Table, Text, Token, Uri, Value, Word,
};

/// Why bytes give no value.
pub enum Flaw {
    Unreadable,
    Damaged(&'static str),
    /// They are sound, but hold something that cannot be had here. It is told with an article.
    Lacking(String),
    /// A limit or an interrupt.
    Stopped(Signal),
}

impl From<Refusal> for Flaw {
    fn from(refusal: Refusal) -> Self {
        Self::Stopped(refusal.into())
    }
}

pub type Read<T> = Result<T, Flaw>;

pub fn sound<T>(found: Option<T>) -> Read<T> {
    found.ok_or(Flaw::Unreadable)
}

pub fn require(is_sound: bool) -> Read<()> {
    sound(is_sound.then_some(()))
}

/// A reader of values. The provided methods read as a store does.
pub trait Decode<'a>: Sized {
    /// Whether NaN and the infinities are read.
    const KEEPS_ANY_FLOAT: bool;

    fn bytes(&mut self) -> &mut Bytes<'a>;

    /// Any value. It descends, and hands all that is not its own business to [`Self::flat`] and [`Self::nested`].
    fn value(&mut self) -> Read<Value>;

    fn text(&mut self) -> Read<Text> {
        let text = sound(self.bytes().text())?;
        budget::reserve_text(text.len())?;
        Ok(text.into())
    }

    fn word(&mut self) -> Read<Word> {
        sound(self.bytes().text()).map(Word::new)
    }

    fn columns(&mut self) -> Read<Columns> {
        self.several(Self::text).map(Columns::from)
    }

    /// A series that is no block.
    fn items(&mut self) -> Read<Series> {
        self.values().map(Series::from)
    }

    fn block(&mut self) -> Read<Series> {
        let bracket = sound(self.bytes().one_of(&BRACKETS))?;
        Ok(Series::new(self.values()?, bracket))
    }

    fn time(&mut self) -> Read<ZonedDateTime> {
        Ok(ZonedDateTime::new(self.instant()?, TimeZone::UTC))
    }

    fn float(&mut self) -> Read<f64> {
        sound(self.bytes().float().filter(|float| Self::KEEPS_ANY_FLOAT || float.is_finite()))
    }

    fn optional<T>(&mut self, read: fn(&mut Self) -> Read<T>) -> Read<Option<T>> {
        sound(self.bytes().one_of(&[false, true]))?.then(|| read(self)).transpose()
    }

    fn several<T>(&mut self, read: fn(&mut Self) -> Read<T>) -> Read<Vec<T>> {
        let count = sound(self.bytes().count())?;
        budget::reserve_items(count)?;
        (0..count).map(|_| read(self)).collect()
    }

    fn floats(&mut self, count: usize) -> Read<Vec<f64>> {
        budget::reserve_items(count)?;
        (0..count).map(|_| self.float()).collect()
    }

    fn values(&mut self) -> Read<Items> {
        let count = sound(self.bytes().count())?;
        let mut items = Items::with_capacity(count)?;
        for _ in 0..count {
            items.push(self.value()?)?;
        }
        Ok(items)
    }

    /// A parent, or the context in which some code runs.
    fn optional_context(&mut self) -> Read<Option<Context>> {
        match self.value()? {
            Value::Void => Ok(None),
            Value::Context(context) => Ok(Some(context)),
            _ => sound(None),
        }
    }

    fn contents_of_ref(&mut self) -> Read<Value> {
        match self.value()? {
            held @ (Value::Block(_)
            | Value::List(_)
            | Value::Dict(_)
            | Value::String(_)
            | Value::Table(_)) => Ok(held),
            _ => sound(None),
        }
    }

    /// A value that holds no others, after its tag.
    fn flat(&mut self, tag: u8) -> Read<Value> {
        Ok(match tag {
            tag::VOID => Value::Void,
            tag::COMMA => Value::Comma,
            tag::FALSE => Value::False,
            tag::TRUE => Value::True,
            tag::INTEGER => sound(self.bytes().integer())?.into(),
            tag::DECIMAL => self.float()?.into(),
            tag::STRING => self.text()?.into(),
            tag::WORD => self.word()?.into(),
            tag::EMAIL => Value::Email(self.text()?),
            tag::MARKDOWN => Value::Markdown(self.text()?),
            tag::TOKEN => {
                let (form, star) =
                    sound(self.bytes().one_of(&FORMS).zip(self.bytes().one_of(&[false, true])))?;
                Token { form, star, word: self.word()? }.into()
            }
            tag::PATH => {
                let (mode, parts) = (sound(self.bytes().one_of(&PATH_MODES))?, self.several(Self::word)?);
                require(parts.len() > 1).map(|()| Path::new(mode, parts.into()))?.into()
            }
            tag::FLAG => Flag { short: self.optional(Self::text)?, long: self.optional(Self::text)? }.into(),
            tag::URI => Uri { scheme: self.text()?, body: self.text()? }.into(),
            tag::TIME => self.time()?.into(),
            tag::DATE => Value::Date(Charged::shared(self.time()?)),
            tag::COMPLEX => Complex64::new(self.float()?, self.float()?).into(),
            tag::VECTOR => {
                let count = sound(self.bytes().count())?;
                Array::vector(self.floats(count)?.into_iter())?.into()
            }
            _ => sound(None)?,
        })
    }

    /// A value that holds others, after its tag.
    fn nested(&mut self, tag: u8) -> Read<Value> {
        Ok(match tag {
            tag::BLOCK => self.block()?.into(),
            tag::LIST => Value::List(self.items()?),
            tag::DICT => {
                let count = sound(self.bytes().count())?;
                let mut dict = Dict::with_capacity(count);
                for _ in 0..count {
                    dict.insert(self.text()?, self.value()?);
                }
                dict.into()
            }
            tag::TABLE => self.table()?.into(),
            tag::ROW => {
                let (columns, cells) = (self.columns()?, self.items()?);
                require(cells.len() == columns.len())?;
                Row::new(columns, cells).into()
            }
            tag::ERROR => self.error()?.into(),
            tag::FUNCTION => self.function()?.into(),
            tag::PARTIAL => self.partial()?.into(),
            _ => sound(None)?,
        })
    }

    fn table(&mut self) -> Read<Table> {
        let (columns, cells) = (self.columns()?, self.items()?);
        require(cells.len().is_multiple_of(columns.len())).map(|()| Table::new(columns, cells))
    }

    fn partial(&mut self) -> Read<Partial> {
        let (callee, arguments) = (self.value()?, self.items()?);
        require(callee.is_callable()).map(|()| Partial::new(callee, arguments))
    }

    fn instant(&mut self) -> Read<Timestamp> {
        let (seconds, nanoseconds) = sound(self.bytes().integer().zip(self.bytes().integer()))?;
        sound(nanoseconds.try_into().ok().and_then(|nanoseconds| Timestamp::new(seconds, nanoseconds).ok()))
    }

    fn error(&mut self) -> Read<ErrorValue> {
        let status = sound(self.bytes().integer())?;
        let mut error = ErrorValue::new(self.text()?).with_status(status);
        error.kind = self.optional(Self::word)?;
        match self.value()? {
            Value::Void => Ok(error),
            Value::Error(cause) => Ok(error.with_cause(cause)),
            _ => sound(None),
        }
    }

    fn function(&mut self) -> Read<Function> {
        let flags = sound(self.bytes().byte())?;
        let home = match (flags & !function::IS_PURE, self.optional_context()?) {
            (function::BELOW_CALLER, None) => Home::Caller,
            (function::BELOW_CONTEXT, Some(home)) => Home::Below(home),
            (function::INSIDE_CONTEXT, Some(home)) => Home::Inside(home),
            _ => sound(None)?,
        };
        let (spec, body) = (self.items()?, self.items()?);
        let mut function = Function::from_spec(spec, body, home)
            .map_err(|signal| signal.into_caught().map_or_else(Flaw::Stopped, |_| Flaw::Unreadable))?;
        function.pure = flags & function::IS_PURE != 0;
        Ok(function)
    }
}
