//! Many clients write through a server that is killed with `kill -9`, again and again.
//!
//! A write that was answered with 200 must be there afterwards, and one that got any other status must not. One that got
//! no answer may be there or not, but only as a whole.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use super::Site;
use crate::deadline::{PATIENCE, watchdog};
use crate::support::Folder;

const ROUNDS: u64 = 6;
const CLIENTS: usize = 12;
/// About how many requests are begun before each kill.
const REQUESTS: u64 = 120;

/// Each write is a pair of entries, `id` and `-id`, and adds one to a counter. `add`, `count` and `together` are given.
const HANDLERS: &str = r#"
pair: fn { id } { add id  sleep id % 3  count  add 0 - id }
route: fn { path action } {
    srv .Handle path closure { w r } { action w integer r .Query? "id" }
}
route "/whole" fn { w id } { together { pair id } }
route "/by-tasks" fn { w id } { together { map\tasks [ id 0 - id ] 2 { .add } count } }
route "/nested" fn { w id } { together { together { add 1000000  fail "inner" } |disarm  together { pair id } } }
route "/failing" fn { w id } { together { pair id  1 / 0 } }
route "/timed" fn { w id } { timeout id % 12 { together { pair id } } |fix { w .Write-header 504 } }
route "/cancelled" fn { w id } {
    writer: task { together { pair id } }
    sleep id % 7
    writer .Cancel .Wait |fix { w .Write-header 409 }
}
route "/left-open" fn { w id } { leave-open id }
"#;
const PATHS: [&str; 7] = ["/whole", "/by-tasks", "/nested", "/failing", "/timed", "/cancelled", "/left-open"];

const STORE: &str = r#"
st: persistent-context %data.db
do\inside st { entries: ref { }  total: 0 }
add: fn { id } { append! id st/entries }
count: does { do\inside st { total:: total + 1 } }
together: fn { code } { contexts/atomically st code }
leave-open: fn { id } { together { add id  no-such-word } }
stored: does { concat [ st/total ] deref st/entries }
"#;

const SQL: &str = r#"
db .Exec "create table if not exists durable_entries (id integer)"
db .Exec "create table if not exists durable_total as select 0 as n"
add: fn { id } { db .Exec { insert into durable_entries values ( ?id ) } }
count: does { db .Exec "update durable_total set n = n + 1" }
together: fn { code } { db .Transaction code }
leave-open: fn { id } { db .Exec "begin"  add id  no-such-word }
stored: does {
    db .Query "select 0 as k, n from durable_total union all select 1, id from durable_entries order by k" |column? 'n
}
"#;

/// The status, or none if no answer has come.
fn ask(port: u16, path: &str, id: u64) -> Option<u16> {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).ok()?;
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    write!(stream, "GET {path}?id={id} HTTP/1.1\r\nHost: site.test\r\nConnection: close\r\n\r\n").ok()?;
    let mut start = [0; 12];
    stream.read_exact(&mut start).ok()?;
    str::from_utf8(&start[9..]).ok()?.parse().ok()
}

/// Has clients write until enough requests have been begun, and kills the server in the middle of the last ones.
fn write_and_kill(site: &Site, next_id: &AtomicU64, last_id: u64) -> Vec<(u64, Option<u16>)> {
    let client = || {
        let mut answers = Vec::new();
        loop {
            let id = next_id.fetch_add(1, SeqCst);
            if id == last_id {
                site.process.kill();
            }
            if id >= last_id {
                return answers;
            }
            // Not by the id alone, which also decides how long the handlers wait.
            let path = PATHS[fastrand::Rng::with_seed(id).usize(..PATHS.len())];
            answers.push((id, ask(site.port, path, id)));
        }
    };
    std::thread::scope(|scope| {
        let clients: Vec<_> = (0..CLIENTS).map(|_| scope.spawn(client)).collect();
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
    })
}

fn check(stored: &str, answers: &BTreeMap<u64, Option<u16>>) {
    let numbers: Vec<i64> = stored.split_whitespace().map(|number| number.parse().unwrap()).collect();
    let (total, entries) = (numbers[0], BTreeSet::from_iter(numbers[1..].iter().copied()));
    assert_eq!(entries.len(), numbers.len() - 1, "an entry is stored twice");
    assert_eq!(entries.len() as i64, 2 * total, "the counter is not that of the writes");
    for entry in &entries {
        assert!(entries.contains(&-entry), "only half of the write {entry} is stored");
        let answer = answers.get(&entry.unsigned_abs());
        assert!(matches!(answer, Some(None | Some(200))), "{entry} is stored, but its answer was {answer:?}");
    }
    for (&id, _) in answers.iter().filter(|(_, status)| **status == Some(200)) {
        assert!(entries.contains(&(id as i64)), "the write {id} got a 200, and is lost");
    }
}

/// `set_up` is code that binds what the handlers use.
fn acknowledged_writes_survive(set_up: &str) {
    let _watchdog = watchdog();
    let reader = format!("{set_up}\nfor stored {{ .print }}");
    let mut folder = Folder::new().with("read.rye", reader);
    let (next_id, mut answers) = (AtomicU64::new(1), BTreeMap::new());
    for round in 1..=ROUNDS {
        let mut site = Site::in_folder(folder, &format!("{set_up}{HANDLERS}"));
        answers.extend(write_and_kill(&site, &next_id, next_id.load(SeqCst) + REQUESTS + round));
        site.process.wait();
        folder = site.folder;
        check(&folder.run(&["read.rye"]).output(), &answers);
    }
    let statuses = BTreeSet::from_iter(answers.values().copied());
    for expected in [None, Some(200), Some(500), Some(504), Some(409)] {
        assert!(statuses.contains(&expected), "no request has ended with {expected:?}: {statuses:?}");
    }
}

#[test]
fn in_a_store() {
    acknowledged_writes_survive(STORE);
}

#[test]
fn in_sqlite() {
    acknowledged_writes_survive(&format!(
        "db: Open sqlite://data.db\ndb .Query \"pragma journal_mode = wal\"{SQL}"
    ));
}

#[test]
fn in_postgres() {
    if let Some(server) = crate::postgres::Server::find() {
        acknowledged_writes_survive(&server.program(SQL));
    }
}
