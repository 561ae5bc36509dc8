//! Dicts: persistent maps from strings to values, in insertion order.
//!
//! Most dicts are small records, which are a plain vector searched from the front. A large one has an `im`
//! hash map for an index, so a changed copy shares nearly everything with its original.

use std::rc::Rc;

use super::trace::{Mark, Traced, Tracer};
use super::trie::{Entry, Trie, WIDTH};
use super::{Text, Value};
use crate::budget::{self, Account, Charge};

/// The most entries that are searched without an index.
const SMALL: usize = 12;
/// What a changed copy of an index holds on its own, roughly.
const INDEX_PATH_COST: usize = 2048;

type Index = im::GenericHashMap<Text, u32, foldhash::fast::RandomState, im::shared_ptr::RcK>;

#[derive(Clone, Default)]
pub struct Dict(Rc<DictData>);

struct DictData {
    small: Vec<Entry>,
    large: Option<Box<Large>>,
    mark: Mark,
    charge: Charge,
}

#[derive(Clone)]
struct Large {
    entries: Trie,
    index: Index,
    _charge: Charge,
}

impl Dict {
    pub fn with_capacity(count: usize) -> Self {
        Self(Rc::new(DictData::new(Vec::with_capacity(count.min(SMALL)), None)))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.large.as_ref().map_or(self.0.small.len(), |large| large.entries.len())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<&Value> {
        budget::touch(key.len());
        let entry = match &self.0.large {
            None => self.0.small.iter().find(|(name, _)| name.as_str() == key),
            Some(large) => large.entries.get(*large.index.get(key)? as usize),
        };
        entry.map(|(_, value)| value)
    }

    /// Sets a key, which keeps its place if it has one. Other holders of the dict see nothing.
    pub fn insert(&mut self, key: Text, value: Value) {
        budget::touch(key.len());
        let data = Rc::make_mut(&mut self.0);
        if let Some(large) = &mut data.large {
            large.insert(key, value);
        } else if let Some((_, old)) = data.small.iter_mut().find(|(name, _)| *name == key) {
            *old = value;
        } else if data.small.len() < SMALL {
            let must_grow = data.small.len() == data.small.capacity();
            data.small.push((key, value));
            if must_grow {
                data.charge.resize(size_of_dict(&data.small));
            }
        } else {
            let mut large = Large {
                entries: Trie::default(),
                index: Index::default(),
                _charge: Charge::new(INDEX_PATH_COST),
            };
            data.small.drain(..).chain([(key, value)]).for_each(|(key, value)| large.insert(key, value));
            data.large = Some(Box::new(large));
        }
    }

    /// Gives the keys new values, in order, without looking any of them up.
    pub fn replace_values(&mut self, values: impl Iterator<Item = Value>) {
        let data = Rc::make_mut(&mut self.0);
        match &mut data.large {
            Some(large) => {
                (0..large.entries.len()).zip(values).for_each(|(at, value)| large.entries.set(at, value))
            }
            None => data.small.iter_mut().zip(values).for_each(|(entry, value)| entry.1 = value),
        }
    }

    /// The entries in order.
    pub fn iter(&self) -> impl Iterator<Item = (&Text, &Value)> {
        self.runs().flatten().map(|(key, value)| (key, value))
    }

    /// The entries that are not physically shared with `other`: all that a comparison needs to look at.
    pub fn iter_unshared<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a Text, &'a Value)> {
        let leaves = match (&self.0.large, &other.0.large) {
            (Some(own), Some(theirs)) => own.entries.leaves_unshared(&theirs.entries),
            _ => self.runs().collect(),
        };
        leaves.into_iter().flatten().map(|(key, value)| (key, value))
    }

    fn runs(&self) -> impl Iterator<Item = &[Entry]> {
        (0..self.len()).step_by(WIDTH).map(|start| match &self.0.large {
            Some(large) => large.entries.leaf(start),
            None => &self.0.small,
        })
    }

    /// Identifies the storage, for as long as it lives.
    pub fn address(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    pub fn holders(&self) -> usize {
        Rc::strong_count(&self.0)
    }

    pub(super) fn charge(&self) -> &Charge {
        &self.0.charge
    }

    /// Moves what has no account yet, apart from the keys and values, to the one that is paying.
    pub(super) fn adopt_storage(&self) {
        self.0.large.as_ref().inspect(|large| large.entries.adopt());
    }

    pub(super) fn trace_into(&self, tracer: &mut Tracer) {
        tracer.edge(&self.0);
    }
}

impl Large {
    fn insert(&mut self, key: Text, value: Value) {
        if let Some(&index) = self.index.get(&key) {
            return self.entries.set(index as usize, value);
        }
        self.index.insert(key.clone(), self.entries.len() as u32);
        self.entries.push((key, value));
    }
}

impl FromIterator<(Text, Value)> for Dict {
    fn from_iter<I: IntoIterator<Item = (Text, Value)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut dict = Self::with_capacity(entries.size_hint().0);
        entries.for_each(|(key, value)| dict.insert(key, value));
        dict
    }
}

fn size_of_dict(small: &Vec<Entry>) -> usize {
    budget::footprint::<DictData>() + small.capacity() * size_of::<Entry>()
}

impl DictData {
    fn new(small: Vec<Entry>, large: Option<Box<Large>>) -> Self {
        Self { charge: Charge::new(size_of_dict(&small)), small, large, mark: Mark::default() }
    }
}

impl Default for DictData {
    fn default() -> Self {
        Self::new(Vec::new(), None)
    }
}

impl Clone for DictData {
    fn clone(&self) -> Self {
        Self::new(self.small.clone(), self.large.clone())
    }
}

impl Traced for DictData {
    fn payer(&self) -> Option<Account> {
        self.charge.account()
    }

    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.small.iter().for_each(|(_, value)| tracer.value(value));
        self.large.as_ref().inspect(|large| large.entries.trace_into(tracer));
    }
}

impl Drop for DictData {
    fn drop(&mut self) {
        budget::release(std::mem::take(&mut self.small));
    }
}
