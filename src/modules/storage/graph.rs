//! The parts of a store, and which leads to which.
//!
//! Each part knows those that lead to it. So when a link goes, a search *backwards* from its target tells whether any
//! word still leads there, cycles or not, without a look at the rest of the store.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::{Rc, Weak};

use super::entry::Key;
use super::format::{Id, STORE};
use crate::budget::{self, Charge};
use crate::bug::bug;
use crate::value::trace::Tracer;
use crate::value::{Context, ContextData, Map, Value, Word};

const PART_COST: usize = 512;
const RECORD_COST: usize = 128;

/// What is known of an entry besides its state.
#[derive(Clone)]
pub struct Record {
    pub checksum: u32,
    /// The parts that it leads to, each once. The store is not among them.
    pub links: Rc<[Id]>,
    pub is_declared: bool,
    /// Its body, until that is committed.
    pub unwritten: Option<Rc<(Vec<u8>, Charge)>>,
}

impl Record {
    pub fn new(checksum: u32, mut links: Vec<Id>, is_declared: bool) -> Self {
        links.sort_unstable();
        links.dedup();
        Self { checksum, links: links.into(), is_declared, unwritten: None }
    }
}

#[derive(Default)]
struct Part {
    /// Void for the store, which holds the graph.
    value: Value,
    records: Map<Option<Word>, Record>,
    /// How many entries of each part lead here. The oldest come first, and are the likeliest to be near the store.
    referrers: BTreeMap<Id, usize>,
}

pub struct Graph {
    store: Weak<ContextData>,
    parts: Map<Id, Part>,
    by_address: Map<usize, Id>,
    pub last_part: Id,
    /// The sum of all checksums.
    pub digest: u32,
    records: usize,
    charge: Charge,
}

fn address_of(part: &Value) -> usize {
    part.part_address().unwrap_or_default()
}

impl Graph {
    pub fn new(store: &Context) -> Self {
        Self {
            store: store.downgrade(),
            parts: Map::from_iter([(STORE, Part::default())]),
            by_address: Map::from_iter([(store.address(), STORE)]),
            last_part: STORE,
            digest: 0,
            records: 0,
            charge: Charge::new(PART_COST),
        }
    }

    pub fn store(&self) -> Option<Context> {
        Context::upgrade(&self.store)
    }

    pub fn id_of(&self, part: &Value) -> Option<Id> {
        self.by_address.get(&address_of(part)).copied()
    }

    pub fn value(&self, id: Id) -> Option<Value> {
        if id == STORE { self.store().map(Value::from) } else { Some(self.parts.get(&id)?.value.clone()) }
    }

    /// The part of an entry that a transaction has changed. No part leaves before the transaction has ended.
    pub fn part_of(&self, key: &Key) -> Value {
        self.value(key.part).unwrap_or_else(|| bug!("a changed part has left its store").or(Value::Void))
    }

    pub fn record(&self, key: &Key) -> Option<&Record> {
        self.parts.get(&key.part)?.records.get(&key.word)
    }

    pub fn record_mut(&mut self, key: &Key) -> Option<&mut Record> {
        self.parts.get_mut(&key.part)?.records.get_mut(&key.word)
    }

    pub fn keys_of(&self, part: Id) -> impl Iterator<Item = Key> {
        let words = self.parts.get(&part).into_iter().flat_map(|part| part.records.keys());
        words.map(move |word| Key { part, word: word.clone() })
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.parts.keys().flat_map(|&part| self.keys_of(part))
    }

    /// The word of an entry, or else the nearest one that leads to its part. It is for a message, and may be slow.
    pub fn word_for(&self, key: &Key) -> Option<Word> {
        let mut key = key.clone();
        for _ in 0..self.parts.len() {
            if key.word.is_some() {
                break;
            }
            let (&part, _) = self.parts.get(&key.part)?.referrers.first_key_value()?;
            let holders =
                self.parts.get(&part)?.records.iter().filter(|(_, it)| it.links.contains(&key.part));
            key = Key {
                part,
                word: holders.filter_map(|(word, _)| word.clone()).min_by(|a, b| a.name().cmp(b.name())),
            };
        }
        key.word
    }

    /// Makes a value a part, with no entries yet.
    pub fn adopt(&mut self, id: Id, value: Value) {
        value.set_store(self.store().as_ref());
        self.by_address.insert(address_of(&value), id);
        self.parts.insert(id, Part { value, ..Part::default() });
        self.last_part = self.last_part.max(id);
    }

