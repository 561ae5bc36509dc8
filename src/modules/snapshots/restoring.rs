//! Reading a whole snapshot, and then giving it to the tenant in one step that cannot fail.

use std::rc::Rc;

use super::RandomState;
use super::format::{BINDINGS, FORMAT, IS_OBSERVED, MAGIC, flags};
use super::reader::{Reader, WORD_COST};
use super::tenant::{Tenant, is_like_the_hosts};
use super::trail::Spot;
use crate::budget::{self, Charge};
use crate::context::strings::MAX_KEY;
use crate::eval::{Belongings, Machine, Outcome, Signal};
use crate::modules::codec::format::Bytes;
use crate::modules::codec::{Decode, Flaw, Read, require, sound};
use crate::value::trace::Traced;
use crate::value::{BindingFlags, Context, Kind, Map, Role, Series, Text, Value, Word};

/// What a method, a key or an observer takes in its table, at most.
const ENTRY_COST: usize = 64;
/// What the tenant's details and tables take when they are first made, at most.
const TABLES_COST: usize = 1024;

/// What a context has besides its words.
struct Head {
    flags: u8,
    doc: Option<Text>,
    kind: Option<Rc<Kind>>,
    parent: Option<Context>,
    observers: Vec<(Word, Series)>,
}

/// All that the tenant is about to get.
struct Restored {
    random: Option<RandomState>,
    head: Head,
    bindings: Vec<(Word, Value, BindingFlags)>,
    belongings: Belongings,
}

fn refusal(reason: &str) -> Signal {
    Signal::error(format!("cannot restore the snapshot: {reason}"))
}

/// Restores a snapshot in the current context. Gives what it has of the random numbers.
pub fn restore(m: &mut Machine, is_engines_own: bool, snapshot: &[u8]) -> Outcome<Option<RandomState>> {
    let tenant = Tenant::new(m, is_engines_own, refusal)?;
    require_empty(m, &tenant)?;
    let body = unwrap(snapshot)?;
    let restored = tenant.budget(m, tenant.account.clone()).during(|| {
        let mut reader = Reader::new(m, &tenant, body);
        reader.snapshot(&tenant).map_err(|flaw| {
            // The parts may lie on cycles, and the tenant must not pay for them until a collection.
            reader.trail.parts().for_each(clear);
            match flaw {
                Flaw::Unreadable => refusal("it is damaged: a value cannot be read"),
                Flaw::Damaged(how) => refusal(&format!("it is damaged: {how}")),
                Flaw::Lacking(what) => refusal(&reader.trail.tell(&what)),
                Flaw::Stopped(signal) => signal,
            }
        })
    })?;
    let random = restored.random.filter(|_| tenant.is_sandbox);
    restored.give(m, &tenant.context).map(|()| random)
}

fn require_empty(m: &Machine, tenant: &Tenant) -> Outcome<()> {
    let Belongings { methods, keys } = tenant.belongings(m);
    let method = methods.iter().find(|(_, name, method)| !is_like_the_hosts(name, method));
    let has = match (tenant.context.bindings().first(), method, keys.first()) {
        (Some((word, _)), ..) => format!("the word `{word:.80}`"),
        (_, Some((_, name, _)), _) => format!("the method `{name:.80}`"),
        (.., Some((key, _))) => format!("the string key `{key:.80}`"),
        _ if !tenant.has_given_parent() => "changed its parent".into(),
        _ => return Ok(()),
    };
    Err(refusal(&format!("the context must be empty, but it has {has}")))
}

/// What lies between the format's number and the checksum.
fn unwrap(snapshot: &[u8]) -> Outcome<Bytes<'_>> {
    let Some(mut rest) = snapshot.strip_prefix(MAGIC).map(Bytes) else {
        return Err(refusal("the bytes are not a snapshot, or their start is damaged"));
    };
    if let Some(format) = rest.number().filter(|&format| format != FORMAT) {
        let problem = format!("it has format {format}, and this release reads format {FORMAT}");
        return Err(refusal(&format!("{problem}; it is from a newer release, or damaged")));
    }
    match rest.0.split_last_chunk() {
        Some((body, checksum))
            if crc32fast::hash(&snapshot[..snapshot.len() - checksum.len()])
                == u32::from_le_bytes(*checksum) =>
        {
            Ok(Bytes(body))
        }
        _ => Err(refusal("it is damaged: its contents do not match their checksum")),
    }
}

