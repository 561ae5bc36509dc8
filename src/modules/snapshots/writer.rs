//! From a tenant's values to bytes. Whatever is shared is written once.

use std::hash::Hash;
use std::rc::Rc;

use super::format::{NEW, is_counted, series, sort, step, tag};
use super::outside::{BELOW_HIDDEN, Outside, Step, identity};
use super::tenant::Tenant;
use super::trail::Trail;
use crate::budget::{self, Account, Charge, Refusal};
use crate::eval::Machine;
use crate::modules::codec::format::{BRACKETS, tag as common};
use crate::modules::codec::{BuiltInName, Encode, Output, Written, unstorable};
use crate::value::{Columns, Context, Kind, Map, Role, Series, Source, Span, Text, Value, Word};
use crate::words::text::Regexp;

/// What an entry takes in one of the writer's maps, roughly.
const ENTRY_COST: usize = 48;
/// A longer text is known by its address first, so that it is hashed once.
const SHORT_TEXT: usize = 64;

pub struct Writer<'a> {
    m: &'a Machine<'a>,
    tenant: &'a Tenant,
    pub outside: Outside<'a>,
    pub trail: Trail,
    pub out: Output,
    /// What the tenant's account held at the start.
    memory_before: usize,
    charge: Charge,
    // Each map by address keeps what has that address alive.
    values: Map<usize, (usize, Value)>,
    value_count: usize,
    series: Map<usize, (usize, Series)>,
    /// The number and the length of the longest series whose items end at an address.
    storage: Map<usize, (usize, usize)>,
    long_texts: Map<usize, (usize, Text)>,
    sources: Map<usize, (usize, Rc<Source>)>,
    texts: Map<Text, usize>,
    columns: Map<Columns, usize>,
    words: Map<Rc<[Word]>, usize>,
}

impl Encode for Writer<'_> {
    const KEEPS_ANY_FLOAT: bool = true;

    fn out(&mut self) -> &mut Output {
        &mut self.out
    }

    fn value(&mut self, value: &Value) -> Written {
        self.out.make_room(64)?;
        let Some(identity) = identity(value) else { return self.plain(value) };
        if let Some(&(number, _)) = self.values.get(&identity) {
            self.byte(common::PART).number(number);
            return Ok(());
        }
        let start = self.out.bytes.len();
        budget::descend(|| self.first_meeting(value))?;
        if self.out.bytes.get(start).is_some_and(|&tag| is_counted(tag)) {
            self.charge.add(ENTRY_COST);
            self.values.insert(identity, (self.value_count, value.clone()));
            self.value_count += 1;
        }
        Ok(())
    }

    fn text(&mut self, text: &Text) -> Written {
        self.out.make_room(16)?;
        let address = Some(text.read()?.as_ptr().addr()).filter(|_| text.len() > SHORT_TEXT);
        if let Some(&(number, _)) = address.and_then(|address| self.long_texts.get(&address)) {
            self.number(number);
            return Ok(());
        }
        self.require_tenant_unharmed()?;
        budget::touch(text.len());
        let known = number_of(&mut self.texts, text, &self.charge);
        if let Some(address) = address {
            self.charge.add(ENTRY_COST);
            self.long_texts.insert(address, (known.unwrap_or(self.texts.len()), text.clone()));
        }
        self.number(known.unwrap_or(NEW));
        known.map_or_else(|| self.out.counted(text.as_bytes()), |_| Ok(()))
    }

    fn columns(&mut self, columns: &Columns) -> Written {
        budget::touch(columns.iter().map(|name| name.len() + 1).sum());
        let known = number_of(&mut self.columns, columns, &self.charge);
        self.number(known.unwrap_or(NEW));
        known.map_or_else(|| self.texts(columns.iter()), |_| Ok(()))
    }

    fn items(&mut self, items: &Series) -> Written {
        self.out.make_room(64)?;
        if let Some(&(number, _)) = self.series.get(&items.address()) {
            self.byte(series::AGAIN).number(number);
            return Ok(());
        }
        let (end, len) = (items.read()?.as_ptr_range().end.addr(), items.len());
        self.require_tenant_unharmed()?;
        let longer = self.storage.get(&end).copied().filter(|&(_, longest)| (1..=longest).contains(&len));
        let source = items.position(0).map(|position| position.source);
        let form = match (longer, &source) {
            (Some(_), _) => series::VIEW,
            (None, Some(_)) => series::LOADED,
            (None, None) => series::PLAIN,
        };
        self.byte(form).one_of(&BRACKETS, items.bracket())?.number(items.cursor());
        if let Some((number, longest)) = longer {
            self.number(number).number(longest - len);
        } else {
            self.values(items)?;
            source.map_or(Ok(()), |source| self.origin(items, &source))?;
            if len > 0 {
                self.storage.insert(end, (self.series.len(), len));
            }
        }
        self.charge.add(2 * ENTRY_COST);
        self.series.insert(items.address(), (self.series.len(), items.clone()));
        Ok(())
    }

    fn optional_context(&mut self, context: Option<&Context>) -> Written {
        let Some(context) = context else { return self.value(&Value::Void) };
        self.value(&context.clone().into())?;
        if self.outside.may_enter(context)? { Ok(()) } else { unstorable(BELOW_HIDDEN) }
    }

    fn block(&mut self, block: &Series) -> Written {
        self.items(block)
    }

    fn body(&mut self, body: &Series) -> Written {
        self.items(body)
    }
}

