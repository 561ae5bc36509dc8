//! Seeded property tests. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make them search longer or elsewhere.

mod chains;
mod expansion;
#[cfg(feature = "cli")]
mod formatting;
mod round_trips;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    let given = Config::default();
    let rng_seed = if given.rng_seed == RngSeed::Random { RngSeed::Fixed(1) } else { given.rng_seed };
    Config { rng_seed, failure_persistence: None, ..given }
}
