//! Backups of databases that other connections read, write and lock meanwhile.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tempfile::TempDir;

use super::*;
use crate::library::new_machine;
use crate::tests::deadline::watchdog;

/// Enough for some twenty steps.
const ROWS: i64 = 1200;

/// A folder with the database `a.db`, and a connection to it.
struct Fixture {
    connection: Connection,
    folder: TempDir,
}

impl Fixture {
    fn new(journal_mode: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let connection = Connection::open(folder.path().join("a.db")).unwrap();
        connection.execute_batch(&format!("pragma journal_mode = {journal_mode}")).unwrap();
        fill(&connection);
        Self { connection, folder }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn back_up(&self, name: &str) -> Result<(), Fault> {
        write(Original::Path(&self.path("a.db")), &self.path(name), 0o600)
    }

    /// The names of the files that do not belong to the original.
    fn other_files(&self) -> Vec<String> {
        let names = self.folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        names.map(|name| name.into_string().unwrap()).filter(|name| !name.starts_with("a.db")).collect()
    }
}

/// Makes a table with a page for each row, in which every `n` is 1.
fn fill(connection: &Connection) {
    let rows = format!("with recursive r(i) as (select 1 union all select i + 1 from r limit {ROWS})");
    let sql = format!("create table t (n, filler); {rows} insert into t select 1, zeroblob(3000) from r");
    connection.execute_batch(&sql).unwrap();
}

/// The sum of `n` in a database, which must be sound.
fn sum(path: &Path) -> i64 {
    let copy = Connection::open(path).unwrap();
    assert_eq!(copy.query_row("pragma integrity_check", [], |row| row.get::<_, String>(0)).unwrap(), "ok");
    copy.query_row("select sum(n) from t", [], |row| row.get(0)).unwrap()
}

fn is_taken(result: Result<(), Fault>) -> bool {
    matches!(result, Err(Fault::File(error)) if error.kind() == io::ErrorKind::AlreadyExists)
}

#[test]
fn an_open_transaction_is_left_out_and_can_still_commit() {
    for journal_mode in ["wal", "delete"] {
        let db = Fixture::new(journal_mode);
        db.connection.execute_batch("begin; insert into t values (5, '')").unwrap();
        db.back_up("b.db").unwrap();
        assert_eq!(db.other_files(), ["b.db"]);
        db.connection.execute_batch("commit").unwrap();
        assert_eq!([sum(&db.path("b.db")), sum(&db.path("a.db"))], [ROWS, ROWS + 5]);
    }
}

#[test]
fn a_copy_is_of_one_moment_while_another_connection_commits() {
    let _watchdog = watchdog();
    let (db, is_done) = (Fixture::new("wal"), AtomicBool::new(false));
    let writer = Connection::open(db.path("a.db")).unwrap();
    let moving = format!(
        "begin; update t set n = n - 1 where rowid = 1; update t set n = n + 1 where rowid = {ROWS}; commit"
    );
    let results: Vec<_> = std::thread::scope(|scope| {
        let is_done = &is_done;
        scope.spawn(move || {
            while !is_done.load(Relaxed) {
                writer.execute_batch(&moving).unwrap();
            }
        });
        let results = (0..5).map(|round| db.back_up(&format!("{round}.db"))).collect();
        is_done.store(true, Relaxed);
        results
    });
    for (round, result) in results.into_iter().enumerate() {
        result.unwrap();
        assert_eq!(sum(&db.path(&format!("{round}.db"))), ROWS);
    }
}

#[test]
fn a_locked_database_is_busy() {
    let db = Fixture::new("delete");
    db.connection.execute_batch("begin exclusive").unwrap();
    assert!(matches!(db.back_up("b.db"), Err(Fault::Busy)));
    assert_eq!(db.other_files(), [""; 0]);
}

#[test]
fn a_database_in_memory_is_copied_unless_it_has_uncommitted_changes() {
    let (connection, folder) = (Connection::open_in_memory().unwrap(), tempfile::tempdir().unwrap());
    let target = folder.path().join("b.db");
    connection.execute_batch("pragma page_size = 8192").unwrap();
    fill(&connection);
    connection.execute_batch("begin; delete from t").unwrap();
    assert!(matches!(write(Original::Connection(&connection), &target, 0o664), Err(Fault::Busy)));
    connection.execute_batch("rollback").unwrap();
    write(Original::Connection(&connection), &target, 0o664).unwrap();
    assert!(connection.is_autocommit());
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o664);
    assert_eq!(sum(&target), ROWS);
}

#[test]
fn a_name_that_is_taken_is_refused() {
    let db = Fixture::new("wal");
    std::fs::write(db.path("file"), "kept").unwrap();
    std::fs::write(db.path("crashed-wal"), "an old log").unwrap();
    platform::symlink("absent", db.path("link")).unwrap();
    for name in ["file", "link", "crashed", "a.db"] {
        assert!(is_taken(db.back_up(name)), "{name}");
    }
    assert_eq!(std::fs::read_to_string(db.path("file")).unwrap(), "kept");
    assert_eq!(db.other_files().len(), 3);
}

#[test]
fn a_name_that_is_taken_during_the_copy_is_refused() {
    let mut db = Fixture::new("wal");
    let target = db.path("b.db");
    let taken = target.clone();
    // The authorizer runs when the backup begins its transaction, which is after its first look at the target.
    let take_name = move |_: rusqlite::hooks::AuthContext<'_>| {
        std::fs::write(&taken, "kept").unwrap();
        rusqlite::hooks::Authorization::Allow
    };
    db.connection.authorizer(Some(take_name)).unwrap();
    assert!(is_taken(write(Original::Connection(&db.connection), &target, 0o600)));
    assert_eq!(std::fs::read_to_string(target).unwrap(), "kept");
    assert_eq!(db.other_files(), ["b.db"]);
}

#[test]
fn a_limit_stops_a_copy_part_of_the_way_and_leaves_no_file() {
    let (db, mut m) = (Fixture::new("wal"), new_machine());
    m.limits.operations = Some(ROWS.unsigned_abs() / 2);
    let (context, mut result) = (m.new_context(), Ok(()));
    _ = m.enter(&context, |_| {
        result = db.back_up("b.db");
        Ok(())
    });
    assert!(matches!(result, Err(Fault::Stopped(_))), "{result:?}");
    assert_eq!(db.other_files(), [""; 0]);
}

#[test]
fn what_is_no_database_is_refused_and_nothing_is_made() {
    let db = Fixture::new("wal");
    std::fs::write(db.path("a.db.txt"), "no database, but long enough to be taken for one").unwrap();
    for name in ["a.db.txt", "absent.db"] {
        assert!(matches!(
            write(Original::Path(&db.path(name)), &db.path("b.db"), 0o600),
            Err(Fault::Sqlite(_))
        ));
    }
    assert_eq!(db.other_files(), [""; 0]);
}
