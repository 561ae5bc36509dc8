//! What a script may spend: memory, time, work and native stack.
//!
//! Memory belongs to an [`Account`], an engine's or a sandbox's, and operations and time to the [`Allowance`] of one
//! call from the host. The thread holds only the [`Budget`] that names those of the task now running. That is how a
//! value pays for itself wherever it is made, and how code with no machine at hand (printing, comparing, sorting)
//! can still be stopped. Whoever starts or resumes a task swaps its budget in, and out again.

mod account;
pub mod clock;
mod dropping;
mod foresight;
mod interrupts;
mod memory;
mod platform;
mod poll;
mod refusal;
mod segments;
mod stack;

#[cfg(test)]
pub use account::MAX_MEMORY;
#[cfg(feature = "tasks")]
pub use account::TaskPermit;
pub use account::{Account, Limits, WeakAccount, paying};
pub use dropping::release;
#[cfg(feature = "documents")]
pub use foresight::has_room_for;
pub use foresight::has_time_for;
pub use interrupts::Interrupts;
#[cfg(test)]
pub use memory::ON_CHARGE;
pub use memory::{
    Charge, Charged, Footprint, MAX_ITEMS, MAX_TEXT, footprint, reserve, reserve_items, reserve_text,
};
pub use platform::Instant;
pub use poll::{
    Allowance, Budget, NAP, STEPS_PER_OPERATION, checkpoint, count, is_overdue, is_poll_due, is_running,
    operations_left, passing_on_interrupts, poll, poll_between_words, sleep, spend, touch, with_timeout,
    without_timeout, work,
};
#[cfg(feature = "tasks")]
pub use poll::{Lock, deadlines, exceed, is_stopped, note_lock};
#[cfg(feature = "server")]
pub use poll::{interrupt_at, is_interruptible};
pub use refusal::Refusal;
#[cfg(feature = "tasks")]
pub use segments::{Mapping, TaskStack};
pub use stack::{
    HOST_STACK, MAX_NESTING, StackState, deepen_stack, descend, stack_floor, stack_position, with_host_stack,
    with_new_stack, with_stack,
};
