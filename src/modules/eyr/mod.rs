//! Eyr, which is postfix Rye. It has a stack and a loop of its own; words, calls and limits are the machine's.

mod calls;
mod running;
mod stack;
mod translate;

#[cfg(feature = "console")]
pub use running::as_rye;
pub use stack::stack;

use crate::budget;
use crate::eval::{Machine, Outcome, words};
use crate::value::{Items, Series};

words!(
    const FAMILY: Family = Family::new("Eyr", Module::Eyr);

    /// Empties the stack, runs a block as postfix code, and gives the top.
    #[word("eyr")]
    #[example("eyr { 9 4 - 3 * }", "15")]
    fn eyr(m: &mut Machine, code: Series) -> Outcome {
        clear(m);
        running::run(m, &code).map(|()| stack::top(m))
    }

    /// Runs postfix code on the stack as it is, and gives the whole stack, bottom first.
    #[word("eyr\\full")]
    #[example(r"eyr\full { 7 8 1 + }", "{ 7 9 }")]
    fn full(m: &mut Machine, code: Series) -> Outcome<Items> {
        running::run(m, &code)?;
        Ok(Items::collect(stack(m).iter().cloned())?)
    }

    /// Runs postfix code a number of times on the stack as it is, and gives the top.
    #[word("eyr\\loop")]
    #[example(r"eyr { 1 } , eyr\loop 3 { 2 * }", "8")]
    fn repeat(m: &mut Machine, count: i64, code: Series) -> Outcome {
        (0..count).try_for_each(|_| running::run(m, &code)).map(|()| stack::top(m))
    }

    /// Empties the stack.
    #[word("eyr\\clear")]
    #[example(r"eyr { 1 } , eyr\clear , eyr\full { }", "{ }")]
    fn clear(m: &mut Machine) -> bool {
        *stack(m) = Items::default();
        false
    }

    /// Translates Rye into postfix code, by what its words hold now.
    #[word("to-eyr")]
    #[example("to-eyr { 8 - 2 |inc }", "{ 8 2 - inc }")]
    fn to_eyr(m: &mut Machine, code: Series) -> Outcome<Items> {
        let mut out = Items::default();
        budget::descend(|| translate::block(m, &code, &mut out)).map(|()| out)
    }

    /// As `do`. In Rye 0.2 these name cut-down evaluators.
    #[word("rye0" | "rye00", code("block"))]
    #[example("rye0 { inc 1 }", "2")]
    fn rye0(m: &mut Machine, block: Series) -> Outcome {
        m.run(&block)
    }
);
