//! Taking what a file has into memory: all of it at first, and then what other openings have committed.

use super::decode::{self, Decoder};
use super::entry::{self, Entry, Key};
use super::file::{Fault, News};
use super::format::{self, STORE, head};
use super::graph::{Graph, Record};
use crate::eval::Machine;
use crate::modules::codec::format::Bytes;
use crate::modules::codec::sound;
use crate::value::{Array, Context, Map, Owner, Ref, Series, Value};

/// An empty part, of the type that its head tells. Entries can then refer to it, in any order.
fn blank_part(body: &[u8], owner: Owner) -> Result<Value, Fault> {
    let mut bytes = Bytes(body);
    Ok(match bytes.byte() {
        Some(head::CONTEXT) => Context::new(None, owner).into(),
        Some(head::REF) => Value::Ref(Ref::new(Series::default().into(), owner)),
        Some(head::MATRIX) => Array::new(decode::shape(&mut bytes)?, [])?.into(),
        _ => sound(None)?,
    })
}

/// Everything is checked and decoded first, so that a failure or a limit leaves memory as it was.
pub fn apply(m: &mut Machine, graph: &mut Graph, store: &Context, mut news: News) -> Result<(), Fault> {
    if news.is_whole {
        let present: foldhash::HashSet<_> = news.entries.iter().map(|(key, _)| key.clone()).collect();
        news.entries.extend(graph.keys().filter(|key| !present.contains(key)).map(|key| (key, None)));
    }
    let checksum = |(key, body): &(Key, Option<Vec<u8>>)| {
        body.as_ref().map_or(0, |body| format::checksum(key.part, &key.name(), body))
    };
    let checksums: Vec<_> = news.entries.iter().map(checksum).collect();
    let digest = news.entries.iter().zip(&checksums).fold(graph.digest, |digest, ((key, _), &new)| {
        digest.wrapping_add(new).wrapping_sub(graph.record(key).map_or(0, |old| old.checksum))
    });
    if digest != news.latest.digest {
        return Err(Fault::Damaged("its contents do not match their checksum"));
    }

    let owner = store.owner().marked(false);
    // None for a part that has left the file.
    let mut parts = Map::default();
    for (key, body) in news.entries.iter().filter(|(key, _)| key.word.is_none() && key.part != STORE) {
        match body {
            None => _ = parts.insert(key.part, None),
            Some(_) if !(STORE..=news.latest.last_part).contains(&key.part) => sound(None)?,
            Some(body) if graph.value(key.part).is_none() => {
                _ = parts.insert(key.part, Some(blank_part(body, owner)?))
            }
            Some(_) => {}
        }
    }

    let find = |id| parts.get(&id).cloned().unwrap_or_else(|| graph.value(id));
    let parent_of_store = m.own_parent(store);
    let outside = parent_of_store.as_ref().unwrap_or(m.root());
    let (mut entries, mut records) = (Vec::new(), Vec::new());
    for ((key, body), checksum) in news.entries.iter().zip(checksums) {
        let Some(body) = body else {
            // A part that leaves the file keeps its words.
            let holder = find(key.part).filter(|_| key.word.is_some());
            entries.extend(holder.map(|holder| (holder, key.word.clone(), Entry::Unbound)));
            records.push((key, None));
            continue;
        };
        let mut decoder =
            Decoder { m, owner, outside, parts: &find, bytes: Bytes(body), links: Vec::new(), depth: 0 };
        let mut entry = decoder.entry(key.word.is_some())?;
        if let (STORE, Entry::Context { parent, is_pure_call, .. }) = (key.part, &mut entry) {
            (*parent, *is_pure_call) = (parent_of_store.clone(), false);
        }
        let part = sound(find(key.part).filter(|part| entry.fits(part, key.word.as_ref())))?;
        let is_declared = graph.record(key).is_some_and(|record| record.is_declared);
        entries.push((part, key.word.clone(), entry));
        records.push((key, Some(Record::new(checksum, decoder.links, is_declared))));
    }

    for (part, word, entry) in &entries {
        if let (Value::Context(context), Some(word), Entry::Unbound) = (part, word, entry) {
            context.forget_observers(word);
        }
    }
    let (gone, new): (Vec<_>, Vec<_>) = parts.into_iter().partition(|(_, part)| part.is_none());
    new.into_iter().for_each(|(id, part)| graph.adopt(id, part.unwrap_or_default()));
    records.into_iter().for_each(|(key, record)| graph.set_record(key, record));
    gone.into_iter().for_each(|(id, _)| graph.release(id));
    graph.last_part = graph.last_part.max(news.latest.last_part);
    if entry::place(m, entries) { Ok(()) } else { Err(Fault::Damaged("a context is its own ancestor")) }
}