/// The number, from 1, of something that has been written. If there is none, it gets the next.
fn number_of<T: Clone + Eq + Hash>(known: &mut Map<T, usize>, thing: &T, charge: &Charge) -> Option<usize> {
    let next = known.len() + 1;
    let number = *known.entry(thing.clone()).or_insert(next);
    if number == next {
        charge.add(ENTRY_COST);
    }
    Some(number).filter(|&number| number != next)
}

impl<'a> Writer<'a> {
    pub fn new(m: &'a Machine<'a>, tenant: &'a Tenant) -> Self {
        Self {
            m,
            tenant,
            outside: Outside::new(m, tenant),
            trail: Trail::default(),
            out: Output::default(),
            memory_before: tenant.account.used(),
            charge: Charge::default(),
            values: Map::from_iter([(tenant.context.address(), (0, Value::Void))]),
            value_count: 1,
            series: Map::default(),
            storage: Map::default(),
            long_texts: Map::default(),
            sources: Map::default(),
            texts: Map::default(),
            columns: Map::default(),
            words: Map::default(),
        }
    }

    /// To read a patched series or a joined string makes the copy that was put off, at its owner's cost. Only a large
    /// one is asked for, and small ones add up.
    fn require_tenant_unharmed(&self) -> Result<(), Refusal> {
        let account = &self.tenant.account;
        if account.used() <= self.memory_before || account.has_room(0) {
            Ok(())
        } else {
            Err(Refusal::Memory)
        }
    }

    /// The words of a context.
    pub fn words_of(&mut self, context: &Context) -> Written {
        let words: Rc<[Word]> = context.bindings().into_iter().map(|(word, _)| word).collect();
        let known = number_of(&mut self.words, &words, &self.charge);
        self.number(known.unwrap_or(NEW));
        known.map_or_else(|| self.texts(words.iter().map(Word::text)), |_| Ok(()))
    }

    fn first_meeting(&mut self, value: &Value) -> Written {
        let is_parent = |context: &Context| self.tenant.parent.as_ref().is_some_and(|it| it.is_same(context));
        if matches!(value, Value::Context(context) if is_parent(context)) {
            self.byte(common::OUTSIDE);
            return Ok(());
        }
        let is_own = self.is_own(value);
        // What any other context makes has the same owner as its parent's values, so only a search tells them apart.
        if is_own == Some(false) || (is_own.is_some() && !self.tenant.is_sandbox) {
            if let Some(name) = self.built_in_name(value)
                && self.outside.offers(&name, value)?
            {
                return name.write(self);
            } else if let Some(steps) = self.outside.path_to(value)? {
                return self.found(value, &steps);
            } else if is_own == Some(false) && !can_be_copied(value) {
                return unstorable(foreign(value));
            }
        }
        self.copy(value)
    }

    /// Whether the tenant's owner has made it. None for plain data, which behaves as a copy anyway.
    fn is_own(&self, value: &Value) -> Option<bool> {
        let owner = self.tenant.context.owner();
        let is_tenants =
            |account: Option<Account>| account.is_some_and(|it| it.is_same(&self.tenant.account));
        Some(match value {
            _ if value.store().is_some() => false,
            Value::Context(context) => context.owner() == owner && !context.role.get().is_root(),
            Value::Ref(cell) => cell.owner() == owner,
            Value::Lazy(lazy) => lazy.owner == owner,
            Value::Kind(kind) => kind.owner == owner,
            Value::Array(matrix) if !matrix.is_vector() => is_tenants(matrix.charge.account()),
            Value::Function(function) => is_tenants(function.footprint.account()),
            Value::Partial(partial) => is_tenants(partial.footprint.account()),
            Value::Native(native) if native.get::<Regexp>().is_some() => return None,
            Value::Native(_) | Value::Builtin(_) | Value::Secret(_) => false,
            _ => return None,
        })
    }

    fn built_in_name(&self, value: &Value) -> Option<BuiltInName> {
        let m = self.m;
        match value {
            Value::Builtin(builtin) => BuiltInName::of_word(m, m.root(), builtin)
                .or_else(|| BuiltInName::of_word(m, m.pure_root(), builtin)),
            Value::Context(context) if context.owner() == m.root().owner() => {
                BuiltInName::of_context(context, context.parent())
            }
            _ => None,
        }
    }