fn clear(part: &Value) {
    match part {
        Value::Context(context) => context.clear(),
        Value::Ref(cell) => cell.clear(),
        Value::Lazy(lazy) => lazy.clear(),
        Value::Kind(kind) => kind.clear(),
        _ => {}
    }
}

impl Reader<'_> {
    fn snapshot(&mut self, tenant: &Tenant) -> Read<Restored> {
        let random = self.optional(|reader| sound(reader.bytes.number().zip(reader.bytes.number())))?;
        let words = self.words()?;
        let promised = Charge::reserved(words.len() * WORD_COST)?;
        let mut bindings = Vec::with_capacity(words.len());
        let head =
            self.contents(&words, |place, value, state| bindings.push((words[place].clone(), value, state)))?;
        require(head.flags == 0 || (head.flags == flags::HAS_GIVEN_PARENT && head.parent.is_none()))?;

        let belongings = Belongings { methods: self.several(Self::method)?, keys: self.several(Self::key)? };
        let entries = belongings.methods.len() + belongings.keys.len();
        if entries > 0 && !tenant.has_belongings {
            let what = "methods or string keys, which only a sandbox or the engine's context has";
            return Err(Flaw::Lacking(what.into()));
        }

        let mut links = Vec::new();
        while let Some(part) = self.trail.next_part() {
            self.part(&part, &mut links)?;
        }
        require(self.bytes.0.is_empty())?;
        let parent = if head.flags == 0 { &head.parent } else { &tenant.parent };
        require_no_loop(
            links.iter().map(|(context, parent)| (context, Some(parent))),
            &tenant.context,
            parent,
        )?;
        // No lookup has passed these contexts, so no cache needs to hear of it.
        for (context, parent) in links {
            parent.has_dependents.set(true);
            context.parent.replace(Some(parent));
        }

        promised.add(TABLES_COST + (entries + head.observers.len()) * ENTRY_COST);
        if !tenant.account.has_room(0) {
            budget::poll()?;
        }
        Ok(Restored { random, head, bindings, belongings })
    }

    fn method(&mut self) -> Read<(Word, Word, Value)> {
        let (kind, name) = (self.word()?, self.word()?);
        self.trail.spot = Spot::Method(kind.clone(), name.clone());
        let method = self.value()?;
        self.trail.spot = Spot::Elsewhere;
        Ok((kind, name, method))
    }

    fn key(&mut self) -> Read<(Text, Text)> {
        let (key, text) = (self.text()?, self.text()?);
        require(key.char_count() <= MAX_KEY).map(|()| (key, text))
    }

    /// Fills a part. A context's parent is left in `links`, until it is known that no chain is a loop.
    fn part(&mut self, part: &Value, links: &mut Vec<(Context, Context)>) -> Read<()> {
        match part {
            Value::Context(context) => {
                let words = context.layout().words().clone();
                let mut head = self.contents(&words, |place, value, state| {
                    context.bind(&context.slots()[place], value, state)
                })?;
                if head.flags != 0 {
                    self.trail.spot = Spot::Elsewhere;
                    require(head.flags == flags::IS_PURE_CALL).and_then(|()| self.require_pure_words())?;
                    context.role.set(Role::PureCall);
                }
                links.extend(head.parent.take().map(|parent| (context.clone(), parent)));
                head.give(context);
            }
            Value::Ref(cell) => self.contents_of_ref().map(|held| cell.edit(|blank| *blank = held))?,
            Value::Lazy(lazy) => self.optional(Self::value)?.into_iter().for_each(|it| lazy.set_result(it)),
            Value::Kind(kind) => {
                let converters = self.several(|reader| Ok((reader.word()?, reader.items()?)))?;
                let different: foldhash::HashSet<_> = converters.iter().map(|(from, _)| from).collect();
                require(different.len() == converters.len())?;
                kind.converters.replace(converters);
            }
            _ => sound(None)?,
        }
        Ok(())
    }

    /// Those of a context. `bind` gets each word's place, value and flags.
    fn contents(&mut self, words: &[Word], mut bind: impl FnMut(usize, Value, BindingFlags)) -> Read<Head> {
        let (flags, doc) = (sound(self.bytes.byte())?, self.optional(Self::text)?);
        let kind = match self.value()? {
            Value::Void => None,
            Value::Kind(kind) => Some(kind),
            _ => sound(None)?,
        };
        let parent = self.optional_context()?;
        for (place, word) in words.iter().enumerate() {
            let byte = sound(self.bytes.byte())?;
            let state = *sound(BINDINGS.get(usize::from(byte & !IS_OBSERVED)))?;
            self.trail.spot = Spot::Word(word.clone());
            let state = if byte & IS_OBSERVED == 0 { state } else { state.with(BindingFlags::OBSERVED) };
            bind(place, self.value()?, state);
        }
        let observers = self.several(|reader| {
            let word = reader.word()?;
            reader.trail.spot = Spot::Word(word.clone());
            Ok((word, reader.items()?))
        })?;
        self.trail.spot = Spot::Elsewhere;
        Ok(Head { flags, doc, kind, parent, observers })
    }
}