    /// Makes a part an ordinary value again.
    pub fn release(&mut self, id: Id) {
        for key in self.keys_of(id).collect::<Vec<_>>() {
            self.set_record(&key, None);
        }
        if let Some(Part { value, .. }) = self.parts.remove(&id) {
            self.by_address.remove(&address_of(&value));
            value.set_store(None);
        }
    }

    pub fn set_record(&mut self, key: &Key, record: Option<Record>) {
        let Some(part) = self.parts.get_mut(&key.part) else { return };
        let old = match record.clone() {
            Some(record) => part.records.insert(key.word.clone(), record),
            None => part.records.remove(&key.word),
        };
        for (record, step) in [(record, 1), (old, -1)] {
            let Some(Record { checksum, links, .. }) = record else { continue };
            self.digest = self.digest.wrapping_add(checksum.wrapping_mul(step as u32));
            self.records = self.records.saturating_add_signed(step);
            for target in links.iter() {
                let Some(Part { referrers, .. }) = self.parts.get_mut(target) else { continue };
                let count = referrers.entry(key.part).or_default();
                *count = count.saturating_add_signed(step);
                if *count == 0 {
                    referrers.remove(&key.part);
                }
            }
        }
        self.charge.resize(self.parts.len() * PART_COST + self.records * RECORD_COST);
    }

    /// The parts that no word leads to any more, given all that have lost a link.
    pub fn unreachable(&self, mut suspects: Vec<Id>) -> BTreeSet<Id> {
        let (mut dead, mut alive) = (BTreeSet::new(), BTreeSet::from([STORE]));
        while let Some(suspect) = suspects.pop() {
            if dead.contains(&suspect) || alive.contains(&suspect) {
                continue;
            }
            match self.search_back(suspect, &alive, &dead) {
                Ok(path) => alive.extend(path),
                Err(cut_off) => {
                    let records =
                        cut_off.iter().filter_map(|id| self.parts.get(id)).flat_map(|it| it.records.values());
                    suspects.extend(records.flat_map(|record| record.links.iter()));
                    dead.extend(cut_off);
                }
            }
        }
        dead
    }

    /// A path from a part back to one that is alive, or else the part and all that lead to it.
    fn search_back(
        &self,
        from: Id,
        alive: &BTreeSet<Id>,
        dead: &BTreeSet<Id>,
    ) -> Result<Vec<Id>, BTreeSet<Id>> {
        let step = |id| (id, self.parts.get(&id).into_iter().flat_map(|part| part.referrers.keys()));
        let (mut seen, mut path) = (BTreeSet::from([from]), vec![step(from)]);
        while let Some((_, referrers)) = path.last_mut() {
            budget::touch(RECORD_COST);
            match referrers.next() {
                Some(referrer) if alive.contains(referrer) => {
                    return Ok(path.iter().map(|(id, _)| *id).collect());
                }
                Some(&referrer) if !dead.contains(&referrer) && seen.insert(referrer) => {
                    path.push(step(referrer))
                }
                Some(_) => {}
                None => _ = path.pop(),
            }
        }
        Err(seen)
    }

    /// Whether one of these parts leads to a ref that contains itself, with no context on the way.
    pub fn has_ref_cycle(&self, starts: &[Id]) -> bool {
        let inner_refs = |id: Id| {
            let cell = self.parts.get(&id).filter(|part| matches!(part.value, Value::Ref(_)));
            cell.and_then(|cell| cell.records.get(&None)).map_or(&[][..], |head| &head.links)
        };
        let (mut is_open, mut path) = (Map::<Id, bool>::default(), vec![(STORE, starts.iter())]);
        while let Some((id, links)) = path.last_mut() {
            match links.next() {
                Some(&next) if inner_refs(next).is_empty() => {}
                Some(&next) => match is_open.get(&next) {
                    Some(true) => return true,
                    Some(false) => {}
                    None => {
                        is_open.insert(next, true);
                        path.push((next, inner_refs(next).iter()));
                    }
                },
                None => {
                    is_open.insert(*id, false);
                    path.pop();
                }
            }
        }
        false
    }

    pub fn trace(&self, tracer: &mut Tracer) {
        self.parts.values().for_each(|part| tracer.value(&part.value));
    }
}
