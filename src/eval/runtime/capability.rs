//! What a host lets scripts do outside the engine.

use std::path::PathBuf;

use crate::eval::{Machine, Outcome, failure};

/// A part of the outside world. An engine has none until the host grants it, and a sandbox never has any.
///
/// ```
/// use secale::{Capability, Engine};
///
/// let mut engine = Engine::new();
/// assert!(engine.eval::<String>("os/env? \"PATH\"").is_err());
/// engine.grant(Capability::Environment);
/// assert!(engine.eval::<String>("os/env? \"PATH\"").is_ok());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Capability {
    /// Reading and writing files, folders and SQLite databases.
    Files,
    /// Running other programs.
    Commands,
    /// The process: environment variables, the working folder, standard input and the terminal.
    Environment,
    /// HTTP requests, serving HTTP, and PostgreSQL.
    Network,
}

impl Capability {
    pub(crate) const ALL: [Self; 4] = [Self::Files, Self::Commands, Self::Environment, Self::Network];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Files => "files",
            Self::Commands => "commands",
            Self::Environment => "environment",
            Self::Network => "network",
        }
    }
}

#[derive(Default)]
pub struct Grants {
    pub capabilities: Vec<Capability>,
    /// The canonical folder to which files are confined, and from which relative paths start.
    pub folder: Option<PathBuf>,
}

impl Machine<'_> {
    pub fn may_use(&self, capability: Capability) -> bool {
        !self.owner().is_sandbox() && self.grants.capabilities.contains(&capability)
    }

    pub fn require(&self, capability: Capability) -> Outcome<()> {
        if self.may_use(capability) {
            return Ok(());
        }
        Err(failure!("not allowed: this code runs without the `{}` capability", capability.name()))
    }
}
