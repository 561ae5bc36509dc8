//! The command line.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, CommandFactory, Parser};
use secale::{Capability, Engine, Limits, tooling};

use crate::{quantities, streams};

const USAGE: &str = "secale [OPTIONS] <FILE | DIR | -> [ARGS]...
       secale [OPTIONS] -e <CODE> [ARGS]...
       secale [OPTIONS] < FILE
       secale [OPTIONS] [cont | here]
       secale [OPTIONS] test [FILE | DIR]...
       secale check <FILE>...
       secale fmt [--check] [FILE | DIR | -]...
       secale lsp";

const EXIT_STATUS: &str = "Exit status: 0 on success, 1 for any error in the script, 2 for wrong usage, \
                           or what the script gives to `exit`.";

/// Runs a script in the Rye language, or opens the console. A long option may be written with one dash.
#[derive(Parser)]
#[command(name = "secale", version, override_usage = USAGE, after_help = EXIT_STATUS)]
pub struct Options {
    /// The script, a folder that holds `main.rye`, or `-` for standard input; then the script's own arguments
    #[arg(value_name = "FILE", trailing_var_arg = true)]
    pub operands: Vec<OsString>,

    /// Run this code instead of a file
    #[arg(short, long, value_name = "CODE", allow_hyphen_values = true)]
    pub eval: Option<String>,

    /// Run this code after the script; with no script, also print its last value
    #[arg(long = "do", value_name = "CODE", allow_hyphen_values = true)]
    pub then: Option<String>,

    /// As --do with --silent
    #[arg(long, value_name = "CODE", allow_hyphen_values = true, conflicts_with = "then")]
    pub sdo: Option<String>,

    /// Do not show results
    #[arg(long)]
    pub silent: bool,

    /// Move into each of these contexts before the --do code or the console: 'os term'
    #[arg(long, value_name = "NAMES")]
    pub ctx: Option<String>,

    /// With `all`, inject standard input as a string, for a leading .word or |word
    #[arg(long, value_name = "MODE", value_parser = ["all", "no"])]
    pub stin: Option<String>,

    /// Print this file with each {{ code }} replaced by what the code prints
    #[arg(long, value_name = "FILE", conflicts_with = "eval")]
    pub template: Option<PathBuf>,

    /// The dialect of the script, the --do code and the console; `eyr` is postfix
    #[arg(long, value_name = "NAME", value_parser = ["rye", "eyr"])]
    lang: Option<String>,

    /// Open the console after the script, in its context, also after an error
    #[arg(short = 'i', long, help_heading = "Console")]
    pub console: bool,

    /// Keep the history in this file
    #[arg(long, value_name = "FILE", help_heading = "Console")]
    pub histfile: Option<PathBuf>,

    /// Keep the history in ./local_rye_history
    #[arg(long, conflicts_with = "histfile", help_heading = "Console")]
    pub localhist: bool,

    /// Make every set-word a constant, as Rye 0.2 does
    #[arg(long)]
    strict: bool,

    /// Write the instructions to standard error as they are compiled
    #[arg(long)]
    dump_code: bool,

    /// Make every warning an error
    #[arg(long)]
    deny_warnings: bool,

    /// Do not show warnings
    #[arg(long, conflicts_with = "deny_warnings")]
    no_warnings: bool,

    /// Deny the script files, commands, the environment and the network
    #[arg(long, help_heading = "Limits")]
    sandbox: bool,

    /// Stop after this many operations
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_ops: Option<u64>,

    /// Stop when calls nest deeper than this
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_depth: Option<usize>,

    /// Stop before values take more memory than this: 512K, 64M, 2G
    #[arg(long, value_name = "SIZE", value_parser = quantities::size, help_heading = "Limits")]
    max_memory: Option<usize>,

    /// Stop after this time: 250ms, 1s, 5m
    #[arg(long, value_name = "TIME", value_parser = quantities::duration, help_heading = "Limits")]
    timeout: Option<Duration>,
}

impl Options {
    /// Reads the command line, and ends the process if it is wrong.
    pub fn read() -> Self {
        let mut arguments: Vec<_> = std::env::args_os().collect();
        if arguments.iter().any(|argument| argument.to_str().is_some_and(is_long_with_one_dash)) {
            double_dashes(&mut arguments);
        }
        Self::parse_from(arguments)
    }

    pub fn is_eyr(&self) -> bool {
        self.lang.as_deref() == Some("eyr")
    }

    pub fn is_silent(&self) -> bool {
        self.silent || self.sdo.is_some()
    }

    /// The code of `--do` or `--sdo`.
    pub fn code_after(&self) -> Option<&str> {
        self.then.as_deref().or(self.sdo.as_deref())
    }

    /// An engine with the rights and limits that were asked for.
    pub fn engine(&self) -> Engine {
        let mut engine = Engine::new();
        engine.set_strict(self.strict);
        engine.set_limits(self.limits());
        if self.dump_code {
            tooling::dump_code(&mut engine, streams::tell);
        }
        if self.deny_warnings {
            tooling::deny_warnings(&mut engine);
        } else if !self.no_warnings {
            engine.on_warning(streams::show);
        }
        if !self.sandbox {
            for capability in
                [Capability::Files, Capability::Commands, Capability::Environment, Capability::Network]
            {
                engine.grant(capability);
            }
        }
        engine
    }

    fn limits(&self) -> Limits {
        let limits = Limits::default();
        let limits = self.max_ops.map_or(limits, |operations| limits.max_ops(operations));
        let limits = self.max_depth.map_or(limits, |calls| limits.max_depth(calls));
        let limits = self.max_memory.map_or(limits, |bytes| limits.max_memory(bytes));
        self.timeout.map_or(limits, |duration| limits.timeout(duration))
    }
}

fn is_long_with_one_dash(argument: &str) -> bool {
    argument.len() > 2 && argument.starts_with('-') && !argument.starts_with("--")
}

/// Rye 0.2 takes `-do` for `--do`. The values of options, the script and all after it stay as they are.
fn double_dashes(arguments: &mut [OsString]) {
    let mut command = Options::command();
    command.build();
    let mut arguments = arguments.iter_mut().skip(1);
    while let Some(argument) = arguments.next() {
        let text = argument.to_string_lossy().into_owned();
        let name = text.trim_start_matches('-');
        if name.is_empty() || name == text {
            return;
        }
        let long = command.get_arguments().find(|option| option.get_long() == name.split('=').next());
        if long.is_some() && is_long_with_one_dash(&text) {
            *argument = [OsStr::new("-"), argument].into_iter().collect();
        }
        // Among short options, the first that takes a value takes the rest of the argument if there is any.
        let short = |letter| command.get_arguments().find(|option| option.get_short() == Some(letter));
        let takes_value =
            |option: Option<&Arg>| option.is_some_and(|option| option.get_action().takes_values());
        let takes_next = match long {
            Some(_) => takes_value(long) && !name.contains('='),
            None => name.find(|letter| takes_value(short(letter))) == Some(name.len() - 1),
        };
        if takes_next {
            arguments.next();
        }
    }
}
