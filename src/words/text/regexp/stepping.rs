//! Finding matches a byte at a time, with the crate's lazy automata, so that a limit can stop a long search.

use std::ops::Range;

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{self, NFA, WhichCaptures};
use regex_automata::util::prefilter::Prefilter;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::Hir;

use super::{QUICK, note_scan};
use crate::budget;
use crate::eval::{Outcome, Signal, failure};

/// The most bytes that are searched for the start of a match between two looks at the limits.
const LEAP: usize = 64 << 10;

pub struct Stepper {
    /// Finds where a match ends.
    forward: Automaton,
    /// Goes back from there to its start.
    backward: Automaton,
    /// Finds the places at which a match may start, if all start with one of a few texts.
    starts: Option<Prefilter>,
}

struct Automaton {
    dfa: DFA,
    cache: Cache,
    /// The size of the pattern, and so the most that one byte can cost.
    size: usize,
    clearings: usize,
}

fn gave_up(error: impl std::fmt::Display) -> Signal {
    failure!("the regexp cannot be searched for: {error}")
}

impl Automaton {
    fn new(tree: &Hir, nfa: thompson::Config, dfa: regex_automata::hybrid::dfa::Config) -> Outcome<Self> {
        let nfa = NFA::compiler().configure(nfa).build_from_hir(tree).map_err(gave_up)?;
        let size = nfa.memory_usage().max(8 << 10);
        let dfa = dfa.skip_cache_capacity_check(true);
        let dfa = DFA::builder().configure(dfa).build_from_nfa(nfa).map_err(gave_up)?;
        Ok(Self { cache: dfa.create_cache(), dfa, size, clearings: 0 })
    }

    /// The bytes that take some milliseconds at worst.
    fn stride(&self) -> usize {
        (QUICK / 16 / self.size).max(1)
    }

    /// Building states is the real work, and the cache is cleared whenever they have filled it.
    fn note(&mut self, bytes: usize) -> Outcome<()> {
        let fills =
            self.cache.clear_count() - std::mem::replace(&mut self.clearings, self.cache.clear_count());
        note_scan(bytes, self.size);
        Ok(budget::work(fills.saturating_mul(self.dfa.get_config().get_cache_capacity() / 16))?)
    }
}

impl Stepper {
    /// `cache` is the room for the states that searches build and keep.
    pub fn new(tree: &Hir, cache: usize) -> Outcome<Self> {
        let starts = Prefilter::from_hir_prefix(MatchKind::LeftmostFirst, tree).filter(|starts| {
            starts.is_fast() && !tree.properties().look_set_prefix().contains_anchor_haystack()
        });
        let (nfa, dfa) = (NFA::config().shrink(false), DFA::config().cache_capacity(cache / 2));
        let forward =
            Automaton::new(tree, nfa.clone(), dfa.clone().specialize_start_states(starts.is_some()))?;
        let reversed = nfa.reverse(true).which_captures(WhichCaptures::None);
        Ok(Self {
            forward,
            backward: Automaton::new(tree, reversed, dfa.match_kind(MatchKind::All))?,
            starts,
        })
    }

    /// Its bytes, without the caches.
    pub fn size(&self) -> usize {
        self.forward.size + self.backward.size + self.starts.as_ref().map_or(0, Prefilter::memory_usage)
    }

    pub fn nfa(&self) -> &NFA {
        self.forward.dfa.get_nfa()
    }

    /// The first match that starts at `from` or later.
    pub fn find(&mut self, text: &str, mut from: usize) -> Outcome<Option<Range<usize>>> {
        while from <= text.len() {
            match self.end(text.as_bytes(), from)? {
                None => break,
                // Only an empty match can lie inside a character, and it does not count.
                Some(end) if !text.is_char_boundary(end) => from = end + 1,
                Some(end) => return Ok(Some(self.start(text.as_bytes(), from..end)?..end)),
            }
        }
        Ok(None)
    }

    /// An automaton tells of a match one byte late, since that byte may decide on a `\b` or a `$`.
    fn end(&mut self, text: &[u8], mut at: usize) -> Outcome<Option<usize>> {
        let (it, mut end) = (&mut self.forward, None);
        let begin = |it: &mut Automaton, at: usize| {
            it.dfa.start_state_forward(&mut it.cache, &Input::new(text).range(at..)).map_err(gave_up)
        };
        let mut state = begin(it, at)?;
        while at < text.len() {
            if let Some(starts) = self.starts.as_ref().filter(|_| state.is_start() && end.is_none()) {
                let last = text.len().min(at + LEAP);
                let window = at..text.len().min(last + starts.max_needle_len());
                let next = starts.find(text, window.into()).map_or(last, |found| found.start.min(last));
                budget::touch(next - at);
                if next > at {
                    (at, state) = (next, begin(it, next)?);
                }
            }
            let first = at;
            for &byte in &text[at..text.len().min(at + it.stride())] {
                state = it.dfa.next_state(&mut it.cache, state, byte).map_err(gave_up)?;
                at += 1;
                if state.is_tagged() {
                    if !state.is_match() {
                        break;
                    }
                    end = Some(at - 1);
                }
            }
            it.note(at - first)?;
            if state.is_dead() {
                return Ok(end);
            }
        }
        let state = it.dfa.next_eoi_state(&mut it.cache, state).map_err(gave_up)?;
        Ok(if state.is_match() { Some(text.len()) } else { end })
    }

    /// The start of the match that lies within a span, and ends where that ends.
    fn start(&mut self, text: &[u8], span: Range<usize>) -> Outcome<usize> {
        let (it, input) = (&mut self.backward, Input::new(text).range(span.clone()).anchored(Anchored::Yes));
        let mut state = it.dfa.start_state_reverse(&mut it.cache, &input).map_err(gave_up)?;
        let (mut at, mut start) = (span.end, span.end);
        // The byte before the span is read too, to learn of a match at its very start.
        for piece in text[span.start.saturating_sub(1)..span.end].rchunks(it.stride()) {
            let first = at;
            for &byte in piece.iter().rev() {
                state = it.dfa.next_state(&mut it.cache, state, byte).map_err(gave_up)?;
                if state.is_match() {
                    start = at;
                } else if state.is_dead() {
                    return it.note(first - at).map(|()| start);
                }
                at -= 1;
            }
            it.note(piece.len())?;
        }
        let is_at_zero =
            span.start == 0 && it.dfa.next_eoi_state(&mut it.cache, state).map_err(gave_up)?.is_match();
        Ok(if is_at_zero { 0 } else { start })
    }
}
