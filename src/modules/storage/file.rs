//! The SQLite database behind a store. Nothing here waits: a lock that is taken is [`Fault::Busy`].

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params};

use super::entry::Key;
use super::format::{APPLICATION_ID, FORMAT, Id, SCHEMA};
use crate::budget::{self, Charge, Refusal};
use crate::context::descriptors::{HeldDescriptor, hold_descriptor};
use crate::eval::Signal;
use crate::modules::codec::format::{self, Bytes};
use crate::modules::support::backup::{self, Original};
use crate::modules::support::locks::{Claim, beside};
use crate::modules::support::{self, panics};

/// An opening that is further behind than this reads the whole store again.
const KEPT_COMMITS: i64 = 1024;
/// How many commits too many are removed at a time.
const PRUNED_COMMITS: i64 = 64;
/// SQLite's steps between two looks at the limits, while it checks a file.
const STEPS: usize = 1000;
/// What a connection takes, roughly.
const CONNECTION_SIZE: usize = 128 << 10;

pub enum Fault {
    /// Another connection has the lock.
    Busy,
    ReadOnly,
    Damaged(&'static str),
    Other(String),
    /// A limit or an interrupt.
    Stopped(Signal),
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self::Stopped(refusal.into())
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Other(error.to_string())
    }
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        Self::Other(match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::FileLockingProtocolFailed) => return Self::Busy,
            Some(ErrorCode::DatabaseCorrupt) => return Self::Damaged("the database is malformed"),
            None => return Self::Damaged("a row has the wrong form"),
            Some(ErrorCode::NotADatabase) => "it is not a store".into(),
            Some(ErrorCode::DiskFull) => "the disk is full".into(),
            Some(ErrorCode::SystemIoFailure) => {
                "the system refused a read or a write; the disk may be full".into()
            }
            Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) => return Self::ReadOnly,
            Some(_) => error.to_string(),
        })
    }
}

impl From<backup::Fault> for Fault {
    fn from(fault: backup::Fault) -> Self {
        match fault {
            backup::Fault::Busy => Self::Busy,
            backup::Fault::Stopped(refusal) => refusal.into(),
            backup::Fault::File(error) => error.into(),
            backup::Fault::Sqlite(error) => error.into(),
        }
    }
}

/// A row of `commits`, but for its changes.
#[derive(Clone, Copy)]
pub struct Commit {
    pub revision: i64,
    pub last_part: Id,
    pub digest: u32,
}

/// What has been committed since some revision.
pub struct News {
    pub latest: Commit,
    /// No body means that the entry has been removed.
    pub entries: Vec<(Key, Option<Vec<u8>>)>,
    /// Whether these are all the entries, rather than those that have changed.
    pub is_whole: bool,
    charge: Charge,
}

impl News {
    fn add(&mut self, key: Key, body: Option<Vec<u8>>) -> Result<(), Fault> {
        let size = size_of::<(Key, Vec<u8>)>() + body.as_ref().map_or(0, Vec::len);
        budget::reserve(size).and_then(|()| budget::work(16))?;
        self.charge.add(size);
        self.entries.push((key, body));
        Ok(())
    }
}

/// Tells a file from all others, whatever its name.
#[derive(PartialEq)]
pub struct Identity(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] PathBuf);

impl Identity {
    #[cfg(unix)]
    fn of(path: &Path) -> io::Result<Self> {
        use std::os::unix::fs::MetadataExt;
        path.metadata().map(|file| Self((file.dev(), file.ino())))
    }

    #[cfg(not(unix))]
    fn of(path: &Path) -> io::Result<Self> {
        path.canonicalize().map(Self)
    }
}

pub struct File {
    connection: Connection,
    path: PathBuf,
    pub identity: Identity,
    /// In a read-only folder there can be no locks, so the file must stay as it was when it was last changed.
    frozen_at: Option<SystemTime>,
    _charge: Charge,
    /// Keeps the locks on the file. It must be dropped after the connection.
    _claim: Claim,
    _counted: HeldDescriptor,
}

fn run(connection: &Connection, sql: &str) -> Result<(), Fault> {
    Ok(connection.prepare_cached(sql)?.execute([]).map(drop)?)
}

/// rusqlite panics where a damaged file makes SQLite give text that is not UTF-8.
fn guarded<T>(body: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    budget::with_stack(|| panics::contained(body)).unwrap_or(Err(Fault::Damaged("the database is malformed")))
}

