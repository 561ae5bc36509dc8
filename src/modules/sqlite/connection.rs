//! Opening a database so that SQL obeys the host's limits and folder as the script does.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, ffi};

use crate::budget::{self, MAX_TEXT};
use crate::eval::{Machine, Outcome};
use crate::modules::support::paths::{self, cannot, real_path};

const IN_MEMORY: &str = ":memory:";
/// SQLite's steps between two looks at the limits.
const STEPS: i32 = 1000;
/// A database that another connection has locked is tried again for five seconds.
const LOCK_RETRIES: i32 = 500;
const LOCK_PAUSE: Duration = Duration::from_millis(10);
const PAGE_SIZE: usize = 4096;

pub fn open(m: &mut Machine, name: &str) -> Outcome<Connection> {
    let path = if name == IN_MEMORY { name.into() } else { paths::resolve(m, name)? };
    let opened = budget::with_stack(|| {
        let mut connection = Connection::open(path)?;
        restrain(&mut connection, m, name == IN_MEMORY).map(|()| connection)
    });
    opened.map_err(cannot("open", name))
}

fn restrain(connection: &mut Connection, m: &Machine, is_in_memory: bool) -> rusqlite::Result<()> {
    connection.progress_handler(STEPS, Some(|| budget::work(STEPS as usize).is_err()))?;
    connection.busy_handler(Some(|tries| tries < LOCK_RETRIES && budget::sleep(LOCK_PAUSE).is_ok()))?;
    let longest = m.limits.memory.map_or(MAX_TEXT, |limit| (limit / 4).min(MAX_TEXT));
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, longest as i32)?;
    if let Some(limit) = m.limits.memory.filter(|_| is_in_memory) {
        connection.pragma_update(
            None,
            "max_page_count",
            i64::try_from(limit / PAGE_SIZE).unwrap_or(i64::MAX),
        )?;
    }
    let (folder, has_memory_limit) = (m.grants.folder.clone(), m.limits.memory.is_some());
    connection.authorizer(Some(move |context: AuthContext<'_>| {
        if is_allowed(context.action, folder.as_ref(), has_memory_limit) {
            Authorization::Allow
        } else {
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
