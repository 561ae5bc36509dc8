//! What a script may spend: memory, time, work and native stack.
//!
//! Memory belongs to an [`Account`], an engine's or a sandbox's, and operations and time to the [`Allowance`] of one
//! call from the host. The thread holds only the [`Budget`] that names those of the task now running. That is how a
//! value pays for itself wherever it is made, and how code with no machine at hand (printing, comparing, sorting)
//! can still be stopped. Whoever starts or resumes a task swaps its budget in, and out again.

mod account;
pub mod clock;
mod foresight;
mod memory;
mod platform;
mod poll;
mod refusal;
mod stack;

#[cfg(test)]
pub use account::MAX_MEMORY;
pub use account::{Account, Limits, paying};
#[cfg(feature = "documents")]
pub use foresight::has_room_for;
pub use foresight::has_time_for;
#[cfg(test)]
pub use memory::ON_CHARGE;
pub use memory::{
    Charge, Charged, Footprint, MAX_ITEMS, MAX_TEXT, footprint, reserve, reserve_items, reserve_text,
};
pub use platform::Instant;
pub use poll::{
    Allowance, Budget, NAP, STEPS_PER_OPERATION, checkpoint, count, is_overdue, is_poll_due, is_running,
    operations_left, poll, poll_between_words, sleep, spend, touch, with_timeout, without_timeout, work,
};
#[cfg(feature = "tasks")]
pub use poll::{deadlines, is_stopped};
#[cfg(feature = "server")]
pub use poll::{interrupt_at, is_interruptible};
pub use refusal::Refusal;
pub use stack::{
    MAX_NESTING, StackState, descend, release, stack_floor, stack_position, with_new_stack, with_stack,
};
