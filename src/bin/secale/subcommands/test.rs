//! `secale test`.

use std::io::{self, Write};
use std::path::PathBuf;

use secale::tooling::{self, Tally};
use secale::{Error, ErrorKind};

use super::files_below;
use crate::options::Options;
use crate::program::Source;
use crate::streams;

/// Runs files of tests, with the words of `testing` in scope.
#[derive(clap::Args)]
pub struct Test {
    /// A file, or a folder to search for `*.test.rye` and `*.info.rye`
    #[arg(value_name = "FILE | DIR", default_value = ".")]
    paths: Vec<PathBuf>,
}

impl Test {
    pub fn run(&self, options: &Options) -> bool {
        let mut total = Tally::default();
        for file in self.paths.iter().flat_map(|path| files_below(path, tooling::is_test_file)) {
            // A file that does not get to its end has tests that never ran, which must not look like success.
            if let Err(error) = file.and_then(|file| run_file(file, options, &mut total)) {
                streams::show(&error);
                total.failed += 1;
            }
        }
        // With standard output closed, the exit status is all that can be told.
        let _ = writeln!(io::stdout(), "{} passed, {} failed", total.passed, total.failed);
        if total.passed + total.failed == 0 {
            streams::show(&Error::new(
                "no test was found; a folder is searched for *.test.rye and *.info.rye",
            ));
        }
        total.passed > 0 && total.failed == 0
    }
}

/// Each file gets an engine of its own.
fn run_file(file: PathBuf, options: &Options, total: &mut Tally) -> Result<(), Error> {
    let (source, mut engine) = (Source::from_path(file)?, options.engine());
    streams::connect(&mut engine);
    tooling::set_process(&mut engine, source.path, Vec::new());
    let script = engine.load(&source.name, source.bytes)?;
    let (tally, result) = tooling::run_tests(&mut engine, &script);
    total.passed += tally.passed;
    total.failed += tally.failed;
    result.map_err(|error| match error.kind() {
        ErrorKind::Exit(status) => Error::new(format!("{} exited with status {status}", source.name)),
        _ => error,
    })
}
