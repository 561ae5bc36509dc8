//! Seeded tests of the whole machine that need what the API hides: the list of words, and the switches that turn
//! fast paths off. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make any of them search longer or elsewhere.

mod accounts;
#[path = "../../tests/suite/allocations.rs"]
pub mod allocations;
mod arguments;
mod copies;
#[path = "../../tests/suite/deadline.rs"]
pub mod deadline;
mod declarations;
mod descriptors;
mod equivalence;
mod every_word;
mod moves;
mod programs;
#[cfg(all(
    feature = "crypto",
    feature = "http",
    feature = "postgres",
    feature = "server",
    feature = "sqlite"
))]
mod reference;
#[cfg(all(feature = "sqlite", feature = "storage", feature = "tasks"))]
mod simulation;
mod snapshot;
mod word_limits;

use proptest::test_runner::{Config, RngSeed};

use crate::eval::{Attempt, Machine, Outcome};
use crate::syntax;
use crate::value::Context;

fn seeded(cases: u32) -> Config {
    let given = Config::default();
    Config {
        cases: if std::env::var_os("PROPTEST_CASES").is_some() { given.cases } else { cases },
        rng_seed: if given.rng_seed == RngSeed::Random { RngSeed::Fixed(1) } else { given.rng_seed },
        failure_persistence: None,
        ..given
    }
}

fn run(m: &mut Machine, context: &Context, code: &str) -> Outcome {
    m.enter(context, |m| m.run_script(&syntax::load("test", code)?, Attempt::default()))
}

/// The message of what went wrong.
fn complaint<T>(outcome: &Outcome<T>) -> Option<String> {
    let signal = outcome.as_ref().err()?;
    Some(signal.error_value().map_or("no value".into(), |error| error.message.to_string()))
}
