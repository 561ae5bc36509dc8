//! Runs a file of tests.

use std::path::Path;

use crate::host::{Engine, Error, Script};
use crate::value::{Context, Value, Word};
pub use crate::words::control::testing::Tally;
use crate::words::control::testing::counting;

/// The module whose words a file of tests sees.
pub(super) const TESTING: &str = "testing";

/// Whether a file's name marks it as one of tests.
pub fn is_test_file(path: &Path) -> bool {
    let name = path.as_os_str().as_encoded_bytes();
    name.ends_with(b".test.rye") || name.ends_with(b".info.rye")
}

/// Runs a script below the `testing` words. Gives the count of its tests, also of those before an error.
pub fn run_tests(engine: &mut Engine, script: &Script) -> (Tally, Result<(), Error>) {
    let mut tally = Tally::default();
    let result = engine.enter(&engine.context(), |m| {
        let Some(Value::Context(testing)) = m.lookup_loading(&Word::new(TESTING))? else {
            return Ok(Value::Void);
        };
        let context = Context::new(Some(testing), m.owner());
        let outcome;
        (outcome, tally) =
            counting(m, |m| m.within(&context, |m| m.run_script(&script.0, Value::from("").into())));
        outcome
    });
    (tally, result)
}
