//! From bytes to values of the new tenant. It trusts no byte, runs none of the code that it reads, and binds nothing.

use std::rc::Rc;

use jiff::ZonedDateTime;
use jiff::tz::{Offset, TimeZone};

use super::format::{NEW, is_counted, is_literal, series, sort, step, tag};
use super::outside::{BELOW_HIDDEN, Outside, Step};
use super::tenant::Tenant;
use super::trail::Trail;
use crate::budget::{self, Charge};
use crate::eval::Machine;
use crate::modules::codec::format::{BRACKETS, Bytes, tag as common};
use crate::modules::codec::{BuiltInName, Decode, Flaw, Read, require, sound};
use crate::value::{
    Array, Columns, Context, ErrorValue, Kind, Layout, Lazy, Native, Origin, Ref, Series, Shape, Source,
    Span, Table, Text, Value, Word,
};
use crate::words::text::Regexp;

/// What a word of a context takes, in its layout and as a slot.
pub const WORD_COST: usize = 72;
/// A message spells out no more steps.
const LISTED_STEPS: usize = 16;
/// No time zone has a longer name.
const LONGEST_ZONE: usize = 64;

/// A text, and what has been made of it so far.
struct Spelled<'a> {
    raw: &'a str,
    text: Option<Text>,
    word: Option<Word>,
}

/// The words of some contexts.
struct Words {
    list: Rc<[Word]>,
    has_been_used: bool,
    shared: Option<Rc<Layout>>,
}

/// An entry of its tables is not charged if it keeps a larger value that is. So what has fitted a limit fits it again.
pub struct Reader<'a> {
    m: &'a Machine<'a>,
    tenant: &'a Tenant,
    outside: Outside<'a>,
    pub trail: Trail,
    pub bytes: Bytes<'a>,
    /// How many values it has read that no loaded block may hold.
    non_literals: usize,
    /// Each with whether it holds only literals, as for the series.
    values: Vec<(Value, bool)>,
    series: Vec<(Series, bool)>,
    texts: Vec<Spelled<'a>>,
    columns: Vec<Columns>,
    words: Vec<Words>,
    sources: Vec<Rc<Source>>,
    scratch: Charge,
}

