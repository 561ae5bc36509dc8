//! Stores that real processes share, lock, fill and die on.

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use crate::support::{BINARY, Folder, Process};

fn start(folder: &Folder, code: &str) -> Process {
    Process::start(folder.command(BINARY, &["-e", code]).stderr(Stdio::inherit()))
}

fn run(folder: &Folder, code: &str) -> String {
    folder.run(&["-e", code]).output().trim_end().into()
}

/// Each transaction changes words, a ref and a nested context, and replaces parts. `sleep` writes the output out.
const WRITER: &str = r#"
    s: persistent-context %a.db
    contexts/atomically s { n: 0  negated: 0  last: ref { 0 }  box: context { count: 0 }  new: context { cell: ref { 0 } } }
    forever {
        contexts/atomically s {
            inc! 'n
            refill! last replicate 1 + ( n % 3000 ) { n }
            do\inside box { inc! 'count }
            new:: context { cell: ref [ n ] }
            dec! 'negated
        }
        print s/n
        sleep 0
    }"#;

const CHECKER: &str = r#"
    s: persistent-context %a.db
    either is-empty s { print 0 } {
        do\inside s {
            ensure [ 0 - negated  first last  box/count  first new/cell  length? last ] = [ n n n n 1 + ( n % 3000 ) ] "half"
            print n
        }
    }"#;

#[test]
fn a_writer_that_is_killed_200_times_loses_no_commit_and_shows_no_half_one() {
    let (mut folder, mut stored) = (Folder::new(), 0);
    for round in 0..200 {
        // Some die while they make the file, and some while they recover it.
        if round < 40 {
            (folder, stored) = (Folder::new(), 0);
        }
        let mut writer = start(&folder, WRITER);
        let mut reported = if round < 40 || round % 8 == 0 { String::new() } else { writer.line() };
        std::thread::sleep(Duration::from_micros(fastrand::u64(..20_000)));
        writer.kill();
        reported += &writer.rest();
        assert_eq!(writer.wait().code(), None, "it ended by itself");
        let committed = reported.lines().last().map_or(stored, |line| line.parse::<u64>().unwrap());
        stored = run(&folder, CHECKER).parse().unwrap();
        assert!((committed..=committed + 1).contains(&stored), "round {round}: {stored} after {committed}");
    }
    assert!(stored >= 140);
}

#[test]
fn four_processes_that_start_on_no_file_lose_no_update() {
    let folder = Folder::new();
    let code = r"s: persistent-context %a.db
        do\inside s { n: 0  sum: 0  log: ref { }  loop 1000 { inc! 'n } }
        loop 100 { append! 1 s/log  contexts/atomically s { sum:: sum + 1 } }";
    let mut writers: Vec<_> = (0..4).map(|_| start(&folder, code)).collect();
    assert!(writers.iter_mut().all(|writer| writer.wait().success()));
    assert_eq!(
        run(&folder, "s: persistent-context %a.db  print [ s/n s/sum length? s/log ]"),
        "4000 400 400"
    );
    assert!(!folder.path("a.db-wal").exists());
}

#[test]
fn a_script_that_spins_or_waits_sees_the_commits_of_another_process() {
    let folder = Folder::new();
    let mut reader = start(
        &folder,
        r#"s: persistent-context %a.db
        do\inside s { step: 0  cell: ref { } }
        print "spinning"  sleep 0
        while { s/step = 0 } { }
        print "spinning inside"  sleep 0
        do\inside s { while { is-empty cell } { } }
        print "reading"
        input ""
        print [ s/step s/new ]"#,
    );
    for (line, change) in [
        ("spinning\n", "inc! 'step"),
        ("spinning inside\n", "append! 1 cell"),
        ("reading\n", "inc! 'step  new: 7"),
    ] {
        assert_eq!(reader.line(), line);
        run(&folder, &format!(r"do\inside persistent-context %a.db {{ {change} }}"));
    }
    reader.input().write_all(b"\n").unwrap();
    assert_eq!(reader.rest().trim_end(), "2 7");
}

#[test]
fn an_open_transaction_holds_up_no_reader_fails_a_writer_and_dies_with_its_process() {
    let folder = Folder::new();
    let code = r#"s: persistent-context %a.db  do\inside s { n: 1 }  contexts/atomically s { n:: 2  print n  input "" }"#;
    let mut holder = start(&folder, code);
    assert_eq!(holder.line(), "2\n");
    let code =
        r"do\inside persistent-context %a.db { print n: 0  inc! 'n |fix { .message? } |print  print n }";
    let refusal = "cannot change the store `a.db`: another opening has kept it locked for 5 seconds";
    assert_eq!(run(&folder, code), format!("1\n{refusal}\n1"));
    drop(holder);
    assert_eq!(
        folder.run(&["-e", "contexts/atomically persistent-context %a.db { n:: 9  exit 3 }"]).status,
        Some(3)
    );
    assert_eq!(run(&folder, code), "1\n2\n2");
}

#[test]
fn a_full_disk_is_a_failure_that_changes_nothing() {
    let code = r#"s: persistent-context %a.db
        large: join replicate 300000 { "0123456789" }
        do\inside s { text: "small"  cell: ref { }  n: 0 }
        do\inside s { text:: large } |fix { .message? } |print
        append! large s/cell |fix { "refused" } |print
        contexts/atomically s { inc! 'n  box: context { inside: large } } |fix { "refused" } |print
        do\inside s { inc! 'n }
        print [ s/text length? s/cell s/n length? s ]"#;
    let folder = Folder::new();
    // The shell limits the size of files, which refuses a write as a full disk does.
    let run_out_of_room = folder.run_in_shell(r#"trap "" XFSZ; ulimit -f 1000; exec "$0" -e "$1""#, code);
    let refusal =
        "cannot change the store `a.db`: the system refused a read or a write; the disk may be full";
    assert_eq!(run_out_of_room.output(), format!("{refusal}\nrefused\nrefused\nsmall 0 1 3 \n"));
    let again = "s: persistent-context %a.db  print [ s/text length? s/cell s/n length? s ]";
    assert_eq!(run(&folder, again), "small 0 1 3");
}
