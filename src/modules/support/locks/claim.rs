//! How a connection tells the registry which files it has open.

use std::io;
use std::path::Path;
use std::sync::PoisonError;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{Claimed, Database, LENDING, Registry, id_at};
use crate::modules::support::paths::real_path;

/// The files of one connection. It must be dropped after the connection, so it is declared after it.
pub struct Claim {
    number: u64,
}

impl Claim {
    /// A claim on no file yet.
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { number: NEXT.fetch_add(1, Relaxed) }
    }

    /// Adds the database at a path, which SQLite is about to open or create.
    pub fn add(&self, path: &Path) -> io::Result<()> {
        if cfg!(not(unix)) {
            return Ok(());
        }
        let path = real_path(path)?;
        let database = Database { file: id_at(&path), index: None, path };
        // SQLite guards its own descriptors of a database, but would close one of an index that it took for a database.
        if database.file.is_some() && database.path.as_os_str().as_encoded_bytes().ends_with(b"-shm") {
            let mut registry = Registry::write();
            registry.look_again();
            if registry.databases().any(|open| open.index == database.file) {
                return Err(io::Error::other("it is the index of a database that is open"));
            }
        }
        self.extend(|claimed| {
            if !claimed
                .databases
                .iter()
                .any(|known| known.path == database.path && known.file == database.file)
            {
                claimed.databases.push(database);
            }
        });
        Ok(())
    }

    /// Says that SQLite is about to open a file whose path is not known. No file of the process is closed from now
    /// until [`Self::settle`], which must therefore follow soon.
    #[cfg(feature = "sqlite")]
    pub fn add_unnamed(&self) {
        if cfg!(unix) {
            self.extend(|claimed| claimed.has_unnamed = true);
        }
    }

    fn extend(&self, change: impl FnOnce(&mut Claimed)) {
        change(Registry::write().claims.entry(self.number).or_default());
        // A command that another thread is starting may hold a copy of a descriptor of this file, and will close it.
        drop(LENDING.write().unwrap_or_else(PoisonError::into_inner));
    }

    /// Makes the claim cover exactly these paths, which SQLite has reported as the ones that it has open.
    #[cfg(feature = "sqlite")]
    pub fn settle(&self, paths: Vec<std::path::PathBuf>) {
        let mut registry = Registry::write();
        let Some(claimed) = registry.claims.get_mut(&self.number) else { return };
        claimed.has_unnamed = false;
        claimed.databases.retain(|database| paths.contains(&database.path));
        for path in paths {
            if claimed.databases.iter().all(|database| database.path != path) {
                claimed.databases.push(Database { path, file: None, index: None });
            }
        }
        claimed.databases.iter_mut().for_each(Database::look_again);
        if claimed.databases.is_empty() {
            registry.claims.remove(&self.number);
        }
        registry.close_unclaimed();
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut registry = Registry::write();
        if registry.claims.remove(&self.number).is_some() {
            registry.close_unclaimed();
        }
    }
}
