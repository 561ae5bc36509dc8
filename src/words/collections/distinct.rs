//! A hash set of values under `=`, for sets, groups and joins.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::budget::{self, Charge, Refusal};
use crate::value::{Decimal, Items, Value};

/// What one key adds to the table, which is between half full and full, and copied when it grows.
const ENTRY_COST: usize = 32;
/// Collections nested deeper than this add only their length to a hash.
const HASHED_LEVELS: usize = 5;
/// From here on, neighbouring decimals are further apart than `=` tolerates.
const EXACT_FROM: f64 = 1024.0;
/// Smaller decimals are rounded to a grid this fine before they are hashed.
const GRID: f64 = (1u64 << 34) as f64;

/// Numbers the different keys in order of first appearance. A key is a fixed number of values.
pub struct Distinct {
    width: usize,
    keys: Items,
    /// Half of each key's hash, and its number.
    table: HashTable<(u32, u32)>,
    /// The keys with a decimal so near to a line of the grid that an equal one may be rounded the other way.
    borderline: Vec<u32>,
    seed: RandomState,
    charge: Charge,
}

impl Distinct {
    /// How many keys [`Self::add_all`] and [`Self::find_all`] should be given at once.
    pub const BATCH: usize = 128;

    pub fn new(width: usize) -> Self {
        let (keys, table, borderline, seed, charge) = Default::default();
        Self { width, keys, table, borderline, seed, charge }
    }

