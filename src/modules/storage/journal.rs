//! What an open transaction has done: enough to undo it in memory, or to write it to the file.
//!
//! A change is encoded at once, since it must fail at once if it cannot be stored. But nothing reaches the file, and no
//! part leaves the store, before the outermost commit.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::encode::Encoder;
use super::entry::{self, Entry, Key};
use super::file::{Commit, Fault, File};
use super::format::{self, Id, STORE};
use super::graph::{Graph, Record};
use crate::budget::Charge;
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::modules::codec::{Obstacle, Output};
use crate::value::{Map, Series, Value, Word};

const BEFORE_COST: usize = 160;

/// An entry as the transaction found it.
struct Before {
    entry: Entry,
    record: Option<Record>,
    /// `unset!` removes them with their word.
    observers: Vec<(Word, Series)>,
    _charge: Charge,
}

#[derive(Default)]
pub struct Journal {
    before: Map<Key, Before>,
    adopted: Vec<Id>,
}

impl Journal {
    /// Notes the state of an entry, if this is its first change.
    pub fn remember(&mut self, m: &Machine, graph: &Graph, part: &Value, key: Key) {
        self.before.entry(key).or_insert_with_key(|key| {
            let mut observers = Vec::new();
            if let Value::Context(context) = part
                && let Some(details) = context.details()
            {
                observers
                    .extend(details.observers.iter().filter(|it| Some(&it.0) == key.word.as_ref()).cloned());
            }
            let entry = Entry::read(m, part, key.word.as_ref());
            let copied = if let Entry::Matrix(_, elements) = &entry { size_of_val(&**elements) } else { 0 };
            Before {
                entry,
                record: graph.record(key).cloned(),
                observers,
                _charge: Charge::new(BEFORE_COST + copied),
            }
        });
    }

    /// Encodes an entry that has changed, and those of all the parts that it brings into the store.
    pub fn record(&mut self, m: &Machine, graph: &mut Graph, changed: &Key) -> Outcome<()> {
        let first_new = self.adopted.len();
        self.encode(m, graph, changed).map_err(|obstacle| refusal(graph, changed, changed, obstacle))?;
        let mut next = first_new;
        while let Some(&part) = self.adopted.get(next) {
            let words = match graph.value(part) {
                Some(Value::Context(context)) => {
                    context.bindings().into_iter().map(|(word, _)| word).collect()
                }
                _ => Vec::new(),
            };
            for word in std::iter::once(None).chain(words.into_iter().map(Some)) {
                let key = Key { part, word };
                self.encode(m, graph, &key).map_err(|obstacle| refusal(graph, changed, &key, obstacle))?;
            }
            next += 1;
        }
        if graph.has_ref_cycle(&[changed.part]) || graph.has_ref_cycle(&self.adopted[first_new..]) {
            return Err(refusal(
                graph,
                changed,
                changed,
                Obstacle::Unstorable("a ref that contains itself".into()),
            ));
        }
        Ok(())
    }

    fn encode(&mut self, m: &Machine, graph: &mut Graph, key: &Key) -> Result<(), Obstacle> {
        let mut entry = Entry::read(m, &graph.part_of(key), key.word.as_ref());
        match &mut entry {
            Entry::Unbound => {
                graph.set_record(key, None);
                return Ok(());
            }
            Entry::Context { parent, .. } if key.part == STORE => *parent = None,
            _ => {}
        }
        let is_declared = graph.record(key).is_none_or(|record| record.is_declared);
        let mut encoder = Encoder::new(m, graph, &mut self.adopted);
        encoder.entry(&entry)?;
        let Encoder { out: Output { bytes: out, charge }, links, .. } = encoder;
        let record = Record::new(format::checksum(key.part, &key.name(), &out), links, is_declared);
        graph.set_record(key, Some(Record { unwritten: Some(Rc::new((out, charge))), ..record }));
        Ok(())
    }

    /// Takes over what an inner transaction has done.
    pub fn absorb(&mut self, inner: Self) {
        inner.before.into_iter().for_each(|(key, before)| _ = self.before.entry(key).or_insert(before));
        self.adopted.extend(inner.adopted);
    }