/// Follows each chain as it is going to be, and passes no context twice.
fn require_no_loop<'a>(
    links: impl Iterator<Item = (&'a Context, Option<&'a Context>)> + Clone,
    tenant: &'a Context,
    parent: &'a Option<Context>,
) -> Read<()> {
    let links = links.chain([(tenant, parent.as_ref())]);
    let planned: Map<_, _> = links.clone().map(|(context, parent)| (context.address(), parent)).collect();
    let mut walk_through = Map::default();
    for (walk, (start, _)) in links.enumerate() {
        let mut next = Some(start.clone());
        while let Some(context) = next {
            budget::work(1)?;
            match walk_through.insert(context.address(), walk) {
                Some(earlier) if earlier == walk => {
                    return Err(Flaw::Damaged("a context is its own ancestor"));
                }
                Some(_) => break,
                None => {}
            }
            next = planned.get(&context.address()).map_or_else(|| context.parent(), |parent| parent.cloned());
        }
    }
    Ok(())
}

impl Head {
    /// Gives a context all but the parent.
    fn give(self, context: &Context) {
        if self.doc.is_some()
            || self.kind.is_some()
            || !self.observers.is_empty()
            || context.details().is_some()
        {
            let mut details = context.details_mut();
            details.charge.add(self.observers.capacity() * size_of::<(Word, Series)>());
            (details.doc, details.kind, details.observers) = (self.doc, self.kind, self.observers);
        }
    }
}

impl Restored {
    fn give(mut self, m: &mut Machine, tenant: &Context) -> Outcome<()> {
        // With all the words in the layout first, the slots are made once.
        self.bindings.iter().for_each(|(word, ..)| _ = tenant.layout().find_or_add(word));
        self.bindings.into_iter().for_each(|(word, value, state)| tenant.define(&word, value, state));
        if self.head.flags != flags::HAS_GIVEN_PARENT {
            m.remember_given_parent(tenant);
            tenant.has_dependents.set(true);
            tenant.relink(self.head.parent.take());
        }
        self.head.give(tenant);
        let Belongings { methods, keys } = self.belongings;
        methods.into_iter().for_each(|(kind, name, method)| m.define_method(kind, name, method));
        // Their lengths have been checked, which is all that can be wrong with them.
        keys.into_iter().try_for_each(|(key, text)| m.set_key(key, text))
    }
}
