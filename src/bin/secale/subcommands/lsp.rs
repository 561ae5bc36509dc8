//! `secale lsp`.

use std::io;

use secale::tooling;

use crate::streams;

/// Serves an editor by the Language Server Protocol, on standard input and output. Runs no script.
#[derive(clap::Args)]
pub struct Lsp {
    /// Changes nothing; some editors always pass it
    #[arg(long = "stdio")]
    _stdio: bool,
}

impl Lsp {
    pub fn run(&self) -> bool {
        tooling::serve_editor(io::stdin().lock(), io::stdout().lock()).inspect_err(streams::show).is_ok()
    }
}
