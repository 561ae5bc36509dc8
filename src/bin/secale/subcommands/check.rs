//! `secale check`.

use std::path::{Path, PathBuf};

use secale::Error;
use secale::tooling::{self, Finding};

use crate::options::Options;
use crate::program::Source;
use crate::streams;

/// Reports load errors, and warns of unbound words and of code that cannot do what it says. Runs nothing.
#[derive(clap::Args)]
pub struct Check {
    /// A script, or a folder that holds `main.rye`
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// Exit with status 1 after a warning too
    #[arg(long)]
    deny_warnings: bool,
}

impl Check {
    pub fn run(&self, options: &Options) -> bool {
        let mut is_well = true;
        for file in &self.files {
            for finding in findings(file, options).unwrap_or_else(|error| vec![Finding::Error(error)]) {
                match &finding {
                    Finding::Error(error) => streams::show(error),
                    Finding::Warning(warning) => streams::show_as("warning:", warning),
                }
                is_well &= matches!(finding, Finding::Warning(_)) && !self.deny_warnings;
            }
        }
        is_well
    }
}

fn findings(file: &Path, options: &Options) -> Result<Vec<Finding>, Error> {
    let (source, mut engine) = (Source::from_path(file.into())?, options.engine());
    let script = engine.load(&source.name, source.bytes)?;
    tooling::check(&mut engine, &script, source.path.as_deref().unwrap_or(file))
}
