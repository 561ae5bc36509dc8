//! Values: what a script computes with, and what its code is made of.
//!
//! A value is a tag and one machine word. Plain collections are shared by reference count and copied on
//! write, so they behave as if copied on every assignment. Only contexts, refs, lazy values, natives
//! and matrices change in place; no others can close a cycle, and each records the [`Owner`] that may change it.

mod adoption;
mod array;
mod compare;
mod context;
mod dict;
mod error;
mod function;
mod membership;
mod native;
mod owner;
mod scalar;
mod series;
mod shared;
mod show;

mod source;
pub mod spelling;
mod table;
mod text;
mod token;
pub mod trace;
mod trie;
mod weight;
mod word;

use std::rc::Rc;

pub use array::{Array, Shape};
pub use context::{
    Attachment, BindingFlags, BuiltinAccess, Context, ContextData, Layout, Leap, Role, Shortcut, Site, Slot,
    Vocabulary, epoch,
};
pub use dict::Dict;
pub use error::{CallSite, ErrorValue};
pub use function::{Builtin, Function, Home, Partial, Traits};
use membership::Membership;
pub use native::{Native, Payload};
pub use owner::Owner;
pub use scalar::{Bytes, Decimal, Uri};
pub use series::{Bracket, CodeCache, Items, Series, WeakSeries};
pub use shared::{Kind, Lazy, Ref};
pub use source::{Origin, Position, Source, Span};
pub use table::{Columns, Row, Table, places_named};
pub use text::{Text, TextBuf};
pub use token::{Flag, Form, Path, PathMode, Token};
pub use word::Word;

use crate::budget::Charged;

/// A hash map for keys that a script chooses; its seed is random.
pub type Map<K, V> = foldhash::HashMap<K, V>;

/// Any Rye value.
///
/// Every payload is one integer or pointer, so a value travels in two machine registers. That is why the
/// booleans are two variants and [`Decimal`] holds bits.
#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Void,
    Comma,
    False,
    True,
    Integer(i64),
    Decimal(Decimal),
    String(Text),
    Block(Series),
    List(Series),
    Dict(Dict),
    /// A plain word.
    Word(Word),
    /// A word with a mark: `a:`, `?a`, `.a` and the rest.
    Token(Rc<Charged<Token>>),
    Path(Rc<Charged<Path>>),
    Flag(Rc<Charged<Flag>>),
    Uri(Rc<Charged<Uri>>),
    Email(Text),
    Secret(Text),
    Markdown(Text),
    Bytes(Bytes),
    Time(Rc<Charged<jiff::ZonedDateTime>>),
    Date(Rc<Charged<jiff::ZonedDateTime>>),
    Complex(Rc<Charged<num_complex::Complex64>>),
    /// A vector or a matrix.
    Array(Rc<Array>),
    Table(Rc<Table>),
    Row(Rc<Row>),
    Error(Rc<ErrorValue>),
    Ref(Rc<Ref>),
    Context(Context),
    Lazy(Rc<Lazy>),
    Kind(Rc<Kind>),
    Native(Rc<Native>),
    Function(Rc<Function>),
    Builtin(Rc<Builtin>),
    Partial(Rc<Partial>),
}

const _: () = assert!(size_of::<Value>() == 16);

