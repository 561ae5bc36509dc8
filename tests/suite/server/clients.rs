//! Clients that stall, send too much or send nonsense.

use std::io::Write;

use super::{Answer, Site};

const ROUTES: &str = r#"srv |Handle "/" fn { w r } { print "handled" , Write w string length? r .Read-body }
    |Handle "/endless" fn { w } { forever { Write w "0123456789" } }
    |Handle "/busy" fn { w } { forever { 1 + 1 } }"#;

#[test]
fn stalled_clients_hold_up_nobody_and_a_slow_head_is_cut_off() {
    let site = Site::with(ROUTES);
    let starts = ["", "GET / HTTP/1.1\r\nHo", "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf"];
    let mut stalled: Vec<_> = starts.iter().cycle().take(90).map(|start| site.send(start)).collect();
    let _unread = site.begin("GET /endless", &[], "");
    assert_eq!(site.get("/").brief(), (200, "0"));
    stalled.drain(..2).for_each(|stream| assert_eq!(Answer::read(stream).status, 0));
    let _busy = site.begin("GET /busy", &[], "");
    assert_eq!(site.get("/").brief(), (200, "0"));
}

#[test]
fn what_is_malformed_or_too_large_is_refused_with_no_handler() {
    let mut site = Site::with(&format!("{ROUTES} |Handle \"/stop\" fn {{ }} {{ srv .Shutdown }}"));
    let status = |request: &str| Answer::read(site.send(request)).status;
    assert_eq!(status("\x16\x03nonsense\r\n\r\n"), 400);
    assert_eq!(status("GET / HTTP/1.1\r\n\r\n"), 400);
    assert_eq!(status("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab"), 400);
    assert_eq!(status("POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n"), 400);
    assert_eq!(status("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 33554433\r\n\r\n"), 413);
    assert_eq!(status(&format!("GET / HTTP/1.1\r\nHost: a\r\nX: {}\r\n\r\n", "x".repeat(2 << 20))), 431);
    let mut chunked = site.send("POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n");
    let chunk = format!("100000\r\n{}\r\n", "x".repeat(1 << 20));
    (0..33).for_each(|_| chunked.write_all(chunk.as_bytes()).unwrap());
    assert_eq!(Answer::read(chunked).status, 413);

    let large_header = format!("X: {}", "x".repeat(900 << 10));
    assert_eq!(site.ask("POST /", &[&large_header], &"x".repeat(32 << 20)).body, "33554432");
    site.get("/stop");
    assert_eq!(site.end().1, "handled\nafter\n");
}
