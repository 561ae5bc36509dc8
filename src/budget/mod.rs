//! What a script may spend: memory, time, work and native stack.
//!
//! The accounts belong to the thread rather than to an engine, so that a value can pay for itself when it is
//! made and be refunded when it is dropped, wherever that happens, and so that code with no engine at hand
//! (printing, comparing, sorting) can still be stopped.

mod memory;
mod poll;
mod refusal;
mod stack;

#[cfg(test)]
pub use memory::ON_CHARGE;
pub use memory::{
    Charge, Charged, Footprint, MAX_ITEMS, MAX_TEXT, charge, refund, reserve, reserve_items, reserve_text,
    used,
};
pub use poll::{
    Allowance, STEPS_PER_OPERATION, checkpoint, operations_left, poll, set_allowance, set_interrupt, sleep,
    spend, touch, with_timeout, without_timeout, work,
};
pub use refusal::Refusal;
pub use stack::{MAX_NESTING, descend, release, stack_floor, stack_position, with_new_stack, with_stack};
