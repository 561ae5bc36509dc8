//! Using the files of an open database must leave the process its locks on them. The kernel is asked which it has.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use secale::{Capability, Engine, Value};

use super::Host;
use crate::deadline::watchdog;
use crate::support::Folder;

const STORE: &str = r"db: persistent-context %data/a.db  do\inside db { n: 1 }";
const SQLITE: &str =
    r#"db: Open sqlite://data/a.db  db .Exec "pragma journal_mode = wal; create table t (n)""#;
const FILES: [&str; 2] = ["data/a.db", "data/a.db-shm"];

/// What the kernel says about each descriptor that this process has of a file.
fn descriptors(file: &Path) -> Vec<String> {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    let wanted = identity(file).unwrap_or_else(|| panic!("{file:?} is missing"));
    let all = fs::read_dir("/proc/self/fd").unwrap().flatten();
    all.filter(|entry| identity(&entry.path()) == Some(wanted))
        .filter_map(|entry| {
            fs::read_to_string(PathBuf::from("/proc/self/fdinfo").join(entry.file_name())).ok()
        })
        .collect()
}

fn is_locked(file: &Path) -> bool {
    descriptors(file).iter().any(|facts| facts.contains("POSIX"))
}

/// A host that is not confined, since that would forbid SQL to compute the name of a file.
fn host() -> Host {
    let (mut engine, folder) = (Engine::new(), Folder::new().with("data/other.txt", "text"));
    for capability in [Capability::Files, Capability::Commands, Capability::Environment, Capability::Network]
    {
        engine.grant(capability);
    }
    engine.eval::<Value>(&format!("os/cd file {:?}", folder.path(""))).unwrap();
    Host { engine, folder, _watchdog: watchdog() }
}

impl Host {
    #[track_caller]
    fn run(&mut self, code: &str) {
        self.engine.eval::<Value>(code).unwrap_or_else(|error| panic!("{code}: {error}"));
    }

    #[track_caller]
    fn has_its_locks(&self, after: &str) {
        for name in FILES {
            assert!(is_locked(&self.folder.path(name)), "{name} has no lock after {after}");
        }
    }
}

#[test]
fn the_tests_can_see_a_lock_go() {
    let mut host = host();
    host.run(STORE);
    host.has_its_locks("opening");
    fs::read(host.folder.path(FILES[0])).unwrap();
    assert!(!is_locked(&host.folder.path(FILES[0])));
}

#[test]
fn every_word_that_opens_a_file_keeps_the_locks() {
    // Those that want text or a workbook fail, but only after they have opened the file.
    let parsing =
        ["Read f", r"Read\lines f", r"for\lines f { }", r"Load\csv f", r"Load\xlsx f", "Load f", "Import f"];
    let others = [
        r"Read\bytes f",
        "Open f |Close",
        "Open f |Stat",
        "Reader f |Copy Create %copy",
        r"Open\append f |Close",
        "os/cp f %copy",
        "os/cp-r %data %copies",
        "os/touch f",
        "cmd { cksum } |Stdin! f |Output",
        "cmd { true } |Stdin! Open f |Run",
        r"cmd { true } |Stdout! Open\append f |Run",
        r"cmd { true } |Stderr! Open\append f |Run",
        "try { cmd { no-such-program } |Stdin! f |Run } |disarm",
    ];
    for opening in [STORE, SQLITE] {
        let mut host = host();
        host.run(opening);
        for (number, name) in FILES.iter().enumerate() {
            host.run(&format!("os/symlink %{name} %soft{number}  os/hardlink %{name} %hard{number}"));
        }
        for name in FILES.into_iter().chain(["soft0", "soft1", "hard0", "hard1"]) {
            host.run(&format!("f:: %{name}"));
            for code in parsing {
                if let Err(error) = host.engine.eval::<Value>(code) {
                    let message = error.to_string();
                    assert!(message.contains(name) || message.contains("xlsx workbook"), "{code}: {error}");
                }
                host.has_its_locks(&format!("{code} of {name}"));
            }
            for code in others {
                host.run(code);
                host.has_its_locks(&format!("{code} of {name}"));
            }
        }
    }
}