impl<'a> Decode<'a> for Reader<'a> {
    const KEEPS_ANY_FLOAT: bool = true;

    fn bytes(&mut self) -> &mut Bytes<'a> {
        &mut self.bytes
    }

    fn value(&mut self) -> Read<Value> {
        budget::work(1)?;
        let (tag, before) = (sound(self.bytes.byte())?, self.non_literals);
        if tag == common::PART {
            let number = self.number()?;
            let (value, is_literal) = sound(self.values.get(number))?;
            self.non_literals += usize::from(!is_literal);
            return Ok(value.clone());
        }
        self.non_literals += usize::from(!is_literal(tag));
        let value = match tag {
            common::BLOCK..=common::DICT | common::TABLE..=common::PARTIAL | tag::LAZY => {
                self.trail.depth += 1;
                budget::descend(|| self.container(tag)).inspect(|_| self.trail.depth -= 1)?
            }
            _ => self.leaf(tag)?,
        };
        if matches!(tag, tag::CONTEXT | tag::REF | tag::LAZY | common::KIND) {
            self.trail.add(value.clone());
        }
        if is_counted(tag) {
            self.values.push((value.clone(), self.non_literals == before));
        }
        Ok(value)
    }

    fn text(&mut self) -> Read<Text> {
        let spelled = self.spelled()?;
        if spelled.text.is_none() {
            budget::reserve_text(spelled.raw.len())?;
        }
        Ok(spelled.text.get_or_insert_with(|| spelled.raw.into()).clone())
    }

    fn word(&mut self) -> Read<Word> {
        let spelled = self.spelled()?;
        if spelled.word.is_none() {
            budget::reserve_text(spelled.raw.len())?;
        }
        Ok(spelled.word.get_or_insert_with(|| Word::new(spelled.raw)).clone())
    }

    fn columns(&mut self) -> Read<Columns> {
        let place =
            self.once(|reader| &mut reader.columns, |reader| reader.several(Self::text).map(Columns::from))?;
        // A table pays for its columns whoever shares them.
        budget::reserve(size_of_val(&*self.columns[place]))?;
        Ok(self.columns[place].clone())
    }

    fn items(&mut self) -> Read<Series> {
        budget::work(1)?;
        let (form, before) = (sound(self.bytes.byte())?, self.non_literals);
        if form == series::AGAIN {
            return self.earlier_series();
        }
        let (bracket, cursor) = (sound(self.bytes.one_of(&BRACKETS))?, self.number()?);
        let mut made = match form {
            series::PLAIN => Series::new(self.values()?, bracket),
            series::LOADED => {
                let items = self.values()?;
                // The collector never looks into a loaded block, so a cycle through one would never be freed.
                require(self.non_literals == before)?;
                let origin = self.origin(items.len())?;
                Series::loaded(items, bracket, origin)
            }
            series::VIEW => {
                let (base, left_out) = (self.earlier_series()?, self.number()?);
                require(left_out < base.len())?;
                base.view(left_out, 0, bracket)
            }
            _ => sound(None)?,
        };
        if cursor > 0 {
            made = made.with_cursor(cursor);
        }
        self.series.push((made.clone(), self.non_literals == before));
        Ok(made)
    }

    fn block(&mut self) -> Read<Series> {
        self.items()
    }

    fn optional_context(&mut self) -> Read<Option<Context>> {
        match self.value()? {
            Value::Void => Ok(None),
            Value::Context(context) if self.outside.may_enter(&context)? => Ok(Some(context)),
            Value::Context(_) => Err(Flaw::Lacking(BELOW_HIDDEN.into())),
            _ => sound(None),
        }
    }

    /// A zone that this machine lacks, or knows otherwise, gives way to its offset. So the clock reads the same.
    fn time(&mut self) -> Read<ZonedDateTime> {
        let (instant, seconds) = (self.instant()?, sound(self.bytes.integer())?);
        let offset = sound(seconds.try_into().ok().and_then(|seconds| Offset::from_seconds(seconds).ok()))?;
        let zone = self.optional(Self::text)?.and_then(|name| match name.as_str() {
            "UTC" => Some(TimeZone::UTC),
            name => (name.len() <= LONGEST_ZONE).then(|| TimeZone::get(name).ok())?,
        });
        let zone = zone.filter(|zone| zone.to_offset(instant) == offset);
        Ok(ZonedDateTime::new(instant, zone.unwrap_or_else(|| TimeZone::fixed(offset))))
    }
}

impl<'a> Reader<'a> {
    pub fn new(m: &'a Machine<'a>, tenant: &'a Tenant, bytes: Bytes<'a>) -> Self {
        Self {
            m,
            tenant,
            outside: Outside::new(m, tenant),
            trail: Trail::default(),
            bytes,
            non_literals: 0,
            values: vec![(tenant.context.clone().into(), false)],
            series: Vec::new(),
            texts: Vec::new(),
            columns: Vec::new(),
            words: Vec::new(),
            sources: Vec::new(),
            scratch: Charge::default(),
        }
    }

    fn number(&mut self) -> Read<usize> {
        sound(self.bytes.number().and_then(|number| number.try_into().ok()))
    }

    /// The place in its table of something that is written once.
    fn once<T>(
        &mut self,
        table: fn(&mut Self) -> &mut Vec<T>,
        read: fn(&mut Self) -> Read<T>,
    ) -> Read<usize> {
        budget::work(1)?;
        match self.number()? {
            NEW => {
                let new = read(self)?;
                table(self).push(new);
                Ok(table(self).len() - 1)
            }
            number => require(number <= table(self).len()).map(|()| number - 1),
        }
    }

