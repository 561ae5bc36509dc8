//! The guarded places that an outsider has read.
//!
//! A statement's text cannot tell where a parameter or an injected value has come from, as in `c/set c/n + 1`. So while a
//! task is an outsider to some transaction on a context, it leaves a [`Trace`] of its reads. Only plain code can do that,
//! and is many times slower. So the task runs watchful code until a lookup comes upon something guarded, and goes back to
//! that when none has for a while.
//!
//! When it has waited at a gate, those of its reads that no longer hold are *stale*. To replace what is in such a place
//! with anything but a literal is a failure. That is remembered for a little while, since the write that has waited may
//! have been another one, such as that of a setter's parameter.

use super::bar::Bar;
use super::reads::{Places, conflict};
use super::{Place, Reading, search};
use crate::eval::{Machine, Outcome};
use crate::value::{Slot, Value, Word};

/// For how many lookups a task stays with plain code, and remembers a stale read.
const LOOKUPS_IN_A_WHILE: u32 = 256;

/// What a task has read since its last wait, not counting those at a gate.
#[derive(Default)]
pub struct Trace {
    read: Places,
    stale: Option<Box<Stale>>,
    lookups_since_guarded: u32,
}

#[derive(Default)]
struct Stale {
    places: Places,
    /// They keep the writes to those places on the slow path.
    bars: Vec<Bar>,
    lookups: u32,
}

impl Trace {
    pub(super) fn has_read(&self, place: Place<'_>) -> bool {
        self.read.has(place)
    }

    pub(super) fn has_stale_reads(&self) -> bool {
        self.stale.is_some()
    }
}

impl Machine<'_> {
    pub(in crate::eval) fn trace_closely(&mut self) {
        self.trace.lookups_since_guarded = 0;
        self.set_tracing_closely(true);
    }

    /// Plain code calls this before it looks up a word or a path.
    pub(in crate::eval) fn trace_lookup(&mut self, token: &Value, may_find_guarded: bool) {
        self.trace.lookups_since_guarded += 1;
        if may_find_guarded {
            self.trace.lookups_since_guarded = 0;
            let known = std::mem::take(&mut self.trace.read);
            self.trace.read = search::add_lookup(known, self.context(), token);
        } else if self.trace.lookups_since_guarded > LOOKUPS_IN_A_WHILE {
            self.trace.lookups_since_guarded = 0;
            self.set_tracing_closely(false);
        }
        if let Some(stale) = &mut self.trace.stale {
            stale.lookups += 1;
            if stale.lookups > LOOKUPS_IN_A_WHILE {
                self.forget_stale_reads();
            }
        }
    }

    /// And this before it calls a built-in that does not write. To hold a ref, a matrix or a context is not yet to read it.
    pub(in crate::eval) fn trace_arguments(&mut self, arguments: &[Slot]) {
        let arguments: Vec<_> = arguments.iter().map(Slot::get).collect();
        for (index, argument) in arguments.iter().enumerate().filter(|(_, it)| it.is_guarded()) {
            let Value::Context(context) = argument else {
                self.trace.read.note(argument.clone(), None);
                continue;
            };
            let key = match arguments.get(index + 1) {
                // A block that runs there leaves its own trace.
                Some(Value::Block(_)) => continue,
                Some(Value::Word(word)) => Some(word.clone()),
                Some(Value::String(name)) => Some(Word::new(name)),
                _ => None,
            };
            match key.filter(|key| context.slot(key).is_some()) {
                Some(key) => self.trace.read.note(argument.clone(), Some(&key)),
                None => self.trace.read.note_whole(context.clone()),
            }
        }
    }

    /// Runs a wait at a gate, and notes the reads that it has made stale.
    #[cold]
    pub(super) fn keeping_trace(&mut self, wait: impl FnOnce(&mut Self) -> Outcome<()>) -> Outcome<()> {
        let Trace { read, stale, .. } = std::mem::take(&mut self.trace);
        let (reads, mut stale) = (read.read(), stale.unwrap_or_default());
        wait(self)?;
        for (part, word) in reads.changed() {
            stale.bars.push(Bar::on_part(part));
            stale.places.note(part.clone(), word);
        }
        if !stale.bars.is_empty() {
            self.set_tracing(true);
            self.trace.stale = Some(stale);
            self.trace_closely();
        }
        Ok(())
    }

    /// Fails if a write replaces what is in a place with a value that may have been made from a stale read of it.
    pub(super) fn require_no_stale_read(&self, place: Place<'_>, reading: Option<&Reading>) -> Outcome<()> {
        let is_stale = self.trace.stale.as_ref().is_some_and(|stale| stale.places.has(place));
        if is_stale && !self.trace.has_read(place) && reading.is_some_and(Reading::replaces_with_computed) {
            return Err(conflict(&place.part(), place.word()));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn forget_stale_reads(&mut self) {
        if self.trace.stale.take().is_some() {
            self.show_own_transactions();
        }
    }

    #[inline]
    pub(in crate::eval) fn forget_trace(&mut self) {
        if !self.trace.read.is_empty() || self.trace.stale.is_some() {
            self.trace = Trace::default();
        }
    }
}