    /// Exchanges each entry that has changed with what it was before. A second call takes that back.
    pub fn swap_with_memory(&mut self, m: &mut Machine, graph: &Graph) {
        let mut entries = Vec::with_capacity(self.before.len());
        for (key, before) in &mut self.before {
            let part = graph.part_of(key);
            let now = Entry::read(m, &part, key.word.as_ref());
            entries.push((part, key.word.clone(), std::mem::replace(&mut before.entry, now)));
        }
        crate::budget::touch(entries.len() * BEFORE_COST);
        entry::place(m, entries);
    }

    pub fn undo(self, m: &mut Machine, graph: &mut Graph) {
        let mut entries = Vec::new();
        for (key, Before { entry, record, observers, .. }) in self.before {
            let part = graph.part_of(&key);
            if let (Value::Context(context), Some(word)) = (&part, &key.word) {
                context.forget_observers(word);
                context.details_mut().observers.extend(observers);
            }
            graph.set_record(&key, record);
            entries.push((part, key.word, entry));
        }
        self.adopted.into_iter().for_each(|part| graph.release(part));
        entry::place(m, entries);
    }

    /// Commits it all as the revision after `seen`, unless it has changed nothing. Gives the revision that the file has.
    pub fn write(&self, graph: &mut Graph, file: &File, seen: i64) -> Result<i64, Fault> {
        let dead = graph.unreachable(self.suspects(graph));
        let mut keys: foldhash::HashSet<_> = self.before.keys().cloned().collect();
        keys.extend(self.adopted.iter().chain(&dead).flat_map(|&part| graph.keys_of(part)));
        let (mut entries, mut digest) = (Vec::new(), graph.digest);
        for key in &keys {
            match graph.record(key) {
                Some(record) if dead.contains(&key.part) => {
                    digest = digest.wrapping_sub(record.checksum);
                    entries.push((key.clone(), None));
                }
                Some(record) => {
                    entries.extend(record.unwritten.as_ref().map(|body| (key.clone(), Some(&*body.0))))
                }
                None if self.before.get(key).is_some_and(|it| it.record.is_some()) => {
                    entries.push((key.clone(), None))
                }
                None => {}
            }
        }
        if entries.is_empty() {
            return Ok(seen);
        }
        // In the order of the index, which keeps a large commit on few pages.
        entries.sort_unstable_by(|(a, _), (b, _)| {
            (a.part, a.word.as_ref().map(Word::name)).cmp(&(b.part, b.word.as_ref().map(Word::name)))
        });
        let revision = seen.checked_add(1).ok_or(Fault::Damaged("its revision is too high"))?;
        file.commit(&entries, Commit { revision, last_part: graph.last_part, digest })?;
        keys.iter().for_each(|key| _ = graph.record_mut(key).map(|record| record.unwritten.take()));
        dead.into_iter().for_each(|part| graph.release(part));
        Ok(revision)
    }

    /// The parts that may have lost their last link.
    fn suspects(&self, graph: &Graph) -> Vec<Id> {
        let mut suspects = BTreeSet::from_iter(self.adopted.iter().copied());
        for (key, before) in &self.before {
            let now = graph.record(key).map_or(&[][..], |record| &record.links);
            let old = before.record.iter().flat_map(|record| record.links.iter());
            suspects.extend(old.filter(|link| now.binary_search(link).is_err()));
        }
        suspects.into_iter().rev().collect()
    }
}

/// The failure of a change, because of what the entry `at` holds.
fn refusal(graph: &Graph, changed: &Key, at: &Key, obstacle: Obstacle) -> Signal {
    let what = match obstacle {
        Obstacle::Unstorable(what) => what,
        Obstacle::Refused(refusal) => return refusal.into(),
    };
    let subject = match graph.word_for(changed) {
        Some(word) => format!("`{word}`"),
        None => "the change".into(),
    };
    match &at.word {
        Some(word) if at != changed => {
            failure!("cannot store {subject}: it leads to a context whose word `{word}` holds {what}").with_help(
                "a context is stored with its parents, and a closure with its context; a dict takes nothing along",
            )
        }
        _ => failure!("cannot store {subject}: it would hold {what}"),
    }
}
