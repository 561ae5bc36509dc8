//! The commands that take the place of a script.

mod check;
mod fmt;
mod lsp;
mod test;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use secale::Error;

use crate::options::Options;

#[derive(Parser)]
#[command(name = "secale")]
enum Subcommand {
    Test(test::Test),
    Check(check::Check),
    Fmt(fmt::Fmt),
    Lsp(lsp::Lsp),
}

/// Runs the subcommand that the command line names, if it names one.
pub fn run(options: &Options) -> Option<ExitCode> {
    let name = options
        .operands
        .first()?
        .to_str()
        .filter(|name| matches!(*name, "test" | "check" | "fmt" | "lsp"))?;
    let is_script = Path::new(name).is_file() || Path::new(name).join("main.rye").is_file();
    // Earlier releases ran a script of any other name, and command lines rely on that.
    if options.eval.is_some() || is_script && !matches!(name, "test" | "check") {
        return None;
    }
    if is_script {
        let _ = writeln!(
            io::stderr(),
            "note: `{name}` is a subcommand; to run the script of that name, write `./{name}`"
        );
    }
    let arguments = std::iter::once(OsString::from("secale")).chain(options.operands.iter().cloned());
    let is_well = match Subcommand::parse_from(arguments) {
        Subcommand::Test(test) => test.run(options),
        Subcommand::Check(check) => check.run(options),
        Subcommand::Fmt(fmt) => fmt.run(),
        Subcommand::Lsp(lsp) => lsp.run(),
    };
    Some(if is_well { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The file itself, or those below a folder in order of name. Hidden folders and links to folders are passed over.
fn files_below(path: &Path, is_wanted: fn(&Path) -> bool) -> Vec<Result<PathBuf, Error>> {
    if !path.is_dir() {
        return vec![Ok(path.into())];
    }
    let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = match entries {
        Ok(entries) => entries,
        Err(error) => return vec![Err(Error::new(format!("cannot read {}: {error}", path.display())))],
    };
    entries.sort();
    entries.retain(|entry| {
        let is_hidden = entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        !is_hidden && if entry.is_dir() { !entry.is_symlink() } else { is_wanted(entry) }
    });
    entries
        .iter()
        .flat_map(|entry| files_below(entry.strip_prefix(".").unwrap_or(entry), is_wanted))
        .collect()
}
