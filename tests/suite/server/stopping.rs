//! Shutdowns, signals, and the console beside a server.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use super::{Answer, Site};
use crate::support::Folder;

const SLOW: &str = r#"srv .Handle "/slow" fn { w } { print "began" , sleep 700 , Write w "whole" }"#;

fn in_console(routes: &str) -> Site {
    let code =
        format!("srv: http-server \"127.0.0.1:0\"\n{routes}\ngo does {{ srv .Serve }}\nprint srv .Port?");
    Site::start(Folder::new().with("main.rye", code), &["-i", "main.rye"], &[])
}

#[test]
fn a_signal_lets_running_requests_finish_and_then_ends_the_script() {
    for signal in [Signal::INT, Signal::TERM] {
        let mut site = Site::with(SLOW);
        let (idle, running) = (site.send(""), site.begin("GET /slow", &[], ""));
        assert_eq!(site.line(), "began");
        site.signal(signal);
        assert_eq!(Answer::read(idle).status, 0);
        assert_eq!(Answer::read(running).brief(), (200, "whole"));
        let (status, rest) = site.end();
        assert_eq!((status.signal(), &*rest), (Some(signal.as_raw()), ""));
    }
}

#[test]
fn a_signal_runs_the_deferred_blocks_of_the_script_and_its_tasks() {
    let deferring = r#"defer { sleep 20  print "script" }
        go does { defer { sleep 20  print "task" }  forever { sleep 1000 } }"#;
    let in_a_task = format!(
        "{deferring}\nprint srv .Port?\ngo does {{ srv .Serve }}\nforever {{ try {{ sleep 1000 }} }}"
    );
    for (code, signal) in [(deferring, Signal::INT), (deferring, Signal::TERM), (&in_a_task, Signal::TERM)] {
        let mut site = Site::with(code);
        assert_eq!(site.get("/").status, 404);
        site.signal(signal);
        let (status, rest) = site.end();
        assert_eq!((status.signal(), &*rest), (Some(signal.as_raw()), "script\ntask\n"));
    }
}

#[test]
fn a_deferred_block_that_never_ends_does_not_outlast_a_signal() {
    let mut site = Site::with(r#"defer { print "began"  forever { sleep 1000 } }"#);
    assert_eq!(site.get("/").status, 404);
    site.signal(Signal::INT);
    let (status, rest) = site.end();
    assert_eq!((status.signal(), &*rest), (Some(Signal::INT.as_raw()), "began\n"));
}

#[test]
fn a_handler_that_outstays_a_shutdown_is_cancelled() {
    let mut site = Site::with(
        r#"srv .Handle "/" fn { } { defer { print "cleaned" } , srv .Shutdown , forever { sleep 50 } }"#,
    );
    assert_ne!(site.get("/").status, 200);
    let (status, rest) = site.end();
    assert_eq!((status.code(), &*rest), (Some(0), "cleaned\nafter\n"));
}

#[test]
fn the_console_replaces_a_handler_while_the_server_runs() {
    let mut site = in_console(&format!(
        "{SLOW}\ngreet: fn {{ }} {{ \"old\" }}\nsrv .Handle \"/\" fn {{ w }} {{ Write w greet }}"
    ));
    assert_eq!(site.get("/").body, "old");
    for (line, body) in [(r#"greet: fn { } { "new" }"#, "new"), (r#"srv .Handle "/" "newer""#, "newer")] {
        writeln!(site.process.input(), "{line} , print \"done\"").unwrap();
        while !site.line().ends_with("done") {}
        assert_eq!(site.get("/").body, body);
    }
    let running = site.begin("GET /slow", &[], "");
    while !site.line().ends_with("began") {}
    site.signal(Signal::TERM);
    assert_eq!(Answer::read(running).body, "whole");
    assert_eq!(site.end().0.signal(), Some(Signal::TERM.as_raw()));
}
