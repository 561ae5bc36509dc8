//! Running compiled code.
//!
//! A Rye call is a Rust call, so built-ins can run blocks and functions as plain functions do. The native
//! stack grows on the heap when it runs low.

mod calls;
mod exits;
mod frame;
mod functions;
mod instructions;
mod interpreter;
mod light;
mod lookups;
mod operators;
mod repeated;
mod stack;

pub use repeated::Code;
pub use stack::Stack;

use super::Signal;

/// The instruction at which the interpreter stopped short of a value. Its [`Cause`] waits in the [`Stack`], so
/// that the result of a run fits in the processor's registers.
#[derive(Clone, Copy)]
struct ExitPc(u32);

#[derive(Default)]
enum Cause {
    #[default]
    Miss,
    /// A light call has come to an instruction that needs a context, and has not begun it.
    NeedsContext,
    /// A call has succeeded, but may have changed what the code takes for granted.
    Changed,
    /// A method has stood in for an operator, whose call must be left out.
    Overloaded,
    /// A pause is due, and a jump has come to this one of the segment's loop heads.
    Pause(usize),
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
