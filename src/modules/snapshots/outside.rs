//! What a tenant can reach from its parent, and by which path.
//!
//! This is what keeps made-up bytes inside the sandbox: a snapshot can name only what is found here, and each step is one
//! that a script can take. So none leads to the context of a closure, past a pure call, or out of an isolated context.

use std::fmt;
use std::rc::Rc;

use super::format::sort;
use super::tenant::Tenant;
use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome};
use crate::modules::codec::BuiltInName;
use crate::value::{BuiltinAccess, Context, Map, Role, Series, Text, Value, Word};

/// What is refused where [`Outside::may_enter`] says no.
pub const BELOW_HIDDEN: &str = "code or a context below a context whose ancestors are hidden from the tenant";

#[derive(Clone)]
pub enum Step {
    Up,
    Word(Word),
    Key(Text),
    Item(usize),
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Up => f.write_str("@"),
            Self::Word(word) => write!(f, "{word:.80}"),
            Self::Key(key) => write!(f, "{key:.80}"),
            Self::Item(place) => write!(f, "{place}"),
        }
    }
}

/// Identifies a value that lies on the heap, for as long as it lives. Strings and words go by their text.
pub fn identity(value: &Value) -> Option<usize> {
    Some(match value {
        Value::Token(token) => Rc::as_ptr(token).addr(),
        Value::Path(path) => Rc::as_ptr(path).addr(),
        Value::Flag(flag) => Rc::as_ptr(flag).addr(),
        Value::Uri(uri) => Rc::as_ptr(uri).addr(),
        Value::Time(time) => Rc::as_ptr(time).addr(),
        // A date may share its time. Addresses are even.
        Value::Date(time) => Rc::as_ptr(time).addr() | 1,
        Value::Complex(complex) => Rc::as_ptr(complex).addr(),
        Value::Array(array) => Rc::as_ptr(array).addr(),
        Value::Native(native) => Rc::as_ptr(native).addr(),
        Value::Builtin(builtin) => Rc::as_ptr(builtin).addr(),
        Value::Bytes(bytes) => bytes.as_ptr().addr(),
        Value::Secret(text) => text.as_ptr().addr(),
        other => return other.address(),
    })
}

fn items_of(value: &Value) -> Option<&Series> {
    match value {
        Value::Block(items) | Value::List(items) => Some(items),
        Value::Table(table) => Some(&table.cells),
        Value::Row(row) => Some(&row.cells),
        _ => None,
    }
}

struct Node {
    value: Value,
    /// The node from which it was reached, and how. None for the parent itself.
    from: Option<(usize, Step)>,
    /// Whether it is the parent or lies above that.
    is_on_chain: bool,
}

/// A search by breadth, which goes only as far as it must. Most snapshots need none.
pub struct Outside<'a> {
    m: &'a Machine<'a>,
    tenant: &'a Tenant,
    nodes: Vec<Node>,
    places: Map<usize, usize>,
    /// How many nodes have been looked into.
    searched: usize,
    has_met_pure_context: bool,
}

impl<'a> Outside<'a> {
    pub fn new(m: &'a Machine<'a>, tenant: &'a Tenant) -> Self {
        Self {
            m,
            tenant,
            nodes: Vec::new(),
            places: Map::default(),
            searched: 0,
            has_met_pure_context: false,
        }
    }

    fn access(&self) -> BuiltinAccess {
        self.tenant.parent.as_ref().map_or(BuiltinAccess::Nothing, Context::access)
    }

    /// Whether a script can get the parent of a context: by `@`, or by a `parent\of` that it sees here or there.
    fn may_climb(&self, context: &Context, is_on_chain: bool) -> bool {
        context.role.get() != Role::PureCall
            && (is_on_chain || self.access() == BuiltinAccess::All || context.access() == BuiltinAccess::All)
    }

    pub fn leads_to(&mut self, value: &Value) -> Result<bool, Refusal> {
        Ok(self.search(value)?.is_some())
    }

    /// Whether the tenant can get what a built-in's name has led to.
    pub fn offers(&mut self, name: &BuiltInName, value: &Value) -> Result<bool, Refusal> {
        let is_pure = |m: &Machine| name.find_in(m.pure_root()).is_some_and(|it| it.is_identical(value));
        Ok(self.access() == BuiltinAccess::All
            || (is_pure(self.m) && self.offers_pure_words()?)
            || self.leads_to(value)?
            || self.leads_to(&self.m.root().clone().into())?)
    }

    /// Whether the tenant can get at all the pure words, as it could with a pure function or the call of one.
    pub fn offers_pure_words(&mut self) -> Result<bool, Refusal> {
        if self.access() != BuiltinAccess::Nothing {
            return Ok(true);
        }
        let (root, name) = (self.m.root(), Word::new);
        let ways = [
            self.m.pure_root().get(&name("pfn")),
            root.get(&name("context\\pure")),
            Some(root.clone().into()),
        ];
        for way in ways.iter().flatten() {
            if self.leads_to(way)? {
                return Ok(true);
            }
        }
        Ok(self.has_met_pure_context)
    }