#[test]
fn a_command_reads_and_writes_the_real_bytes_of_an_open_database() {
    let mut host = host();
    host.run(SQLITE);
    let through_input = host.result("cmd { cksum } |Stdin! %data/a.db |Output");
    assert_eq!(through_input, host.result(r#"scmd\capture "cksum < data/a.db""#));
    host.run(r#"cmd { sh -c "printf out; printf err >&2" } |Stdout! %data/a.db |Stderr! Open\append %data/a.db-shm |Run"#);
    assert_eq!(host.result("Read %data/a.db"), r#""out""#);
    assert_eq!(host.result(r#"scmd\capture "tail -c 3 data/a.db-shm""#), r#""err""#);
    host.has_its_locks("writing");
}

#[test]
fn an_attached_database_keeps_its_locks_however_it_was_named() {
    for sql in [
        r#""attach 'FOLDER/a.db' as b""#,
        r#""attach 'FOLDER/a' || '.db' as b""#,
        r#""attach 'file:FOLDER/a.db?mode=rwc' as b""#,
        "{ attach ?path as b }",
    ] {
        let mut host = host();
        let (folder, other) = (host.folder.path("data"), host.folder.path("data/other.txt"));
        let sql = sql.replace("FOLDER", folder.to_str().unwrap());
        host.run(&format!("path: {:?}  db: Open sqlite://:memory:  db .Exec {sql}", folder.join("a.db")));
        host.run(r#"db .Exec "pragma b.journal_mode = wal; create table b.t (n)"  os/cp-r %data %copy"#);
        host.has_its_locks(&sql);
        assert_eq!(descriptors(&other).len(), 0, "{sql}");
        host.run(r#"db .Exec "detach b""#);
        assert_eq!(descriptors(&host.folder.path(FILES[0])).len(), 0, "{sql}");
    }
}

#[test]
fn a_file_that_was_opened_before_the_database_keeps_its_locks() {
    let mut host = host();
    host.run(&format!("early: Create %data/a.db  {SQLITE}  Close early"));
    host.has_its_locks("closing");
}

#[test]
fn a_database_whose_folder_has_moved_keeps_its_locks() {
    let mut host = host();
    host.run(r"os/mkdir %old  db: persistent-context %old/a.db  do\inside db { n: 1 }");
    host.run("os/rmdir %data  os/mv %old %data  os/cp-r %data %copy");
    host.has_its_locks("copying");
}

#[test]
fn the_index_of_an_open_database_is_not_opened_as_a_database() {
    let mut host = host();
    host.run(STORE);
    host.fails_with("Open sqlite://data/a.db-shm", &["the index of a database that is open"]);
    host.fails_with("persistent-context %data/a.db-shm", &["the index of a database that is open"]);
    host.has_its_locks("the refusals");
}

#[test]
fn an_engine_on_another_thread_takes_no_locks_away() {
    let (mut host, is_done) = (host(), AtomicBool::new(false));
    host.run(&format!("{SQLITE}  Close db"));
    let folder = host.folder.path("");
    let file = folder.join(FILES[0]);
    let kept = std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut engine = Engine::new();
            engine.confine_files(&folder).unwrap();
            while !is_done.load(Relaxed) {
                engine.eval::<Value>(r"Read\bytes %data/a.db").unwrap();
            }
        });
        let code = r#"other:: Open sqlite://data/a.db  other .Query "select * from t""#;
        let round = |engine: &mut Engine| {
            engine.eval::<Value>(code).is_ok()
                && is_locked(&file)
                && engine.eval::<Value>("Close other").is_ok()
        };
        let kept = (0..300).filter(|_| round(&mut host.engine)).count();
        is_done.store(true, Relaxed);
        kept
    });
    assert_eq!(kept, 300);
    assert_eq!(descriptors(&file).len(), 0);
}

#[test]
fn a_parked_descriptor_is_used_again_and_is_closed_with_the_last_connection() {
    let mut host = host();
    let file = host.folder.path(FILES[0]);
    host.run(&format!(r#"{SQLITE}  second: Open sqlite://data/a.db  second .Query "select * from t""#));
    host.run(r"whole: Read\bytes %data/a.db");
    host.run(r#"loop 10000 { ensure whole = Read\bytes %data/a.db "it reads from the start" }"#);
    assert_eq!(descriptors(&file).len(), 3);
    host.run("Close db");
    host.has_its_locks("closing one of two connections");
    host.run("Close second");
    assert_eq!(descriptors(&file).len(), 0);
}

#[test]
fn a_static_handler_keeps_the_locks() {
    let mut host = host();
    host.run(STORE);
    host.run(
        r#"server: http-server "127.0.0.1:0" |Handle "/" new-static-handler %data
        site: "http://127.0.0.1:" ++ server .Port?
        go does { Serve server }
        loop 50 { for { "/a.db" "/a.db-shm" } { ::name , Open uri site ++ name |Copy Create %copy } }"#,
    );
    host.has_its_locks("serving");
    assert_eq!(descriptors(&host.folder.path(FILES[0])).len(), 2);
}
