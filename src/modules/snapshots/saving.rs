//! Writing a whole snapshot: the tenant, its methods and keys, and then the contents of every part that these lead to.

use super::RandomState;
use super::format::{BINDINGS, FORMAT, IS_OBSERVED, MAGIC, flags};
use super::tenant::{Tenant, is_like_the_hosts};
use super::trail::Spot;
use super::writer::Writer;
use crate::budget::{Account, Limits};
use crate::eval::{Belongings, Machine, Outcome, Signal};
use crate::modules::codec::format::put_number;
use crate::modules::codec::{Encode, Obstacle, Written};
use crate::value::{BindingFlags, Context, Role, Value};

/// What writing may take on top of twice the tenant's limit on memory.
const SPARE_MEMORY: usize = 16 << 20;

fn refusal(reason: &str) -> Signal {
    Signal::error(format!("cannot take a snapshot: {reason}"))
}

/// The snapshot of the current context.
pub fn save(m: &Machine, is_engines_own: bool, random: Option<RandomState>) -> Outcome<Vec<u8>> {
    let tenant = Tenant::new(m, is_engines_own, refusal)?;
    // A child has only the stream of the sandbox that it lies in.
    let (belongings, random) = (tenant.belongings(m), random.filter(|_| tenant.is_sandbox));
    // The tenant does not pay, since a full one must be able to move too. But its limit bounds what it makes the host take.
    let memory = tenant.account.limits().memory.map(|it| it.saturating_mul(2).saturating_add(SPARE_MEMORY));
    let scratch = Account::new(Limits { memory, ..Limits::default() }, |_| ());
    tenant.budget(m, scratch).during(|| {
        let mut writer = Writer::new(m, &tenant);
        match writer.snapshot(&tenant, belongings, random) {
            Ok(()) => Ok(writer.out.bytes),
            Err(Obstacle::Unstorable(what)) => Err(refusal(&writer.trail.tell(&what))),
            Err(Obstacle::Refused(limit)) => Err(limit.into()),
        }
    })
}

impl Writer<'_> {
    fn snapshot(&mut self, tenant: &Tenant, belongings: Belongings, random: Option<RandomState>) -> Written {
        self.out.make_room(1024)?;
        self.out.bytes.extend(MAGIC);
        put_number(&mut self.out.bytes, FORMAT);
        self.byte(random.is_some().into());
        random.into_iter().flat_map(<[u64; 2]>::from).for_each(|it| put_number(&mut self.out.bytes, it));

        let context = &tenant.context;
        self.words_of(context)?;
        if tenant.has_given_parent() {
            self.contents(context, flags::HAS_GIVEN_PARENT, None)?;
        } else {
            self.contents(context, 0, context.parent())?;
        }
        self.belongings(belongings)?;
        while let Some(part) = self.trail.next_part() {
            self.part(&part)?;
        }
        let checksum = crc32fast::hash(&self.out.bytes);
        self.out.make_room(size_of_val(&checksum)).map(|()| self.out.bytes.extend(checksum.to_le_bytes()))
    }

    fn belongings(&mut self, Belongings { methods, keys }: Belongings) -> Written {
        let mut kept = Vec::new();
        for (kind, name, method) in methods {
            // The host's own methods are for the next host to register. A script can only have used what it can reach.
            if !is_like_the_hosts(&name, &method) || self.outside.leads_to(&method)? {
                kept.push((kind, name, method));
            }
        }
        self.number(kept.len());
        for (kind, name, method) in kept {
            self.text(kind.text()).and_then(|()| self.text(name.text()))?;
            self.trail.spot = Spot::Method(kind, name);
            self.value(&method)?;
        }
        self.trail.spot = Spot::Elsewhere;
        self.number(keys.len());
        keys.iter().try_for_each(|(key, text)| self.text(key).and_then(|()| self.text(text)))
    }

    fn part(&mut self, part: &Value) -> Written {
        match part {
            Value::Context(context) if context.role.get() == Role::PureCall => {
                self.require_pure_words()?;
                self.contents(context, flags::IS_PURE_CALL, context.parent.borrow().clone())
            }
            Value::Context(context) => self.contents(context, 0, context.parent.borrow().clone()),
            Value::Lazy(lazy) => {
                let result = lazy.result();
                self.byte(result.is_some().into());
                result.map_or(Ok(()), |result| self.value(&result))
            }
            Value::Kind(kind) => {
                let converters = kind.converters.borrow().clone();
                self.number(converters.len());
                converters
                    .iter()
                    .try_for_each(|(from, rules)| self.text(from.text()).and_then(|()| self.items(rules)))
            }
            cell => self.value(&cell.clone().into_plain()),
        }
    }

    fn contents(&mut self, context: &Context, flags: u8, parent: Option<Context>) -> Written {
        self.byte(flags).optional_text(context.doc().as_ref())?;
        self.value(&context.kind().map_or(Value::Void, Value::Kind))?;
        self.optional_context(parent.as_ref())?;
        for (word, slot) in context.bindings() {
            let state = slot.state.get();
            let binding = BINDINGS.iter().rposition(|&binding| state.has(binding)).unwrap_or_default() as u8;
            self.trail.spot = Spot::Word(word);
            self.byte(binding | (u8::from(state.has(BindingFlags::OBSERVED)) * IS_OBSERVED))
                .value(&slot.get())?;
        }
        let observers = context.details().map(|details| details.observers.clone()).unwrap_or_default();
        self.number(observers.len());
        observers.into_iter().try_for_each(|(word, block)| {
            self.text(word.text())?;
            self.trail.spot = Spot::Word(word);
            self.trail.depth += 1;
            self.items(&block).map(|()| self.trail.depth -= 1)
        })
    }
}
