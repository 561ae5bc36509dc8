//! A consistent copy of an SQLite database that is in use.
//!
//! The pages are copied inside one read transaction, so the copy is the database as it was committed at one moment,
//! whatever others write meanwhile. They go into a temporary file beside the target, which gets the target's name
//! only when it is whole and on the disk. A failure removes the temporary file. A process that is killed leaves it
//! behind, as `.backup-*.partial`.
//!
//! Nothing here sleeps or lets another task run. A lock that is taken is [`Fault::Busy`], and the caller decides how
//! to wait before it tries again.

use std::path::Path;
use std::time::Duration;
use std::{fmt, io};

use rusqlite::backup::{Backup, StepResult};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::locks::{Claim, beside};
use super::{file, platform};
use crate::budget::{self, Refusal};

/// The pages that are copied between two looks at the limits.
const PAGES_PER_STEP: u16 = 64;
/// Opens a file that exists, and for reading only if it cannot be written.
const EXISTING: OpenFlags = OpenFlags::SQLITE_OPEN_READ_WRITE.union(OpenFlags::SQLITE_OPEN_NO_MUTEX);

/// The database to copy.
#[derive(Clone, Copy)]
pub enum Original<'a> {
    /// It is read through a new connection, so a transaction that is open on another one is left out of the copy.
    Path(&'a Path),
    /// The main database of a connection, for one that has no file. It is busy while it has uncommitted changes.
    Connection(&'a Connection),
}

#[derive(Debug)]
pub enum Fault {
    /// What was committed cannot be read until a writer has finished.
    Busy,
    /// A limit or an interrupt.
    Stopped(Refusal),
    /// The target exists, which has the kind `AlreadyExists`, or the system has refused something.
    File(io::Error),
    Sqlite(rusqlite::Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::File(error)
    }
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::FileLockingProtocolFailed) => Self::Busy,
            _ => Self::Sqlite(error),
        }
    }
}

/// The cause, as it follows "cannot back up …: ".
impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Busy => f.write_str("the database is locked"),
            Self::Stopped(_) => f.write_str("it was stopped"),
            Self::File(error) => error.fmt(f),
            Self::Sqlite(error) => error.fmt(f),
        }
    }
}

/// Writes what is committed in a database to a new file, which gets exactly this mode.
pub fn write(original: Original<'_>, target: &Path, mode: u32) -> Result<(), Fault> {
    // SQLite would read a relative path that starts with `file:` as a URI.
    let target = std::path::absolute(target)?;
    check_is_free(&target)?;
    let folder = target.parent().unwrap_or(&target);
    let partial = tempfile::Builder::new().prefix(".backup-").suffix(".partial").tempfile_in(folder)?;
    budget::with_stack(|| match original {
        Original::Path(path) => copy_from_path(&std::path::absolute(path)?, partial.path()),
        Original::Connection(connection) => copy_snapshot(connection, partial.path()),
    })?;
    if let Some(permissions) = platform::permissions(mode) {
        partial.as_file().set_permissions(permissions)?;
    }
    partial.as_file().sync_all()?;
    // The name may have been taken since the first look. This renaming refuses that in the same system call.
    match partial.into_temp_path().persist_noclobber(&target) {
        Ok(()) => file::sync_folder(folder),
        Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => return Err(exists().into()),
        Err(failed) => return Err(failed.error.into()),
    }
    Ok(())
}

fn exists() -> io::Error {
    io::Error::new(io::ErrorKind::AlreadyExists, "the file exists")
}

fn check_is_free(target: &Path) -> io::Result<()> {
    if target.symlink_metadata().is_ok() {
        return Err(exists());
    }
    // SQLite would apply a log that an earlier database of this name has left to the copy, and so damage it.
    for ending in ["-wal", "-journal"] {
        if beside(target, ending).metadata().is_ok_and(|log| log.len() > 0) {
            let cause = format!("the `{ending}` file of an earlier database of that name exists");
            return Err(io::Error::new(io::ErrorKind::AlreadyExists, cause));
        }
    }
    Ok(())
}

#[expect(clippy::disallowed_methods, reason = "the file is claimed")]
fn copy_from_path(path: &Path, partial: &Path) -> Result<(), Fault> {
    let claim = Claim::new();
    claim.add(path)?;
    let connection = Connection::open_with_flags(path, EXISTING)?;
    connection.busy_timeout(Duration::ZERO)?;
    // If this is the last connection, closing it would move the log into the original, which a backup only reads.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, beside(path, "-wal").exists())?;
    copy_snapshot(&connection, partial)
}

/// Without a transaction around all the steps, each commit of another process would make SQLite start again.
fn copy_snapshot(original: &Connection, partial: &Path) -> Result<(), Fault> {
    if !original.is_autocommit() {
        return copy_pages(original, partial);
    }
    // Dropping it rolls it back. It takes its snapshot at the first read.
    let reading = original.unchecked_transaction()?;
    reading.query_row("PRAGMA schema_version", [], |_| Ok(()))?;
    copy_pages(original, partial)
}

#[expect(
    clippy::disallowed_methods,
    reason = "no other connection knows the file, so its locks do not matter"
)]
fn copy_pages(original: &Connection, partial: &Path) -> Result<(), Fault> {
    let mut copy = Connection::open_with_flags(partial, EXISTING)?;
    // A copy that fails is thrown away, and one that succeeds is synced once, at the end.
    copy.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")?;
    let backup = Backup::new(original, &mut copy)?;
    loop {
        budget::spend(PAGES_PER_STEP.into()).map_err(Fault::Stopped)?;
        match backup.step(PAGES_PER_STEP.into())? {
            StepResult::Done => return Ok(()),
            StepResult::More => {}
            _ => return Err(Fault::Busy),
        }
    }
}

#[cfg(all(test, unix))]
mod tests;
