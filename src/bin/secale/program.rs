//! Finds the code to run.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;

use clap::CommandFactory;
use clap::error::ErrorKind;
use secale::{Error, tooling};

use crate::options::Options;

const MAIN_FILE: &str = "main.rye";

pub struct Program {
    /// What diagnostics call it.
    pub name: String,
    pub path: Option<PathBuf>,
    pub source: Vec<u8>,
    pub arguments: Vec<String>,
}

impl Program {
    /// Ends the process if the command line is wrong.
    pub fn find(options: Options) -> Result<Self, Error> {
        let mut operands = options.operands.into_iter();
        let program = match options.eval {
            Some(code) => Self::unnamed("<eval>", code.into_bytes()),
            None => match operands.next() {
                Some(path) if path != "-" => Self::from_path(path.into())?,
                None if io::stdin().is_terminal() => usage_error("give a script to run, or code with -e"),
                _ => Self::unnamed("<stdin>", read("standard input", Ok(io::stdin()))?),
            },
        };
        Ok(Self { arguments: operands.map(argument).collect(), ..program })
    }

    fn unnamed(name: &str, source: Vec<u8>) -> Self {
        Self { name: name.into(), path: None, source, arguments: Vec::new() }
    }

    fn from_path(mut path: PathBuf) -> Result<Self, Error> {
        if path.is_dir() {
            let main = path.components().collect::<PathBuf>().join(MAIN_FILE);
            if !main.exists() {
                return Err(Error::new(format!("the folder {} has no {MAIN_FILE}", path.display())));
            }
            path = main;
        }
        let name = path.display().to_string();
        let source = read(&name, File::open(&path))?;
        Ok(Self { path: Some(path), ..Self::unnamed(&name, source) })
    }
}

/// Reads one byte more than the loader takes, so that endless input is refused.
fn read(name: &str, opened: io::Result<impl Read>) -> Result<Vec<u8>, Error> {
    let mut source = Vec::new();
    match opened.and_then(|reader| reader.take(tooling::MAX_TEXT as u64 + 1).read_to_end(&mut source)) {
        Ok(_) => Ok(source),
        Err(error) => Err(Error::new(format!("cannot read {name}: {error}"))),
    }
}

fn argument(argument: OsString) -> String {
    argument.into_string().unwrap_or_else(|bad| usage_error(&format!("the argument {bad:?} is not UTF-8")))
}

fn usage_error(message: &str) -> ! {
    Options::command().error(ErrorKind::InvalidValue, message).exit()
}