/// Reading a read-only store leaves a read-only `-shm` file, which would keep it so after it is made writable.
fn unfreeze_index(path: &Path) {
    let index = beside(path, "-shm");
    if let (Ok(store), Ok(left)) = (path.metadata(), index.symlink_metadata())
        && left.is_file()
        && left.permissions().readonly()
        && !store.permissions().readonly()
    {
        _ = std::fs::set_permissions(index, store.permissions());
    }
}

fn immutable_uri(path: &Path) -> String {
    let escaped: String =
        path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    format!("file:{escaped}?immutable=1")
}

impl File {
    /// Opens a store, which is made if the file is absent or empty.
    pub fn open(path: &Path) -> Result<Self, Fault> {
        // SQLite would make a file that everyone can read.
        match support::file::File::create_private(path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error.into()),
            created => drop(created),
        }
        if !path.metadata()?.is_file() {
            return Err(Fault::Other("it is not a file".into()));
        }
        let path = path.canonicalize()?;
        unfreeze_index(&path);
        match Self::connect(&path, None) {
            Err(Fault::ReadOnly) if !beside(&path, "-wal").exists() => {
                Self::connect(&path, Some(path.metadata()?.modified()?))
            }
            connected => connected,
        }
    }

    #[expect(clippy::disallowed_methods, reason = "the file is claimed")]
    fn connect(path: &Path, frozen_at: Option<SystemTime>) -> Result<Self, Fault> {
        let _charge = Charge::reserved(CONNECTION_SIZE)?;
        let _counted = hold_descriptor();
        let _claim = Claim::new();
        _claim.add(path)?;
        guarded(|| {
            let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
            let mut connection = match frozen_at {
                None => Connection::open_with_flags(path, flags),
                Some(_) => {
                    Connection::open_with_flags(immutable_uri(path), flags | OpenFlags::SQLITE_OPEN_URI)
                }
            }?;
            connection.busy_timeout(Duration::ZERO)?;
            // Closing it would move a log that has been left behind into a file that may turn out to be no store.
            connection
                .set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, beside(path, "-wal").exists())?;
            connection.progress_handler(STEPS as i32, Some(|| budget::work(STEPS).is_err()))?;
            let identity = Identity::of(path)?;
            let mut file =
                Self { connection, identity, path: path.into(), frozen_at, _charge, _claim, _counted };
            if !file.reading(|| file.check())? {
                file.create()?;
                file.reading(|| file.check())?;
            }
            // From here on the callers look at the limits, between rows.
            file.connection.progress_handler(0, None::<fn() -> bool>)?;
            Ok(file)
        })
    }

    /// Fails unless it is a store or empty, and tells whether it is a store.
    fn check(&self) -> Result<bool, Fault> {
        let figure = |name| self.connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
        match (figure("application_id")?, figure("user_version")?) {
            (APPLICATION_ID, FORMAT) => {}
            (APPLICATION_ID, later) if later > FORMAT => {
                return Err(Fault::Other(format!(
                    "it has format {later}, which needs a later release of Secale"
                )));
            }
            (APPLICATION_ID, _) => return Err(Fault::Damaged("it has no format")),
            _ if self.path.metadata()?.len() == 0 => return Ok(false),
            _ => return Err(Fault::Other("it is not a store".into())),
        }
        // A view or a trigger would run SQL that came with the file.
        let sql = "SELECT sql FROM sqlite_schema WHERE sql NOT NULL AND sql NOT LIKE 'CREATE TABLE sqlite_stat%' ORDER BY name";
        let schema: Vec<String> =
            self.connection.prepare(sql)?.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?;
        if schema != SCHEMA {
            return Err(Fault::Damaged("its tables are not those of a store"));
        }
        let verdict =
            self.connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get::<_, String>(0));
        budget::poll()?;
        if verdict? == "ok" { Ok(true) } else { Err(Fault::Damaged("the database is malformed")) }
    }

    /// It is one transaction, before any other write, so that a crash leaves a store or an empty file.
    fn create(&self) -> Result<(), Fault> {
        run(&self.connection, "BEGIN IMMEDIATE")?;
        if self.path.metadata()?.len() == 0 {
            self.connection.pragma_update(None, "application_id", APPLICATION_ID)?;
            self.connection.pragma_update(None, "user_version", FORMAT)?;
            SCHEMA.iter().try_for_each(|table| self.connection.execute_batch(table))?;
            self.connection.execute_batch("INSERT INTO commits VALUES (0, 0, 0, x'')")?;
        }
        run(&self.connection, "COMMIT")
    }

    /// Readies a file that has been found sound. With a write-ahead log, readers never wait; and syncing only at
    /// checkpoints can lose the last commits to a power cut, but never damages the file. On macOS that holds only for
    /// a full sync, since an ordinary one leaves the data in the drive's cache.
    pub fn start_log(&self) -> Result<(), Fault> {
        guarded(|| {
            self.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
            if self.connection.is_readonly("main")? {
                return Ok(());
            }
            let mode: String =
                self.connection.query_row("PRAGMA journal_mode = WAL", [], |row| row.get(0))?;
            if mode != "wal" {
                return Err(Fault::Other("its file system cannot keep a write-ahead log".into()));
            }
            Ok(self.connection.execute_batch(
                "PRAGMA synchronous = NORMAL; PRAGMA checkpoint_fullfsync = ON; PRAGMA journal_size_limit = 8388608",
            )?)
        })
    }

    /// Writes what is committed to a new file, which is a store too. An open transaction is left out and goes on.
    pub fn back_up(&self, target: &Path) -> Result<(), Fault> {
        self.check_is_in_place()?;
        self.check_is_still_frozen()?;
        // Only this connection can read a store in a read-only folder, and it cannot have changes of its own.
        let original = if self.frozen_at.is_some() {
            Original::Connection(&self.connection)
        } else {
            Original::Path(&self.path)
        };
        guarded(|| Ok(backup::write(original, target, 0o600)?))
    }

    /// Fails if the path no longer leads to the file that is open.
    fn check_is_in_place(&self) -> Result<(), Fault> {
        if Identity::of(&self.path).ok().as_ref() != Some(&self.identity) {
            return Err(Fault::Other(
                "the file has been removed, moved or replaced since it was opened".into(),
            ));
        }
        Ok(())
    }

    /// Fails if the file is read without locks, and another process has begun to change it.
    fn check_is_still_frozen(&self) -> Result<(), Fault> {
        if let Some(time) = self.frozen_at
            && (self.path.metadata()?.modified()? != time || beside(&self.path, "-wal").exists())
        {
            return Err(Fault::Other(
                "another process is changing it, which cannot be followed in a read-only folder".into(),
            ));
        }
        Ok(())
    }

    /// Runs `body` on one state of the database.
    fn reading<T>(&self, body: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        if !self.connection.is_autocommit() {
            return body();
        }
        run(&self.connection, "BEGIN")?;
        let result = guarded(body);
        self.unlock();
        result
    }

    pub fn lock(&self) -> Result<(), Fault> {
        guarded(|| run(&self.connection, "BEGIN IMMEDIATE"))
    }

    /// Ends the transaction without a commit, unless SQLite has done so after an error.
    pub fn unlock(&self) {
        if !self.connection.is_autocommit() {
            _ = guarded(|| run(&self.connection, "ROLLBACK"));
        }
    }

    fn latest(&self) -> Result<Commit, Fault> {
        let sql = "SELECT revision, last_part, digest FROM commits ORDER BY revision DESC LIMIT 1";
        let read = |row: &rusqlite::Row| {
            Ok(Commit { revision: row.get(0)?, last_part: row.get(1)?, digest: row.get(2)? })
        };
        Ok(self.connection.prepare_cached(sql)?.query_row([], read)?)
    }

    /// None if `seen` is still the latest revision.
    pub fn news(&self, seen: Option<i64>) -> Result<Option<News>, Fault> {
        self.check_is_still_frozen()?;
        guarded(|| {
            if Some(self.latest()?.revision) == seen {
                return Ok(None);
            }
            self.reading(|| {
                let mut news = News {
                    latest: self.latest()?,
                    entries: Vec::new(),
                    is_whole: false,
                    charge: Charge::new(0),
                };
                match seen.map(|seen| self.changed_since(seen, news.latest.revision)).transpose()?.flatten() {
                    Some(keys) => self.read_entries(keys, &mut news)?,
                    None => self.read_whole(&mut news)?,
                }
                Ok(Some(news))
            })
        })
    }

    /// None if the commits no longer reach back so far.
    fn changed_since(&self, seen: i64, latest: i64) -> Result<Option<foldhash::HashSet<Key>>, Fault> {
        let (mut keys, mut count) = (foldhash::HashSet::default(), 0);
        let mut statement =
            self.connection.prepare_cached("SELECT changed FROM commits WHERE revision > ?")?;
        let mut rows = statement.query([seen])?;
        while let Some(row) = rows.next()? {
            let changed: Vec<u8> = row.get(0)?;
            let mut bytes = Bytes(&changed);
            while !bytes.0.is_empty() {
                budget::work(4)?;
                let key = bytes.number().and_then(|part| Key::named(part.try_into().ok()?, bytes.text()?));
                keys.insert(key.ok_or(Fault::Damaged("a commit cannot be read"))?);
            }
            count += 1;
        }
        Ok((latest.checked_sub(seen) == Some(count)).then_some(keys))
    }

    fn read_entries(&self, keys: impl IntoIterator<Item = Key>, news: &mut News) -> Result<(), Fault> {
        let mut statement =
            self.connection.prepare_cached("SELECT body FROM entries WHERE part = ? AND name = ?")?;
        keys.into_iter().try_for_each(|key| {
            let body = statement.query_row(params![key.part, key.name()], |row| row.get(0)).optional()?;
            news.add(key, body)
        })
    }

    fn read_whole(&self, news: &mut News) -> Result<(), Fault> {
        news.is_whole = true;
        let mut statement = self.connection.prepare("SELECT part, name, body FROM entries")?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let key = Key::named(row.get(0)?, &row.get::<_, String>(1)?);
            news.add(key.ok_or(Fault::Damaged("an entry has no name"))?, Some(row.get(2)?))?;
        }
        Ok(())
    }

    /// Writes entries, removes those without a body, and commits. The caller has the lock.
    pub fn commit(&self, entries: &[(Key, Option<&[u8]>)], commit: Commit) -> Result<(), Fault> {
        // SQLite would go on writing to a file that nobody can open again.
        self.check_is_in_place()?;
        guarded(|| {
            let (statement, mut changed) = (|sql| self.connection.prepare_cached(sql), Vec::new());
            for (key, body) in entries {
                let name = key.name();
                match body {
                    Some(body) => statement(
                        "INSERT INTO entries VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET body = ?3",
                    )?
                    .execute(params![key.part, name, body]),
                    None => statement("DELETE FROM entries WHERE part = ? AND name = ?")?
                        .execute(params![key.part, name]),
                }?;
                format::put_number(&mut changed, key.part.unsigned_abs());
                format::put_counted(&mut changed, name.as_bytes());
            }
            statement("INSERT INTO commits VALUES (?, ?, ?, ?)")?.execute(params![
                commit.revision,
                commit.last_part,
                commit.digest,
                changed
            ])?;
            if commit.revision % PRUNED_COMMITS == 0 {
                statement("DELETE FROM commits WHERE revision < ?")?
                    .execute([commit.revision.saturating_sub(KEPT_COMMITS)])?;
            }
            run(&self.connection, "COMMIT")
        })
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    fn ok<T>(result: Result<T, Fault>) -> T {
        result.unwrap_or_else(|_| panic!("the store has refused"))
    }

    fn open(path: &Path) -> File {
        let file = ok(File::open(path));
        ok(file.start_log());
        file
    }

    #[test]
    fn a_store_asks_for_a_full_sync_at_checkpoints() {
        let folder = tempfile::tempdir().unwrap();
        let connection = &open(&folder.path().join("a.db")).connection;
        assert!(
            connection.pragma_query_value(None, "checkpoint_fullfsync", |row| row.get::<_, bool>(0)).unwrap()
        );
    }

    #[test]
    fn a_backup_is_a_private_store_with_what_was_committed() {
        let folder = tempfile::tempdir().unwrap();
        let (file, target) = (open(&folder.path().join("a.db")), folder.path().join("b.db"));
        ok(file.lock());
        ok(file.commit(&[], Commit { revision: 1, last_part: 0, digest: 0 }));
        ok(file.lock());
        file.connection.execute_batch("INSERT INTO commits VALUES (2, 0, 0, x'')").unwrap();
        ok(file.back_up(&target));
        assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        assert_eq!([ok(open(&target).latest()).revision, ok(file.latest()).revision], [1, 2]);
    }

    #[test]
    fn a_store_that_has_been_replaced_is_not_backed_up() {
        let folder = tempfile::tempdir().unwrap();
        let [path, other, target] = ["a.db", "other.db", "b.db"].map(|name| folder.path().join(name));
        let file = open(&path);
        drop(open(&other));
        std::fs::rename(other, path).unwrap();
        assert!(matches!(file.back_up(&target), Err(Fault::Other(cause)) if cause.contains("replaced")));
    }
}