    /// Whether code may run in a context or below it. From there `@` climbs the whole chain, also to words that others hide.
    /// The built-in words and the pure ones have ways to do that anyway.
    pub fn may_enter(&mut self, context: &Context) -> Result<bool, Refusal> {
        if context.owner() == self.tenant.context.owner()
            || self.access() != BuiltinAccess::Nothing
            || context.access() != BuiltinAccess::Nothing
        {
            return Ok(true);
        }
        for above in context.chain().skip(1) {
            if !self.leads_to(&above.into())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn path_to(&mut self, value: &Value) -> Result<Option<Vec<Step>>, Refusal> {
        let Some(mut place) = self.search(value)? else { return Ok(None) };
        let mut steps = Vec::new();
        while let Some((from, step)) = &self.nodes[place].from {
            budget::work(1)?;
            let reached = &self.nodes[std::mem::replace(&mut place, *from)].value;
            // A lookup climbs by itself, and finds the word again in a chain of any length.
            while let (Step::Word(word), Some((below, Step::Up))) = (step, &self.nodes[place].from)
                && let Value::Context(context) = &self.nodes[*below].value
                && context.lookup(word).is_some_and(|found| identity(&found) == identity(reached))
            {
                place = *below;
            }
            steps.push(step.clone());
        }
        steps.reverse();
        Ok(Some(steps))
    }

    /// What some steps lead to.
    pub fn follow(&self, steps: &[Step]) -> Outcome<Option<Value>> {
        let (mut reached, mut is_on_chain) = (self.tenant.parent.clone().map(Value::from), true);
        for step in steps {
            budget::work(1)?;
            let Some(value) = reached else { break };
            reached = match (value.into_plain(), step) {
                (Value::Context(context), Step::Up) if self.may_climb(&context, is_on_chain) => {
                    context.parent().map(Value::from)
                }
                (Value::Context(context), Step::Word(word)) => match self.m.lookup_from(&context, word) {
                    None => self.m.library.lookup_loading(&context, word)?,
                    found => found,
                },
                (Value::Dict(dict), Step::Key(key)) => dict.get(key).cloned(),
                (other, Step::Item(place)) => items_of(&other).and_then(|items| items.item(*place)),
                _ => None,
            };
            is_on_chain &= matches!(step, Step::Up);
        }
        // A root goes by its name. Steps that end there were meant for a longer chain.
        Ok(reached.filter(|value| !matches!(value, Value::Context(it) if it.role.get().is_root())))
    }

    fn search(&mut self, value: &Value) -> Result<Option<usize>, Refusal> {
        let (Some(wanted), Some(parent)) = (identity(value), &self.tenant.parent) else { return Ok(None) };
        if self.nodes.is_empty() {
            self.meet(parent.clone().into(), None)?;
        }
        while !self.places.contains_key(&wanted) && self.searched < self.nodes.len() {
            self.searched += 1;
            self.look_into(self.searched - 1)?;
        }
        Ok(self.places.get(&wanted).copied())
    }

    fn look_into(&mut self, place: usize) -> Result<(), Refusal> {
        match self.nodes[place].value.clone().into_plain() {
            Value::Context(context) => self.look_into_context(&context, place),
            Value::Dict(dict) => dict
                .iter()
                .try_for_each(|(key, item)| self.meet(item.clone(), Some((place, Step::Key(key.clone()))))),
            other => {
                // A loaded block holds only literals.
                let items = items_of(&other).filter(|items| items.position(0).is_none());
                let mut items = items.into_iter().flat_map(|items| items.iter().enumerate());
                items.try_for_each(|(index, item)| self.meet(item.clone(), Some((place, Step::Item(index)))))
            }
        }
    }

    fn look_into_context(&mut self, context: &Context, place: usize) -> Result<(), Refusal> {
        self.has_met_pure_context |= context.access() == BuiltinAccess::Pure;
        let may_climb = self.may_climb(context, self.nodes[place].is_on_chain);
        if let Some(parent) = context.parent().filter(|_| may_climb) {
            self.meet(parent.into(), Some((place, Step::Up)))?;
        }
        let entries = match context.role.get().is_root() {
            true => bound_so_far(context),
            false if may_climb => context.entries(),
            false => context.visible(),
        };
        entries.into_iter().try_for_each(|(word, value)| self.meet(value, Some((place, Step::Word(word)))))
    }

    fn meet(&mut self, value: Value, from: Option<(usize, Step)>) -> Result<(), Refusal> {
        budget::work(1)?;
        let is_tenant = matches!(&value, Value::Context(context) if context.is_same(&self.tenant.context));
        let is_of_interest = || !is_tenant && (value.address().is_some() || sort(&value).is_some());
        if let Some(identity) =
            identity(&value).filter(|it| !self.places.contains_key(it) && is_of_interest())
        {
            let is_on_chain = from
                .as_ref()
                .is_none_or(|(below, step)| matches!(step, Step::Up) && self.nodes[*below].is_on_chain);
            self.places.insert(identity, self.nodes.len());
            self.nodes.push(Node { value, from, is_on_chain });
        }
        Ok(())
    }
}

/// The words of a root, without making the built-ins that nobody has asked for. They are sorted, since the order in which
/// they were asked for must not show in a snapshot.
fn bound_so_far(root: &Context) -> Vec<(Word, Value)> {
    let words = root.layout().words().clone();
    let bound = words.into_iter().zip(root.slots()).filter(|(_, slot)| slot.is_bound());
    let mut entries: Vec<_> = bound.map(|(word, slot)| (word, slot.get())).collect();
    entries.sort_unstable_by(|a, b| a.0.name().cmp(b.0.name()));
    entries
}