    fn found(&mut self, value: &Value, steps: &[Step]) -> Written {
        self.byte(tag::FOUND).text(&sort(value).unwrap_or_default().into())?;
        self.number(steps.len());
        steps.iter().try_for_each(|step| match step {
            Step::Word(word) => self.byte(step::WORD).text(word.text()),
            Step::Key(key) => self.byte(step::KEY).text(key),
            Step::Up => self.byte(step::UP).out.make_room(1),
            Step::Item(place) => self.byte(step::ITEM).number(*place).out.make_room(16),
        })
    }

    fn copy(&mut self, value: &Value) -> Written {
        if let Value::Function(function) = value
            && function.pure
        {
            self.require_pure_words()?;
        }
        let is_leaf = value.address().is_none();
        self.trail.depth += usize::from(!is_leaf);
        self.tagged(value)?;
        self.trail.depth -= usize::from(!is_leaf);
        if matches!(value, Value::Context(_) | Value::Ref(_) | Value::Lazy(_) | Value::Kind(_)) {
            self.charge.add(Trail::COST);
            self.trail.add(value.clone());
        }
        Ok(())
    }

    /// No reader would take what gives a tenant more words than its parent does.
    pub fn require_pure_words(&mut self) -> Written {
        match self.outside.offers_pure_words()? {
            true => Ok(()),
            false => unstorable("pure code, though its parent does not lead to the pure words"),
        }
    }

    fn tagged(&mut self, value: &Value) -> Written {
        match value {
            Value::Context(context) if context.role.get() == Role::Proxy => unstorable("a context on loan"),
            Value::Context(context) => self.byte(tag::CONTEXT).words_of(context),
            Value::Ref(_) => self.byte(tag::REF).out.make_room(1),
            Value::Lazy(lazy) => {
                self.byte(tag::LAZY).optional_context(Some(&lazy.context))?;
                self.items(&lazy.body)
            }
            Value::Array(matrix) if !matrix.is_vector() => self
                .byte(tag::MATRIX)
                .number(matrix.rows())
                .number(matrix.columns())
                .floats(&matrix.elements()),
            Value::Bytes(bytes) => self.byte(tag::BYTES).out.counted(bytes),
            Value::Native(native) if let Some(regexp) = native.get::<Regexp>() => {
                self.byte(tag::REGEXP).text(&regexp.pattern)
            }
            _ => self.plain(value).and_then(|()| self.what_stores_leave_out(value)),
        }
    }

    fn what_stores_leave_out(&mut self, value: &Value) -> Written {
        match value {
            Value::Time(time) | Value::Date(time) => {
                let zone = time.time_zone().iana_name().map(Text::from);
                self.integer(time.offset().seconds().into()).optional_text(zone.as_ref())?;
            }
            Value::Table(table) => {
                self.texts(table.indexes.names.iter())?;
                self.byte(table.separator.is_some().into());
                table.separator.inspect(|&separator| _ = self.number(separator as usize));
            }
            Value::Error(error) => self.value(&error.details.clone().map_or(Value::Void, Value::from))?,
            _ => {}
        }
        Ok(())
    }

    fn origin(&mut self, block: &Series, source: &Rc<Source>) -> Written {
        self.source(source)?;
        let mut spans =
            (0..block.len()).map(|index| block.position(index).map(|it| it.span).unwrap_or_default());
        spans.try_fold(0, |last_end, span| self.span(span, last_end).map(|()| span.end)).map(drop)
    }

    fn source(&mut self, source: &Rc<Source>) -> Written {
        let address = Rc::as_ptr(source).addr();
        if let Some(&(number, _)) = self.sources.get(&address) {
            self.number(number);
            return Ok(());
        }
        self.charge.add(ENTRY_COST);
        self.sources.insert(address, (self.sources.len() + 1, source.clone()));
        self.number(NEW).text(&Text::from(&*source.name))?;
        self.out.counted(source.text.as_bytes())
    }

    fn span(&mut self, span: Span, last_end: u32) -> Written {
        self.integer(i64::from(span.start) - i64::from(last_end));
        self.number(span.end.saturating_sub(span.start) as usize).out.make_room(16)
    }
}

/// Whether a copy of another's value is as good as the value, because it never changes.
fn can_be_copied(value: &Value) -> bool {
    match value {
        Value::Function(_) | Value::Partial(_) => true,
        Value::Kind(kind) => kind.name.name() == Kind::ISOLATE && kind.spec.is_empty(),
        _ => false,
    }
}

/// What a value is that can be neither copied nor found.
fn foreign(value: &Value) -> String {
    let sort = sort(value).unwrap_or_default();
    match value {
        _ if value.store().is_some() => "a persistent context or a part of one".into(),
        Value::Native(_) | Value::Secret(_) => format!("a {sort}"),
        Value::Builtin(builtin) => {
            format!("the function `{}`, which its parent does not lead to", builtin.name)
        }
        _ => format!("a {sort} that was made outside, and that no path from its parent leads to"),
    }
}
