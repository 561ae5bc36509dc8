//! Opening a database so that SQL obeys the host's limits and folder as the script does.

use std::cell::Cell;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, ffi};

use super::maths;
use super::pace::{Pace, STEPS};
use crate::budget::{self, MAX_TEXT};
use crate::eval::{Machine, Outcome};
use crate::modules::support::locks::Claim;
use crate::modules::support::paths::{self, cannot, real_path};
use crate::modules::support::platform;

const IN_MEMORY: &str = ":memory:";

/// A connection, with what restrains it. It can be lent to another thread.
pub struct Link {
    pub connection: Connection,
    /// It holds the claim on the files, and so must be dropped after the connection.
    shared: Arc<Shared>,
    memory_limit: Option<usize>,
    /// Under that limit, the bytes of the databases that have no file.
    memory_held: Cell<Option<usize>>,
}

/// What the authorizer and its connection tell each other.
struct Shared {
    pace: Pace,
    /// Whether SQL may not begin or end a transaction, and whether some has tried.
    refuses_control: AtomicBool,
    has_refused_control: AtomicBool,
    has_denied: AtomicBool,
    asks_for_patience: AtomicBool,
    /// Whether the SQL is this module's own.
    is_trusted: AtomicBool,
    /// Keeps the locks on the database and on those attached to it.
    claim: Claim,
    /// Whether a database may have been attached or detached since the claim was last settled.
    is_claim_stale: AtomicBool,
}

impl Shared {
    /// Claims a file that SQLite is about to open. It has no name yet if an `ATTACH` computes the name.
    fn claim_file(&self, name: Option<&Path>) -> io::Result<()> {
        self.is_claim_stale.store(true, Relaxed);
        // Which file a URI means is for SQLite to say.
        let is_uri = |name: &Path| name.as_os_str().as_encoded_bytes().starts_with(b"file:");
        match name {
            Some(name) if matches!(name.to_str(), Some("" | IN_MEMORY)) => {}
            Some(name) if !is_uri(name) => self.claim.add(name)?,
            _ => self.claim.add_unnamed(),
        }
        Ok(())
    }

    /// Keeps the claim up with a statement that is being compiled.
    fn follow(&self, action: AuthAction<'_>) -> io::Result<()> {
        match action {
            AuthAction::Attach { filename } => self.claim_file(Some(Path::new(filename)))?,
            AuthAction::Unknown { code: ffi::SQLITE_ATTACH, .. } => self.claim_file(None)?,
            AuthAction::Detach { .. } | AuthAction::Unknown { code: ffi::SQLITE_DETACH, .. } => {
                self.is_claim_stale.store(true, Relaxed);
            }
            _ => {}
        }
        Ok(())
    }
}

impl Link {
    pub fn open(m: &mut Machine, name: &str) -> Outcome<Self> {
        let path: PathBuf = if name == IN_MEMORY { name.into() } else { paths::resolve(m, name)? };
        let shared = Arc::new(Shared {
            pace: Pace::new(),
            refuses_control: false.into(),
            has_refused_control: false.into(),
            has_denied: false.into(),
            asks_for_patience: false.into(),
            is_trusted: false.into(),
            claim: Claim::new(),
            is_claim_stale: false.into(),
        });
        shared.claim_file(Some(&path)).map_err(cannot("open", name))?;
        let opened: rusqlite::Result<Connection> = budget::with_stack(|| {
            #[expect(clippy::disallowed_methods, reason = "the file is claimed")]
            let mut connection = Connection::open(path)?;
            maths::define(&mut connection)?;
            restrain(&mut connection, m, shared.clone()).map(|()| connection)
        });
        let connection = opened.map_err(cannot("open", name))?;
        let link = Self { connection, shared, memory_limit: m.limits.memory, memory_held: Cell::new(None) };
        budget::with_stack(|| link.settle_claim());
        Ok(link)
    }

    pub fn close(self) -> rusqlite::Result<()> {
        self.connection.close().map_err(|(_, error)| error)
    }

    pub fn pace(&self) -> &Pace {
        &self.shared.pace
    }

    /// The file of the main database, if it has one.
    pub fn path(&self) -> Option<PathBuf> {
        self.files().ok()?.into_iter().next().flatten()
    }

    /// The file of each database, the main one first.
    fn files(&self) -> rusqlite::Result<Vec<Option<PathBuf>>> {
        let mut files = Vec::new();
        self.connection.pragma_query(None, "database_list", |row| {
            let file = row.get_ref(2)?.as_bytes().unwrap_or_default();
            files.push((!file.is_empty()).then(|| platform::path_of_bytes(file)));
            Ok(())
        })?;
        Ok(files)
    }

    pub fn refuse_control(&self, is_refused: bool) {
        self.shared.refuses_control.store(is_refused, Relaxed);
    }

    pub fn take_refused_control(&self) -> bool {
        self.shared.has_refused_control.swap(false, Relaxed)
    }

    pub fn memory_held(&self) -> Option<usize> {
        self.memory_held.get()
    }

    /// Makes the claim cover the files that are attached now, if that may have changed. It must follow every
    /// statement, also one that has failed, and must not come between the compiling of a statement and its end.
    pub fn settle_claim(&self) {
        if !self.shared.is_claim_stale.load(Relaxed) {
            return;
        }
        // After a failure the claim stays too wide, which is safe, until the next statement.
        if let Ok(files) = self.files() {
            self.shared.claim.settle(files.into_iter().flatten().collect::<Vec<_>>());
            self.shared.is_claim_stale.store(false, Relaxed);
        }
    }

