//! Keeping the locks that SQLite holds on the databases of this process.
//!
//! A POSIX lock belongs to a process and a file, not to a descriptor. When the process closes *any* descriptor of the
//! file, all its locks on that file are gone, and nothing tells SQLite. Another process then believes that it is alone
//! with the database, deletes the write-ahead log, and so damages it. Merely reading the file would be enough.
//!
//! So the process keeps one registry of its open databases. Each connection has a `Claim` there on the two files
//! that SQLite locks: the database and its `-shm` index. A descriptor of a claimed file is not closed but *parked*. It
//! serves the next opening of that file, and is closed when the last claim on the file has gone. Files are told apart
//! by device and inode, so the name by which one was opened does not matter.
//!
//! What must hold:
//!
//! - A connection makes its claim before SQLite opens the file, and drops it after SQLite has closed the file.
//! - A descriptor is closed while the registry is locked. Otherwise another thread could claim and lock the file
//!   between the look at the registry and the closing.
//! - Nothing that could drop a file or a claim runs while the registry is locked.
//!
//! While no database is open, opening and closing a file each cost one read lock and no system call. Otherwise
//! closing one also costs a `stat` for each open database, since its index may have appeared at any moment.
//!
//! Other systems than Unix tie a lock to its handle. There no file has an identity, so nothing is ever parked.

#[cfg(any(feature = "sqlite", feature = "storage"))]
mod claim;

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

#[cfg(any(feature = "sqlite", feature = "storage"))]
pub use claim::Claim;

use super::file::Access;
use super::platform::{self, FileId};

static REGISTRY: RwLock<Registry> =
    RwLock::new(Registry { claims: BTreeMap::new(), parked: BTreeMap::new() });

/// Is held for reading by each [`Lender`]. A new claim waits for it.
static LENDING: RwLock<()> = RwLock::new(());

struct Registry {
    /// What each connection has open, by the number of its claim.
    claims: BTreeMap<u64, Claimed>,
    /// The descriptors that nothing uses, and that cannot be closed yet.
    parked: BTreeMap<FileId, Vec<(fs::File, Access)>>,
}

/// The main database of a connection, and those attached to it.
#[derive(Default)]
struct Claimed {
    databases: Vec<Database>,
    /// Whether the connection is opening a file whose name is not known yet. Until it is, any file may be that one.
    has_unnamed: bool,
}

#[derive(PartialEq)]
struct Database {
    /// Without links, since SQLite puts the index beside the real file.
    path: PathBuf,
    /// Absent until the file exists.
    file: Option<FileId>,
    /// The index as it was last seen. SQLite makes and removes it whenever it needs to, so this may be out of date.
    index: Option<FileId>,
}

/// One of the files that SQLite keeps beside a database.
pub fn beside(database: &Path, ending: &str) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

fn id_at(path: &Path) -> Option<FileId> {
    platform::file_id(&path.metadata().ok()?)
}

impl Database {
    fn look_again(&mut self) {
        let at_path = id_at(&self.path);
        self.file = self.file.or(at_path);
        // Once the database has been moved, an index under its old name is that of another.
        if self.file == at_path {
            self.index = id_at(&beside(&self.path, "-shm")).or(self.index);
        }
    }
}

impl Registry {
    fn read() -> RwLockReadGuard<'static, Self> {
        REGISTRY.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write() -> RwLockWriteGuard<'static, Self> {
        REGISTRY.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn databases(&self) -> impl Iterator<Item = &Database> {
        self.claims.values().flat_map(|claimed| &claimed.databases)
    }

    fn has_unnamed(&self) -> bool {
        self.claims.values().any(|claimed| claimed.has_unnamed)
    }

    /// The identity of a descriptor's file, if SQLite may hold locks on that file.
    fn claimed_id(&self, descriptor: &fs::File) -> Option<FileId> {
        if self.claims.is_empty() {
            return None;
        }
        let metadata = descriptor.metadata().ok().filter(Metadata::is_file)?;
        let id = Some(platform::file_id(&metadata)?);
        let was_seen = |database: &Database| database.file == id || database.index == id;
        let has_appeared = |database: &Database| {
            (database.file.is_none() && id_at(&database.path) == id)
                || id_at(&beside(&database.path, "-shm")) == id
        };
        let is_claimed =
            self.has_unnamed() || self.databases().any(was_seen) || self.databases().any(has_appeared);
        if is_claimed { id } else { None }
    }

    fn look_again(&mut self) {
        for claimed in self.claims.values_mut() {
            claimed.databases.iter_mut().for_each(Database::look_again);
        }
    }

    /// The files with parked descriptors that no claim is known to cover.
    fn unclaimed(&self) -> Vec<FileId> {
        if self.parked.is_empty() || self.has_unnamed() {
            return Vec::new();
        }
        let claimed: foldhash::HashSet<FileId> =
            self.databases().flat_map(|database| [database.file, database.index]).flatten().collect();
        self.parked.keys().filter(|id| !claimed.contains(id)).copied().collect()
    }

    /// Closes the parked descriptors whose files no longer belong to a database.
    fn close_unclaimed(&mut self) {
        if self.unclaimed().is_empty() {
            return;
        }
        // One of them may be an index that a remaining claim has not seen yet.
        self.look_again();
        for id in self.unclaimed() {
            self.parked.remove(&id);
        }
    }
}

/// Closes a descriptor, unless that could cost a database its locks.
pub(super) fn close_or_park(descriptor: fs::File, access: Access) {
    let registry = Registry::read();
    let Some(id) = registry.claimed_id(&descriptor) else {
        drop(descriptor);
        return;
    };
    drop(registry);
    let mut registry = Registry::write();
    registry.parked.entry(id).or_default().push((descriptor, access));
    // The claim may have gone while the registry was unlocked.
    registry.close_unclaimed();
}

/// Takes a parked descriptor of the file at a path, if there is one with this access.
pub(super) fn unpark(path: &Path, access: Access) -> Option<fs::File> {
    if Registry::read().parked.is_empty() {
        return None;
    }
    let id = id_at(path)?;
    let mut registry = Registry::write();
    let parked = registry.parked.get_mut(&id)?;
    let place = parked.iter().position(|(_, allowed)| *allowed == access)?;
    Some(parked.swap_remove(place).0)
}

/// Must be called before a file or folder is renamed: afterwards an index could not be found by its database's path.
pub fn before_renaming() {
    if !Registry::read().claims.is_empty() {
        Registry::write().look_again();
    }
}

/// Makes copies of descriptors for child processes.
///
/// `std::process::Command` closes such a copy itself, so it cannot be parked. No database is opened while a lender
/// exists, and so the lender must outlive the command, and must not be kept while a script runs.
pub struct Lender {
    _lending: RwLockReadGuard<'static, ()>,
}

impl Lender {
    pub fn new() -> Self {
        Self { _lending: LENDING.read().unwrap_or_else(PoisonError::into_inner) }
    }

    /// Gives none if the file belongs to an open database. The child must then be given a pipe.
    #[expect(
        clippy::disallowed_methods,
        reason = "the file has no locks, and gets none while the copy exists"
    )]
    pub fn lend(&self, descriptor: &fs::File) -> io::Result<Option<Stdio>> {
        if Registry::read().claimed_id(descriptor).is_some() {
            return Ok(None);
        }
        Ok(Some(descriptor.try_clone()?.into()))
    }
}
