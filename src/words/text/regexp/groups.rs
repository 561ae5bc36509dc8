//! The groups of a long match, found a byte at a time so that a limit can stop it.
//!
//! This is Pike's method: follow every way through the pattern at once, in order of preference, and let the first that
//! comes to a state keep it.

use std::ops::Range;

use regex_automata::nfa::thompson::{NFA, State};
use regex_automata::util::primitives::StateID;

use super::search::Span;
use crate::budget::{self, Charge, Refusal};

const UNSET: usize = usize::MAX;

/// The ways that are open: for each a state, and a row with the start and the end of every group.
#[derive(Default)]
struct Ways {
    states: Vec<StateID>,
    rows: Vec<usize>,
}

enum Step {
    Visit(StateID),
    /// Puts a value back into the row, on returning from a way that has changed it.
    Restore(usize, usize),
}

struct Walk<'a> {
    nfa: &'a NFA,
    text: &'a [u8],
    /// For each state, the last place in the text at which a way came to it.
    seen_at: Vec<usize>,
    steps: Vec<Step>,
    row: Vec<usize>,
}

impl Walk<'_> {
    /// Opens the ways that lead on from a state without reading a byte.
    fn open(&mut self, first: StateID, at: usize, ways: &mut Ways) -> Result<(), Refusal> {
        let mut visits = 0;
        self.steps.push(Step::Visit(first));
        while let Some(step) = self.steps.pop() {
            let id = match step {
                Step::Restore(slot, value) => {
                    self.row[slot] = value;
                    continue;
                }
                Step::Visit(id) if std::mem::replace(&mut self.seen_at[id], at) == at => continue,
                Step::Visit(id) => id,
            };
            visits += 1;
            match self.nfa.state(id) {
                State::Look { look, next } if self.nfa.look_matcher().matches(*look, self.text, at) => {
                    self.steps.push(Step::Visit(*next));
                }
                State::Look { .. } | State::Fail => {}
                State::Union { alternates } => {
                    self.steps.extend(alternates.iter().rev().copied().map(Step::Visit))
                }
                State::BinaryUnion { alt1, alt2 } => {
                    self.steps.extend([Step::Visit(*alt2), Step::Visit(*alt1)])
                }
                State::Capture { next, slot, .. } => {
                    let earlier = std::mem::replace(&mut self.row[*slot], at);
                    self.steps.extend([Step::Restore(slot.as_usize(), earlier), Step::Visit(*next)]);
                }
                _ => {
                    ways.states.push(id);
                    ways.rows.extend_from_slice(&self.row);
                }
            }
        }
        budget::touch(size_of_val(&*self.row));
        budget::work(visits / 4)
    }
}

fn after(state: &State, byte: u8) -> Option<StateID> {
    match state {
        State::ByteRange { trans } => trans.matches_byte(byte).then_some(trans.next),
        State::Sparse(choices) => choices.matches_byte(byte),
        State::Dense(choices) => choices.matches_byte(byte),
        _ => None,
    }
}

/// Fills in the spans of the groups, given that of the whole match.
pub fn find(nfa: &NFA, text: &str, whole: Range<usize>, spans: &mut [Span]) -> Result<(), Refusal> {
    let (text, width, count) = (text.as_bytes(), nfa.group_info().slot_len(), nfa.states().len());
    let _scratch = Charge::reserved(count.saturating_mul(2 * (width + 2) * size_of::<usize>()))?;
    let mut walk =
        Walk { nfa, text, seen_at: vec![UNSET; count], steps: Vec::new(), row: vec![UNSET; width] };
    let (mut ways, mut next) = (Ways::default(), Ways::default());
    walk.open(nfa.start_anchored(), whole.start, &mut ways)?;
    for at in whole {
        for (&id, row) in ways.states.iter().zip(ways.rows.chunks(width)) {
            if let Some(id) = after(nfa.state(id), text[at]) {
                walk.row.copy_from_slice(row);
                walk.open(id, at + 1, &mut next)?;
            }
        }
        budget::work(ways.states.len() / 4)?;
        std::mem::swap(&mut ways, &mut next);
        next.states.clear();
        next.rows.clear();
    }
    let is_done = |(id, _): &(&StateID, _)| matches!(nfa.state(**id), State::Match { .. });
    if let Some((_, row)) = ways.states.iter().zip(ways.rows.chunks(width)).find(is_done) {
        for (span, &[start, end]) in spans.iter_mut().zip(row.as_chunks().0) {
            *span = (start != UNSET && end != UNSET).then_some((start, end));
        }
    }
    Ok(())
}