    fn spelled(&mut self) -> Read<&mut Spelled<'a>> {
        let read =
            |reader: &mut Self| Ok(Spelled { raw: sound(reader.bytes.text())?, text: None, word: None });
        let place = self.once(|reader| &mut reader.texts, read)?;
        Ok(&mut self.texts[place])
    }

    fn place_of_words(&mut self) -> Read<usize> {
        let read = |reader: &mut Self| {
            Ok(Words { list: reader.several(Self::word)?.into(), has_been_used: false, shared: None })
        };
        self.once(|reader| &mut reader.words, read)
    }

    /// The words of the tenant.
    pub fn words(&mut self) -> Read<Rc<[Word]>> {
        self.place_of_words().map(|place| self.words[place].list.clone())
    }

    /// A context whose words are not bound yet. As with those that code makes, the first with these words is likely to
    /// last, and any others are likely to be many, so they share a layout.
    fn blank_context(&mut self) -> Read<Context> {
        let place = self.place_of_words()?;
        let words = &mut self.words[place];
        budget::reserve(words.list.len() * WORD_COST)?;
        let layout = match &words.shared {
            Some(shared) => shared.clone(),
            None => {
                let is_shared = std::mem::replace(&mut words.has_been_used, true) && !words.list.is_empty();
                let layout = Layout::new(is_shared);
                for word in words.list.iter() {
                    budget::work(1)?;
                    require(layout.find(word).is_none()).map(|()| layout.add(word))?;
                }
                words.shared = is_shared.then(|| layout.clone());
                layout
            }
        };
        Ok(Context::with_layout(layout, None, self.tenant.context.owner()))
    }

    fn earlier_series(&mut self) -> Read<Series> {
        let number = self.number()?;
        let (series, is_literal) = sound(self.series.get(number))?;
        self.non_literals += usize::from(!is_literal);
        Ok(series.clone())
    }

    fn source(&mut self) -> Read<Rc<Source>> {
        let read = |reader: &mut Self| {
            let (name, code) = (reader.spelled()?.raw, sound(reader.bytes.text())?);
            budget::reserve_text(name.len() + code.len())?;
            Ok(Source::new(name, code))
        };
        self.once(|reader| &mut reader.sources, read).map(|place| self.sources[place].clone())
    }

    fn span(&mut self, source: &Source, last_end: u32) -> Read<Span> {
        let start =
            self.bytes.integer().and_then(|gap| u32::try_from(gap.checked_add(last_end.into())?).ok());
        let len = self.bytes.number().and_then(|len| u32::try_from(len).ok());
        let span = sound(
            start.zip(len).and_then(|(start, len)| Some(Span { start, end: start.checked_add(len)? })),
        )?;
        sound(source.text.get(span.start as usize..span.end as usize)).map(|_| span)
    }

    fn origin(&mut self, count: usize) -> Read<Origin> {
        let source = self.source()?;
        budget::reserve(count * size_of::<Span>())?;
        let mut spans = Vec::<Span>::with_capacity(count);
        for _ in 0..count {
            spans.push(self.span(&source, spans.last().map_or(0, |last| last.end))?);
        }
        Ok(Origin { source, spans: spans.into() })
    }

    fn leaf(&mut self, tag: u8) -> Read<Value> {
        let owner = self.tenant.context.owner();
        Ok(match tag {
            tag::CONTEXT => self.blank_context()?.into(),
            tag::REF => Value::Ref(Ref::new(Series::default().into(), owner)),
            tag::MATRIX => {
                let (rows, columns) = (self.number()?, self.number()?);
                let size = rows.saturating_mul(columns).saturating_mul(size_of::<f64>());
                let mut elements = Bytes(sound(self.bytes.0.split_off(..size))?);
                Array::new(Shape::Matrix(rows, columns), std::iter::from_fn(|| elements.float()))?.into()
            }
            tag::BYTES => {
                let bytes = sound(self.bytes.counted())?;
                budget::reserve_text(bytes.len())?;
                Value::Bytes(bytes.to_vec().into())
            }
            tag::REGEXP => Native::new(self.regexp()?, owner).into(),

            common::OUTSIDE => match &self.tenant.parent {
                Some(parent) => parent.clone().into(),
                None => return Err(Flaw::Lacking("its old parent, and it has none now".into())),
            },
            tag::FOUND | common::BUILT_IN | common::PURE_BUILT_IN => {
                self.scratch.add(2 * size_of::<(Value, bool)>());
                if tag == tag::FOUND { self.found()? } else { self.built_in(tag)? }
            }
            _ => self.flat(tag)?,
        })
    }

    fn container(&mut self, tag: u8) -> Read<Value> {
        let owner = self.tenant.context.owner();
        Ok(match tag {
            tag::LAZY => {
                let context = sound(self.optional_context()?)?;
                Value::Lazy(Lazy::new(self.items()?, context, owner))
            }
            common::KIND => Value::Kind(Kind::new(self.word()?, self.items()?, owner)),
            common::TABLE => self.whole_table()?.into(),
            common::ERROR => self.whole_error()?.into(),
            common::FUNCTION => {
                let function = self.function()?;
                if function.pure {
                    self.require_pure_words()?;
                }
                function.into()
            }
            common::PARTIAL => {
                let partial = self.partial()?;
                budget::work(partial.arguments.len())?;
                if partial.callee.arity() != Some(partial.arguments.len()) {
                    return Err(Flaw::Lacking(
                        "a function that now takes another number of arguments".into(),
                    ));
                } else if matches!(partial.callee, Value::Partial(_)) {
                    return Err(Flaw::Lacking("a function that is now a partial application itself".into()));
                }
                partial.into()
            }
            _ => self.nested(tag)?,
        })
    }

    /// Pure code sees the pure words whatever its chain has, so it would be a way out of an isolated context.
    pub fn require_pure_words(&mut self) -> Read<()> {
        match self.outside.offers_pure_words()? {
            true => Ok(()),
            false => {
                Err(Flaw::Lacking("pure code, though the new parent does not lead to the pure words".into()))
            }
        }
    }

    fn regexp(&mut self) -> Read<Regexp> {
        Regexp::compile(self.text()?).map_err(|signal| match signal.into_caught() {
            Ok(error) => Flaw::Lacking(format!("a regexp that cannot be compiled here: {}", error.message)),
            Err(signal) => Flaw::Stopped(signal),
        })
    }

    fn whole_table(&mut self) -> Read<Table> {
        let mut table = self.table()?;
        table.indexes.names = self.several(Self::text)?;
        self.scratch.add(size_of_val(&*table.indexes.names));
        table.separator =
            self.optional(|reader| sound(u32::try_from(reader.number()?).ok().and_then(char::from_u32)))?;
        Ok(table)
    }

    fn whole_error(&mut self) -> Read<ErrorValue> {
        let mut error = self.error()?;
        error.details = match self.value()? {
            Value::Void => None,
            Value::Dict(details) => Some(details),
            _ => sound(None)?,
        };
        Ok(error)
    }

    fn built_in(&mut self, tag: u8) -> Read<Value> {
        let name = BuiltInName::read(tag, self)?;
        let value = name.find(self.m)?;
        if (value.is_callable() || matches!(value, Value::Context(_)))
            && self.outside.offers(&name, &value)?
        {
            return Ok(value);
        }
        let what = match name.path.last() {
            Some(word) => format!("the built-in `{word:.80}`"),
            None => "the context of the built-in words".into(),
        };
        Err(Flaw::Lacking(format!("{what}, which the new parent does not lead to")))
    }

    fn found(&mut self) -> Read<Value> {
        let (wanted, steps) = (self.text()?, self.several(Self::step)?);
        let found = self.outside.follow(&steps).map_err(Flaw::Stopped)?;
        found.filter(|found| sort(found).is_some_and(|sort| sort == *wanted)).ok_or_else(|| {
            let path: Vec<_> = steps.iter().take(LISTED_STEPS).map(Step::to_string).collect();
            let path = path.join("/");
            Flaw::Lacking(format!(
                "the {wanted:.80} at `{path}` of its old parent, and the new one has none there"
            ))
        })
    }

    fn step(&mut self) -> Read<Step> {
        Ok(match sound(self.bytes.byte())? {
            step::UP => Step::Up,
            step::WORD => Step::Word(self.word()?),
            step::KEY => Step::Key(self.text()?),
            step::ITEM => Step::Item(self.number()?),
            _ => sound(None)?,
        })
    }
}
