//! Scripts that work with files, commands, databases and servers.

mod commands;
mod confinement;
mod csv_files;
#[cfg(all(
    target_os = "linux",
    feature = "documents",
    feature = "http",
    feature = "server",
    feature = "sqlite",
    feature = "storage"
))]
mod database_locks;
#[cfg(all(feature = "sqlite", feature = "storage"))]
mod descriptors;
#[cfg(feature = "http")]
mod http;
#[cfg(feature = "http")]
mod http_peers;
mod large_data;
mod saving;
#[cfg(feature = "http")]
mod server;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "storage")]
mod store_files;
#[cfg(feature = "storage")]
mod store_processes;
mod text;

use std::time::Duration;

use secale::{Capability, Engine, Error, ErrorKind, Limits};

use crate::deadline::{Timer, watchdog};
use crate::support::Folder;

/// An engine with every capability, whose files are confined to a new folder.
struct Host {
    engine: Engine,
    folder: Folder,
    /// Its scripts wait for commands, locks and servers. It is dropped last, since dropping an engine may wait too.
    _watchdog: Timer,
}

impl Host {
    fn new() -> Self {
        Self::inside(Folder::new(), "")
    }

    fn inside(folder: Folder, part: &str) -> Self {
        let mut engine = Engine::new();
        engine.confine_files(folder.path(part)).unwrap();
        for capability in [Capability::Commands, Capability::Environment, Capability::Network] {
            engine.grant(capability);
        }
        Self { engine, folder, _watchdog: watchdog() }
    }

    /// The molded result.
    #[track_caller]
    fn result(&mut self, code: &str) -> String {
        self.engine.eval(&format!("mold do {{ {code} }}")).unwrap_or_else(|error| panic!("{code}: {error}"))
    }

    #[track_caller]
    fn error(&mut self, code: &str) -> Error {
        self.engine.eval::<secale::Value>(code).err().unwrap_or_else(|| panic!("{code} did not fail"))
    }

    /// Checks that the code ends in a failure whose message has all these parts.
    #[track_caller]
    fn fails_with(&mut self, code: &str, parts: &[&str]) -> Error {
        let error = self.error(code);
        assert!(matches!(error.kind(), ErrorKind::Failure), "{code}: {error:?}");
        assert!(parts.iter().all(|part| error.message().contains(part)), "{code}: {}", error.message());
        error
    }

    /// Checks that a limit on time ends code that would otherwise go on for minutes or more.
    #[track_caller]
    fn is_stopped_in_time(&mut self, code: &str) {
        self.engine.set_limits(Limits::default().timeout(Duration::from_millis(200)));
        assert!(matches!(self.error(code).kind(), ErrorKind::Limit), "{code}");
        self.engine.set_limits(Limits::default());
    }

    #[track_caller]
    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path(name)).unwrap()
    }
}