    /// The different ones among single values.
    pub fn of<'a>(values: impl IntoIterator<Item = &'a Value>) -> Result<Self, Refusal> {
        let mut set = Self::new(1);
        values.into_iter().try_for_each(|value| set.add(std::slice::from_ref(value)).map(drop))?;
        Ok(set)
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn key(&self, number: usize) -> &[Value] {
        self.keys.get(number * self.width..(number + 1) * self.width).unwrap_or_default()
    }

    pub fn into_keys(self) -> Items {
        self.keys
    }

    pub fn contains(&self, value: &Value) -> Result<bool, Refusal> {
        Ok(self.find(std::slice::from_ref(value))?.is_some())
    }

    pub fn find(&self, key: &[Value]) -> Result<Option<usize>, Refusal> {
        self.search(key, self.digest(key)?)
    }

    /// The key's number, which for a new one is the length before the call.
    pub fn add(&mut self, key: &[Value]) -> Result<usize, Refusal> {
        self.add_digested(key, self.digest(key)?)
    }

    /// As [`Self::find`] for each key, and quicker in a set that has outgrown the processor's caches.
    pub fn find_all<'a>(
        &self,
        keys: impl Iterator<Item = &'a [Value]>,
    ) -> Result<Vec<Option<usize>>, Refusal> {
        let probes = self.probe_all(keys)?;
        let mut numbers = Vec::with_capacity(probes.len());
        for Probe { key, digest, number } in probes {
            numbers.push(if number.is_some() { number } else { self.search(key, digest)? });
        }
        Ok(numbers)
    }

    /// The same for [`Self::add`].
    pub fn add_all<'a>(&mut self, keys: impl Iterator<Item = &'a [Value]>) -> Result<Vec<usize>, Refusal> {
        let probes = self.probe_all(keys)?;
        let mut numbers = Vec::with_capacity(probes.len());
        for Probe { key, digest, number } in probes {
            numbers.push(number.map_or_else(|| self.add_digested(key, digest), Ok)?);
        }
        Ok(numbers)
    }

    /// Tries the likeliest place of each key. Every step is a short loop of its own, so that the processor
    /// waits for the memory of many keys at once.
    fn probe_all<'a>(&self, keys: impl Iterator<Item = &'a [Value]>) -> Result<Vec<Probe<'a>>, Refusal> {
        let mut probes = Vec::with_capacity(keys.size_hint().0);
        for key in keys {
            probes.push(Probe { key, digest: self.digest(key)?, number: None });
        }
        for Probe { digest: Digest { hash, .. }, number, .. } in &mut probes {
            *number = self.table.find(widen(*hash), |entry| entry.0 == *hash).map(|entry| entry.1 as usize);
        }
        fetch(probes.iter().filter_map(|probe| self.keys.get(probe.number? * self.width)));
        for probe in &mut probes {
            if let Some(number) = probe.number
                && !self.is_key(number, probe.key)?
            {
                probe.number = None;
            }
        }
        Ok(probes)
    }

    fn add_digested(&mut self, key: &[Value], digest: Digest) -> Result<usize, Refusal> {
        if let Some(number) = self.search(key, digest)? {
            return Ok(number);
        }
        let number = self.len();
        self.keys.extend_from_slice(key)?;
        self.charge.add(ENTRY_COST);
        self.table.insert_unique(widen(digest.hash), (digest.hash, number as u32), |entry| widen(entry.0));
        if digest.is_borderline {
            self.borderline.push(number as u32);
        }
        Ok(number)
    }

    #[inline]
    fn search(&self, key: &[Value], digest: Digest) -> Result<Option<usize>, Refusal> {
        let mut verdict = Ok(false);
        let mut settles = |number: u32| {
            verdict = self.is_key(number as usize, key);
            verdict != Ok(false)
        };
        let borderline = if digest.is_borderline { &*self.borderline } else { &[] };
        let alike = self.table.find(widen(digest.hash), |entry| entry.0 == digest.hash && settles(entry.1));
        let found = alike.map(|entry| entry.1).or_else(|| borderline.iter().copied().find(|&it| settles(it)));
        verdict.map(|_| found.map(|number| number as usize))
    }

    #[inline]
    fn is_key(&self, number: usize, key: &[Value]) -> Result<bool, Refusal> {
        budget::work(1)?;
        for (own, given) in self.key(number).iter().zip(key) {
            if !own.equals(given)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    fn digest(&self, key: &[Value]) -> Result<Digest, Refusal> {
        let mut is_borderline = false;
        let hash = self.hash_all(key, HASHED_LEVELS, &mut is_borderline)? as u32;
        Ok(Digest { hash, is_borderline })
    }

    fn hash_all(&self, values: &[Value], levels: usize, is_borderline: &mut bool) -> Result<u64, Refusal> {
        budget::work(values.len())?;
        let mut hasher = self.seed.build_hasher();
        values.iter().try_for_each(|value| self.feed(value, &mut hasher, levels, is_borderline))?;
        Ok(hasher.finish())
    }

    /// Hashes only what `=` looks at.
    fn feed(
        &self,
        value: &Value,
        hasher: &mut impl Hasher,
        levels: usize,
        is_borderline: &mut bool,
    ) -> Result<(), Refusal> {
        let mut inner = |values: &[Value]| match levels.checked_sub(1) {
            Some(levels) => self.hash_all(values, levels, is_borderline),
            None => Ok(values.len() as u64),
        };
        match value {
            // Inside lists, booleans equal 0 and 1.
            Value::False => hasher.write_i64(0),
            Value::True => hasher.write_i64(1),
            Value::Integer(integer) => hasher.write_i64(*integer),
            Value::Decimal(decimal) => hasher.write_u64(on_grid(decimal.get(), is_borderline)),
            Value::Complex(complex) => {
                [complex.re, complex.im].map(|part| on_grid(part, is_borderline)).hash(hasher);
            }
            Value::String(text) | Value::Email(text) | Value::Secret(text) => {
                budget::touch(text.len());
                text.read()?.hash(hasher);
            }
            Value::Bytes(bytes) => {
                budget::touch(bytes.len());
                hasher.write(bytes);
            }
            Value::Word(word) => word.hash(hasher),
            Value::Markdown(text) => hasher.write_u64(self.seed.hash_one(text.read()?)),
            // Adding zero makes the two zeros, which are equal, alike.
            Value::Array(array) => {
                array.elements().iter().for_each(|it| hasher.write_u64((it + 0.0).to_bits()))
            }
            Value::Token(token) => token.word.hash(hasher),
            Value::Uri(uri) => uri.body.read()?.hash(hasher),
            Value::Time(time) | Value::Date(time) => time.timestamp().hash(hasher),
            Value::Block(items) | Value::List(items) => hasher.write_u64(inner(items.read()?)?),
            Value::Row(row) => hasher.write_u64(inner(&row.cells)?),
            Value::Dict(dict) => {
                let mut sum = 0u64;
                for (key, value) in dict.iter() {
                    sum = sum.wrapping_add(self.seed.hash_one((key, inner(std::slice::from_ref(value))?)));
                }
                hasher.write_u64(sum);
            }
            Value::Ref(cell) => self.feed(&cell.get(), hasher, levels, is_borderline)?,
            other => other.type_name().hash(hasher),
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Digest {
    hash: u32,
    is_borderline: bool,
}

struct Probe<'a> {
    key: &'a [Value],
    digest: Digest,
    number: Option<usize>,
}

/// Reads scattered values in one go, so that they are in the processor's cache when they are needed.
pub fn fetch<'a>(values: impl Iterator<Item = &'a Value>) {
    let lengths = values.map(|value| if let Value::String(text) = value { text.len() } else { 0 });
    std::hint::black_box(lengths.max());
}

/// The table takes a bucket from the low bits of a hash and a tag from the high ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn on_grid(number: f64, is_borderline: &mut bool) -> u64 {
    if number.abs() >= EXACT_FROM {
        return number.to_bits();
    }
    let scaled = number * GRID;
    let nearest = scaled.round();
    *is_borderline |= 0.5 - (scaled - nearest).abs() <= Decimal::TOLERANCE * GRID;
    nearest as i64 as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_decimals_on_both_sides_of_a_grid_line_are_one_key() {
        let line = 0.5 / GRID;
        let values = [line - 4e-14, line + 4e-14, line + 1e-12].map(Value::from);
        assert_eq!(Distinct::of(&values).unwrap().len(), 2);
    }
}
