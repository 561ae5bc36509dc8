//! Finds the code to run.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap::error::ErrorKind;
use secale::{Error, tooling};

use crate::options::Options;

const MAIN_FILE: &str = "main.rye";
const HERE_FILE: &str = ".rye-here";

/// A text to run.
pub struct Source {
    /// What diagnostics call it.
    pub name: String,
    pub path: Option<PathBuf>,
    pub bytes: Vec<u8>,
}

/// What the command line asks for.
#[derive(Default)]
pub struct Program {
    pub script: Option<Source>,
    pub template: Option<Source>,
    pub arguments: Vec<String>,
    /// The text that is injected into the top level.
    pub input: String,
    /// Whether the last value of the `--do` code is printed.
    pub prints_result: bool,
    pub opens_console: bool,
}

impl Program {
    /// Ends the process if the command line is wrong.
    pub fn find(options: &Options) -> Result<Self, Error> {
        let (mut operands, has_code) = (options.operands.iter().cloned(), options.code_after().is_some());
        let mut program = Self { opens_console: options.console, ..Self::default() };
        let (mut is_file_given, injects_input) = (false, options.stin.as_deref() == Some("all"));
        if let Some(code) = &options.eval {
            program.script = Some(Source::unnamed("<eval>", code.clone().into_bytes()));
        } else if let Some(template) = &options.template {
            program.template = Some(Source::from_path(template.clone())?);
        } else {
            let operand = operands.next().map(PathBuf::from);
            // A file goes before a command of the same name.
            match operand.as_deref().filter(|path| !path.is_file()).and_then(Path::to_str) {
                Some("cont" | "continue") => {
                    (program.script, program.opens_console) = (Some(Source::from_path(last_saved()?)?), true);
                }
                Some("here") => {
                    program.script = Some(Source::from_path(HERE_FILE.into())?);
                    program.opens_console |= !has_code;
                }
                _ => match operand {
                    None if has_code || options.console => {}
                    None if io::stdin().is_terminal() => program.opens_console = true,
                    Some(path) if path != *"-" => {
                        (program.script, is_file_given) = (Some(Source::from_path(path)?), true)
                    }
                    _ if injects_input => {
                        usage_error("standard input cannot be both the script and its input")
                    }
                    _ => {
                        (program.script, is_file_given) =
                            (Some(Source::unnamed("<stdin>", read_input()?)), true)
                    }
                },
            }
        }
        if injects_input {
            program.input = tooling::decode_input(&read_input()?)?;
            if program.input.len() > tooling::MAX_TEXT {
                return Err(Error::new("standard input is too long for a string"));
            }
        }
        let prints_result = !is_file_given && !options.is_silent();
        Ok(Self { arguments: operands.map(argument).collect(), prints_result, ..program })
    }
}

/// The last of the files that `save\current` has written in the working folder.
fn last_saved() -> Result<PathBuf, Error> {
    let entries =
        std::fs::read_dir(".").map_err(|error| Error::new(format!("cannot list this folder: {error}")))?;
    let names = entries.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let last = names.filter(|name| name.starts_with("console_") && name.ends_with(".rye")).max();
    last.map(PathBuf::from).ok_or_else(|| {
        Error::new("there is nothing to continue: no console_*.rye file of `save\\current` is in this folder")
    })
}

impl Source {
    fn unnamed(name: &str, bytes: Vec<u8>) -> Self {
        Self { name: name.into(), path: None, bytes }
    }

    pub fn from_path(mut path: PathBuf) -> Result<Self, Error> {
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

pub fn read_input() -> Result<Vec<u8>, Error> {
    read("standard input", Ok(io::stdin()))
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
