//! Running compiled code.
//!
//! A Rye call is a Rust call, so built-ins can run blocks and functions as plain functions do. The native
//! stack grows on the heap when it runs low.

mod calls;
mod exits;
mod frame;
mod instructions;
mod interpreter;
mod operators;
mod stack;

pub use stack::Stack;

use super::Signal;

/// Why the interpreter stopped short of a value, and at which instruction.
struct Leave {
    pc: u32,
    cause: Cause,
}

enum Cause {
    Miss,
    /// A call has succeeded, but may have changed what the code takes for granted.
    Changed,
    /// A call has ended in a signal, which the code after it may deal with.
    Call(Signal),
    /// The block ends in a signal.
    Final(Signal),
}

impl<T: Into<Signal>> From<T> for Cause {
    #[cold]
    fn from(signal: T) -> Self {
        Self::Final(signal.into())
    }
}
