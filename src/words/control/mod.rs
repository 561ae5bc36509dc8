//! Running code: blocks, functions, conditions and loops.

mod conditionals;
mod deferring;
mod functions;
mod limits;
mod logic;
mod loops;
mod recurring;
mod running;
mod statements;
pub mod testing;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[
    running::FAMILY,
    statements::FAMILY,
    functions::FAMILY,
    logic::FAMILY,
    conditionals::FAMILY,
    loops::FAMILY,
    deferring::FAMILY,
    recurring::FAMILY,
    limits::FAMILY,
    testing::FAMILY,
];