impl Value {
    /// The name that `type?` gives.
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::Void => "void",
            Self::Comma => "comma",
            Self::False | Self::True => "boolean",
            Self::Integer(_) => "integer",
            Self::Decimal(_) => "decimal",
            Self::String(_) => "string",
            Self::Block(_) => "block",
            Self::List(_) => "list",
            Self::Dict(_) => "dict",
            Self::Word(_) => "word",
            Self::Token(token) => token.form.type_name(),
            Self::Path(_) => "cpath",
            Self::Flag(_) => "flagword",
            Self::Uri(_) => "uri",
            Self::Email(_) => "email",
            Self::Secret(_) => "secret",
            Self::Bytes(_) => "bytes",
            Self::Time(_) => "time",
            Self::Date(_) => "date",
            Self::Complex(_) => "complex",
            Self::Array(array) if array.is_vector() => "vector",
            Self::Array(_) => "matrix",
            Self::Markdown(_) => "markdown",
            Self::Table(_) => "table",
            Self::Row(_) => "tablerowtype",
            Self::Error(_) => "error",
            Self::Ref(cell) => cell.get().type_name(),
            Self::Context(_) => "context",
            Self::Lazy(_) => "lazyvalue",
            Self::Kind(_) => "kind",
            Self::Native(_) => "native",
            Self::Function(_) => "function",
            Self::Builtin(_) => "builtin",
            Self::Partial(_) => "curriedcaller",
        }
    }

    /// The word on which generic methods dispatch, if the value has one.
    pub fn kind(&self) -> Option<Word> {
        match self {
            Self::Uri(uri) => Some(Word::new(&format!("{}-uri", uri.scheme))),
            Self::Native(native) => Some(Word::new(native.kind())),
            Self::Error(error) => error.kind.clone(),
            Self::Context(context) => context.kind().map(|kind| kind.name.clone()),
            Self::Ref(cell) => cell.get().kind(),
            Self::Array(_) | Self::Markdown(_) => Some(Word::new(self.type_name())),
            Self::Time(_) | Self::Table(_) | Self::Secret(_) | Self::Kind(_) | Self::Lazy(_) => {
                Some(Word::new(self.type_name()))
            }
            _ => None,
        }
    }

    /// What a ref holds now, or else the value itself.
    #[inline]
    pub fn into_plain(self) -> Self {
        match self {
            Self::Ref(cell) => cell.get(),
            other => other,
        }
    }

    /// Identifies a value that holds others, for as long as it lives.
    pub fn address(&self) -> Option<usize> {
        Some(match self {
            Self::Block(series) | Self::List(series) => series.address(),
            Self::Dict(dict) => dict.address(),
            Self::Context(context) => context.address(),
            Self::Table(table) => Rc::as_ptr(table).addr(),
            Self::Row(row) => Rc::as_ptr(row).addr(),
            Self::Error(error) => Rc::as_ptr(error).addr(),
            Self::Ref(cell) => Rc::as_ptr(cell).addr(),
            Self::Lazy(lazy) => Rc::as_ptr(lazy).addr(),
            Self::Kind(kind) => Rc::as_ptr(kind).addr(),
            Self::Function(function) => Rc::as_ptr(function).addr(),
            Self::Partial(partial) => Rc::as_ptr(partial).addr(),
            _ => return None,
        })
    }

    /// Whether dropping the value does nothing.
    #[inline(always)]
    pub fn is_immediate(&self) -> bool {
        matches!(
            self,
            Self::Void | Self::Comma | Self::False | Self::True | Self::Integer(_) | Self::Decimal(_)
        )
    }

    /// A clone that makes no call for the commonest types.
    #[inline(always)]
    pub fn copy(&self) -> Self {
        match *self {
            Self::Integer(integer) => Self::Integer(integer),
            Self::Decimal(decimal) => Self::Decimal(decimal),
            Self::False => Self::False,
            Self::True => Self::True,
            Self::Block(ref items) => Self::Block(items.clone()),
            Self::Context(ref context) => Self::Context(context.clone()),
            _ => self.clone(),
        }
    }

    /// Drops the value, without a call if it is immediate.
    #[inline(always)]
    pub fn discard(self) {
        if self.is_immediate() { std::mem::forget(self) } else { drop(self) }
    }

    /// Whether a word that holds this value calls it.
    #[inline(always)]
    pub fn is_callable(&self) -> bool {
        matches!(self, Self::Function(_) | Self::Builtin(_) | Self::Partial(_))
    }

    /// The number of arguments that a callable takes.
    pub fn arity(&self) -> Option<usize> {
        match self {
            Self::Function(function) => Some(function.arity),
            Self::Builtin(builtin) => Some(builtin.arity()),
            Self::Partial(partial) => Some(partial.holes),
            _ => None,
        }
    }

    /// Whether this is a callable that a pure function may use.
    pub fn is_pure(&self) -> bool {
        match self {
            Self::Function(function) => function.pure,
            Self::Builtin(builtin) => builtin.traits.pure,
            Self::Partial(partial) => partial.callee.is_pure(),
            _ => false,
        }
    }

    /// Only `false` is false.
    #[inline]
    pub fn is_truthy(&self) -> bool {
        !matches!(self, Self::False)
    }

    /// The number of items of a value that has them in order.
    #[inline]
    pub fn length(&self) -> Option<usize> {
        match self {
            Self::Block(items) | Self::List(items) => Some(items.len()),
            Self::String(text) | Self::Secret(text) => Some(text.char_count()),
            Self::Table(table) => Some(table.len()),
            Self::Bytes(bytes) => Some(bytes.len()),
            Self::Array(array) if array.is_vector() => Some(array.rows()),
            _ => None,
        }
    }

    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Self::True => Some(true),
            Self::False => Some(false),
            _ => None,
        }
    }

    /// An integer or a decimal, as a float.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Integer(integer) => Some(*integer as f64),
            Self::Decimal(decimal) => Some(decimal.get()),
            _ => None,
        }
    }

    /// The name of a word of any form.
    pub fn as_any_word(&self) -> Option<&Word> {
        match self {
            Self::Word(word) => Some(word),
            Self::Token(token) => Some(&token.word),
            _ => None,
        }
    }

    /// The name of a word that has just this mark.
    pub fn as_token(&self, form: Form) -> Option<&Word> {
        match self {
            Self::Token(token) if token.form == form => Some(&token.word),
            _ => None,
        }
    }

    /// The dict key that a string, word, lit-word or set-word stands for.
    pub fn as_key(&self) -> Option<&Text> {
        match self {
            Self::String(text) => Some(text),
            Self::Word(word) => Some(word.text()),
            Self::Token(token) if matches!(token.form, Form::Lit | Form::Set) => Some(token.word.text()),
            _ => None,
        }
    }

    pub fn token(form: Form, word: Word) -> Self {
        Token { form, word, star: false }.into()
    }
}

