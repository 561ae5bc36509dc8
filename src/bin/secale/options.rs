//! The command line.

use std::ffi::OsString;
use std::time::Duration;

use clap::Parser;
use secale::{Capability, Engine, Limits};

use crate::quantities;

const USAGE: &str = "secale [OPTIONS] <FILE | DIR | -> [ARGS]...
       secale [OPTIONS] -e <CODE> [ARGS]...
       secale [OPTIONS] < FILE";

const EXIT_STATUS: &str = "Exit status: 0 on success, 1 for any error in the script, 2 for wrong usage, \
                           or what the script gives to `exit`.";

/// Runs a script in the Rye language.
#[derive(Parser)]
#[command(name = "secale", version, override_usage = USAGE, after_help = EXIT_STATUS)]
pub struct Options {
    /// The script, a folder that holds `main.rye`, or `-` for standard input; then the script's own arguments
    #[arg(value_name = "FILE", trailing_var_arg = true)]
    pub operands: Vec<OsString>,

    /// Run this code instead of a file
    #[arg(short, long, value_name = "CODE", allow_hyphen_values = true)]
    pub eval: Option<String>,

    /// Make every set-word a constant, as Rye 0.2 does
    #[arg(long)]
    strict: bool,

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
    /// An engine with the rights and limits that were asked for.
    pub fn engine(&self) -> Engine {
        let mut engine = Engine::new();
        engine.set_strict(self.strict);
        engine.set_limits(self.limits());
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
