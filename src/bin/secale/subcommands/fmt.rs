//! `secale fmt`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use secale::{Error, tooling};

use super::files_below;
use crate::program::{Source, read_input};
use crate::streams;

/// Indents scripts and tidies their spaces, in place. A file that does not load is left alone.
#[derive(clap::Args)]
pub struct Fmt {
    /// A file, a folder to search for `*.rye`, or `-` to format standard input to standard output
    #[arg(value_name = "FILE | DIR | -", default_value = ".")]
    paths: Vec<PathBuf>,

    /// Change nothing; list the files that would change, and exit with status 1 if there are any
    #[arg(long)]
    check: bool,
}

impl Fmt {
    pub fn run(&self) -> bool {
        let is_script =
            |path: &Path| path.is_file() && path.extension().is_some_and(|ending| ending == "rye");
        let mut is_well = true;
        for path in &self.paths {
            let mut report = |result: Result<bool, Error>| {
                is_well &= result.inspect_err(streams::show).unwrap_or(false);
            };
            if path.as_os_str() == "-" {
                report(self.input());
            } else {
                files_below(path, is_script)
                    .into_iter()
                    .for_each(|file| report(file.and_then(|it| self.file(it))));
            }
        }
        is_well
    }

    fn input(&self) -> Result<bool, Error> {
        let (name, source) = ("<stdin>", read_input()?);
        let formatted = tooling::format(name, &source)?;
        if self.check { compare(name, &source, &formatted) } else { print(&formatted).map(|()| true) }
    }

    fn file(&self, path: PathBuf) -> Result<bool, Error> {
        if path.exists() && !path.is_file() {
            return Err(Error::new(format!("{} is not a regular file; `-` reads a stream", path.display())));
        }
        let source = Source::from_path(path.clone())?;
        let formatted = tooling::format(&source.name, &source.bytes)?;
        if self.check || formatted == source.bytes {
            return compare(&source.name, &source.bytes, &formatted);
        }
        tooling::replace_file(&path, &formatted).map(|()| true)
    }
}

/// Whether a source is formatted. If not, it names the first line that would change.
fn compare(name: &str, source: &[u8], formatted: &[u8]) -> Result<bool, Error> {
    if source != formatted {
        let same = source.iter().zip(formatted).take_while(|(old, new)| old == new);
        let line = 1 + same.filter(|(byte, _)| **byte == b'\n').count();
        print(format!("{name}:{line}: not formatted\n").as_bytes())?;
    }
    Ok(source == formatted)
}

fn print(bytes: &[u8]) -> Result<(), Error> {
    let mut output = io::stdout();
    (output.write_all(bytes).and_then(|()| output.flush()))
        .map_err(|error| Error::new(format!("cannot write to standard output: {error}")))
}