macro_rules! convert_into_value {
    ($($type:ty => |$it:pat_param| $value:expr;)*) => {$(
        impl From<$type> for Value {
            #[inline]
            fn from($it: $type) -> Self {
                $value
            }
        }
    )*};
}

convert_into_value! {
    () => |()| Self::Void;
    bool => |truth| if truth { Self::True } else { Self::False };
    i64 => |integer| Self::Integer(integer);
    usize => |count| Self::Integer(i64::try_from(count).unwrap_or(i64::MAX));
    f64 => |decimal| Self::Decimal(Decimal::new(decimal));
    char => |character| Self::String(character.into());
    &str => |text| Self::String(text.into());
    String => |text| Self::String(text.into());
    Text => |text| Self::String(text);
    TextBuf => |text| Self::String(text.into());
    Series => |series| Self::Block(series);
    Items => |items| Self::Block(items.into());
    Vec<Value> => |items| Self::Block(items.into());
    Dict => |dict| Self::Dict(dict);
    Word => |word| Self::Word(word);
    Token => |token| Self::Token(Charged::shared(token));
    Path => |path| Self::Path(Charged::shared(path));
    Flag => |flag| Self::Flag(Charged::shared(flag));
    Uri => |uri| Self::Uri(Charged::shared(uri));
    Bytes => |bytes| Self::Bytes(bytes);
    jiff::ZonedDateTime => |time| Self::Time(Charged::shared(time));
    num_complex::Complex64 => |complex| Self::Complex(Charged::shared(complex));
    Array => |array| Self::Array(Rc::new(array));
    Table => |table| Self::Table(Rc::new(table));
    Row => |row| Self::Row(Rc::new(row));
    ErrorValue => |error| Self::Error(Rc::new(error));
    Context => |context| Self::Context(context);
    Native => |native| Self::Native(native.shared());
    Function => |function| Self::Function(Rc::new(function));
    Partial => |partial| Self::Partial(Rc::new(partial));
}
