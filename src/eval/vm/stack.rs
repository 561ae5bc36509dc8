//! The registers and the native stack.

use std::rc::Rc;

use crate::budget::{self, Charge};
use crate::eval::{Machine, Outcome, Signal};
use crate::value::Slot;

/// Most engines never need more than the first chunk, so it is small.
const FIRST_CHUNK: usize = 128;
const CHUNK: usize = 2048;
const MAX_SPARE_CHUNKS: usize = 8;
/// The native stack stops growing at this many segments, 512 MiB in all.
const MAX_SEGMENTS: usize = 256;

struct Chunk {
    slots: Box<[Slot]>,
    _charge: Charge,
}

impl Chunk {
    fn new(len: usize) -> Rc<Self> {
        let slots = std::iter::repeat_with(|| Slot::register(Default::default())).take(len).collect();
        Rc::new(Self { slots, _charge: Charge::new(len * size_of::<Slot>()) })
    }
}

/// Each run has a window of registers that reaches to the end of the newest chunk. Those that hold nothing
/// needed hold nothing that must be dropped.
pub struct Stack {
    chunk: Rc<Chunk>,
    /// How many registers at the end of the chunk a built-in's own runs may use.
    pub(super) free: usize,
    pub(super) cause: super::Cause,
    spare: Vec<Rc<Chunk>>,
    /// The range of native stack positions that is known to be safe.
    floor: usize,
    room: usize,
    segments: usize,
}

impl Default for Stack {
    fn default() -> Self {
        Self {
            chunk: Chunk::new(FIRST_CHUNK),
            free: FIRST_CHUNK,
            cause: Default::default(),
            spare: Vec::new(),
            floor: 0,
            room: 0,
            segments: 0,
        }
    }
}

impl Stack {
    pub fn free_registers(&self) -> usize {
        self.free
    }

    pub fn drop_spare_chunks(&mut self) {
        self.spare.clear();
    }

    /// False too on a segment that someone else has made, until [`Machine::with_more_stack`] has measured it.
    #[inline(always)]
    pub(super) fn has_room(&self) -> bool {
        budget::stack_position().wrapping_sub(self.floor) < self.room
    }
}

impl Machine<'_> {
    /// Whether there are `count` free registers, and native stack for one more level.
    #[inline(always)]
    pub(super) fn has_room_for(&self, count: usize) -> bool {
        self.stack.has_room() && self.stack.free >= count
    }

    /// Runs `body` where [`Self::has_room_for`] holds.
    #[cold]
    #[inline(never)]
    pub(super) fn with_room_for(&mut self, count: usize, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.with_more_stack(|m| m.with_chunk(count, |m, _| body(m)))
    }

    /// Gives `body` the free registers.
    #[inline(always)]
    pub(super) fn with_registers(&mut self, body: impl FnOnce(&mut Self, &[Slot]) -> Outcome) -> Outcome {
        let (chunk, free) = (self.stack.chunk.clone(), self.stack.free);
        let outcome = body(self, &chunk.slots[chunk.slots.len() - free..]);
        self.stack.free = free;
        outcome
    }

    /// Gives `body` the free registers, or a new chunk if there are fewer than `count`.
    #[cold]
    pub(super) fn with_chunk<R>(&mut self, count: usize, body: impl FnOnce(&mut Self, &[Slot]) -> R) -> R {
        let (outer, free) = (self.stack.chunk.clone(), self.stack.free);
        if free < count {
            let spare = self.stack.spare.pop_if(|spare| spare.slots.len() >= count);
            self.stack.chunk = spare.unwrap_or_else(|| Chunk::new(CHUNK.max(2 * count)));
            self.stack.free = self.stack.chunk.slots.len();
        }
        let chunk = self.stack.chunk.clone();
        let outcome = body(self, &chunk.slots[chunk.slots.len() - self.stack.free..]);
        if free < count && chunk.slots.len() == CHUNK && self.stack.spare.len() < MAX_SPARE_CHUNKS {
            self.stack.spare.push(chunk);
        }
        (self.stack.chunk, self.stack.free) = (outer, free);
        outcome
    }

    /// Runs `body` where [`Stack::has_room`] holds.
    #[cold]
    pub(in crate::eval) fn with_more_stack<R>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Outcome<R>,
    ) -> Outcome<R> {
        /// The frames between here and the next check are no deeper than this.
        const SLACK: usize = 16 << 10;
        let measured = |m: &mut Self, floor| {
            (m.stack.floor, m.stack.room) = (floor, budget::stack_position().saturating_sub(floor) + SLACK);
            body(m)
        };
        let (outer, floor) =
            ((self.stack.floor, self.stack.room, self.stack.segments), budget::stack_floor());
        let outcome = if budget::stack_position() > floor.saturating_add(SLACK) {
            measured(self, floor)
        } else if budget::deepen_stack(SLACK) {
            measured(self, budget::stack_floor())
        } else if self.stack.segments < MAX_SEGMENTS {
            self.stack.segments += 1;
            budget::with_new_stack(|| measured(self, budget::stack_floor()))
                .unwrap_or_else(|refusal| Err(refusal.into()))
        } else {
            Err(Signal::too_deep("the depth of nested blocks and calls is over its limit"))
        };
        (self.stack.floor, self.stack.room, self.stack.segments) = outer;
        outcome
    }
}
