//! `secale test` and `secale check`.

mod check;
mod test;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use crate::options::Options;

#[derive(Parser)]
#[command(name = "secale")]
enum Subcommand {
    Test(test::Test),
    Check(check::Check),
}

/// Runs the subcommand that the command line names, if it names one.
pub fn run(options: &Options) -> Option<ExitCode> {
    let name = options.operands.first()?.to_str().filter(|name| matches!(*name, "test" | "check"))?;
    if options.eval.is_some() {
        return None;
    }
    if Path::new(name).is_file() || Path::new(name).join("main.rye").is_file() {
        let _ = writeln!(
            io::stderr(),
            "note: `{name}` is a subcommand; to run the script of that name, write `./{name}`"
        );
    }
    let arguments = std::iter::once(OsString::from("secale")).chain(options.operands.iter().cloned());
    let is_well = match Subcommand::parse_from(arguments) {
        Subcommand::Test(test) => test.run(options),
        Subcommand::Check(check) => check.run(options),
    };
    Some(if is_well { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