    /// The answer to the statement just compiled, if that is `pragma busy_timeout`. SQLite never sees that pragma,
    /// since no limit can stop its own waiting.
    pub fn take_patience_query(&self) -> Option<String> {
        let patience = self.shared.pace.patience.load(Relaxed);
        self.shared.asks_for_patience.swap(false, Relaxed).then(|| format!("select {patience} as timeout"))
    }

    /// Whether the authorizer has denied anything since this was last asked.
    pub fn take_denial(&self) -> bool {
        self.shared.has_denied.swap(false, Relaxed)
    }

    /// Under a limit on memory, measures the databases that have no file, and lets each grow only by what is left.
    /// It is called between statements, so it settles the claim too.
    pub fn limit_memory(&self) -> rusqlite::Result<()> {
        self.settle_claim();
        let Some(limit) = self.memory_limit else { return Ok(()) };
        self.shared.is_trusted.store(true, Relaxed);
        let accounted = self.cap_pages(limit);
        self.shared.is_trusted.store(false, Relaxed);
        accounted
    }

    fn cap_pages(&self, limit: usize) -> rusqlite::Result<()> {
        let mut names = Vec::new();
        self.connection.pragma_query(None, "database_list", |row| {
            if !row.get_ref(2)?.as_str().is_ok_and(|file| Path::new(file).is_file()) {
                names.push(row.get::<_, String>(1)?);
            }
            Ok(())
        })?;
        let figure = |name: &str, pragma| {
            self.connection
                .pragma_query_value(Some(name), pragma, |row| row.get::<_, u32>(0).map(|it| it as usize))
        };
        let measure = |name: &String| Ok((figure(name, "page_count")?, figure(name, "page_size")?.max(1)));
        let sizes = names.iter().map(measure).collect::<rusqlite::Result<Vec<_>>>()?;
        let held: usize = sizes.iter().map(|(pages, size)| pages * size).sum();
        self.memory_held.set(Some(held));
        names.iter().zip(sizes).try_for_each(|(name, (pages, size))| {
            let most = u32::try_from(pages + limit.saturating_sub(held) / size).unwrap_or(u32::MAX - 1);
            self.connection.pragma_update(Some(name.as_str()), "max_page_count", most.max(1))
        })
    }
}

fn restrain(connection: &mut Connection, m: &Machine, shared: Arc<Shared>) -> rusqlite::Result<()> {
    let [stepping, waiting, committing] = [(); 3].map(|()| shared.clone());
    connection.progress_handler(STEPS as i32, Some(move || stepping.pace.after_steps()))?;
    connection.busy_handler(Some(move |tries: i32| waiting.pace.when_locked(tries.unsigned_abs())))?;
    connection.commit_hook(Some(move || committing.pace.before_commit()))?;
    let longest = m.limits.memory.map_or(MAX_TEXT, |limit| (limit / 4).min(MAX_TEXT));
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, longest as i32)?;
    let (folder, has_memory_limit) = (m.grants.folder.clone(), m.limits.memory.is_some());
    connection.authorizer(Some(move |context: AuthContext<'_>| {
        if let AuthAction::Pragma { pragma_name, pragma_value } = context.action {
            match &*pragma_name.to_lowercase() {
                "busy_timeout" => {
                    let chosen =
                        pragma_value.map(|value| value.parse::<i32>().unwrap_or(0).max(0).unsigned_abs());
                    if let Some(patience) = chosen {
                        shared.pace.patience.store(patience, Relaxed);
                    }
                    shared.asks_for_patience.store(true, Relaxed);
                    return Authorization::Ignore;
                }
                // These trade memory for speed, and change no result.
                "cache_size" | "default_cache_size" | "cache_spill" | "mmap_size" | "temp_store"
                    if has_memory_limit && pragma_value.is_some() =>
                {
                    return Authorization::Ignore;
                }
                _ => {}
            }
        }
        if matches!(context.action, AuthAction::Transaction { .. }) && shared.refuses_control.load(Relaxed) {
            shared.has_refused_control.store(true, Relaxed);
            shared.has_denied.store(true, Relaxed);
            return Authorization::Deny;
        }
        let may_run =
            shared.is_trusted.load(Relaxed) || is_allowed(context.action, folder.as_ref(), has_memory_limit);
        if may_run && shared.follow(context.action).is_ok() {
            Authorization::Allow
        } else {
            shared.has_denied.store(true, Relaxed);
            Authorization::Deny
        }
    }))
}

/// `ATTACH` is the way to other files, and `VACUUM INTO` goes through it too.
fn is_allowed(action: AuthAction<'_>, folder: Option<&PathBuf>, has_memory_limit: bool) -> bool {
    match (action, folder) {
        (AuthAction::Attach { filename: "" | IN_MEMORY }, _) => true,
        // SQLite would start a relative path at the process's working folder.
        (AuthAction::Attach { filename }, Some(folder)) => {
            let path = Path::new(filename);
            path.is_absolute() && real_path(path).is_ok_and(|real| real.starts_with(folder))
        }
        // A name that is computed or bound is not known yet.
        (AuthAction::Unknown { code: ffi::SQLITE_ATTACH, .. }, Some(_)) => false,
        (AuthAction::Pragma { pragma_name, pragma_value: Some(_) }, _) => {
            match &*pragma_name.to_lowercase() {
                "temp_store_directory" | "data_store_directory" => folder.is_none(),
                "max_page_count" | "page_size" => !has_memory_limit,
                _ => true,
            }
        }
        _ => true,
    }
}
