//! Routes, what handlers read, and what becomes of what they write.

use super::{Answer, Site};

#[test]
fn the_server_redirects_and_prefers_a_named_host() {
    let site = Site::with(
        r#"srv |Handle "/a/" "below" |Handle "/b/c" "any" |Handle "site.test/b/" "named" |Handle "POST /p/" "post""#,
    );
    assert_eq!(site.get("/a?x=1").brief(), (307, "/a/?x=1"));
    assert_eq!(site.get("/x/../a//b/?q").brief(), (307, "/a/b/?q"));
    assert_eq!(site.get("//\\other.test").brief(), (307, "/%5Cother.test"));
    assert_eq!(site.get("/b/c").brief(), (200, "named"));
    assert_eq!(site.get("/p").header("Allow"), "POST");
    assert_eq!(Answer::read(site.send("GET /b/c HTTP/1.0\r\n\r\n")).brief(), (200, "any"));
}

#[test]
fn the_length_of_a_body_is_the_servers_to_tell() {
    let site = Site::with(
        r#"long: join replicate 70000 { "x" }
        srv |Handle "/text" "four" |Handle "/long" fn { w } { Write w long }
        |Handle "/lie" fn { w } { w .Set-header 'Content-Length "2" .Set-header 'Transfer-Encoding "gzip" .Write "four" }
        |Handle "/none" fn { w } { w .Write-header 204 .Write long }"#,
    );
    for (line, length, body) in [
        ("GET /lie", "4", "four"),
        ("HEAD /lie", "4", ""),
        ("HEAD /text", "4", ""),
        ("HEAD /long", "70000", ""),
        ("GET /none", "", ""),
    ] {
        let answer = site.ask(line, &[], "");
        assert_eq!((answer.header("Content-Length"), &*answer.body), (length, body), "{line}");
        assert_ne!(answer.header("Date"), "");
    }
    assert!(site.get("/long").body.ends_with("x\r\n0\r\n\r\n"));
    assert_eq!(site.errors(), "");
}

#[test]
fn a_failure_is_reported_and_never_looks_like_a_whole_answer() {
    let site = Site::with(
        r#"srv |Handle "/early" fn { w } { w .Set-header 'X-Set "1" .Write "half" , fail "private" }
        |Handle "/late" fn { w } { loop 20000 { Write w "12345" } , fail "too late" }
        |Handle "/echo" fn { w r } { Set-header w 'X-Echo r .Query? "v" }
        |Handle "/deep" fn { w } { dive: fn { } { 1 + dive } , dive }"#,
    );
    let early = site.get("/early");
    assert_eq!((early.brief(), early.header("X-Set")), ((500, "Internal Server Error\n"), ""));
    assert!(site.errors().contains("GET /early") && site.errors().contains("private"));
    assert!(!site.get("/late").body.ends_with("0\r\n\r\n"));
    assert_eq!(site.get("/echo?v=a%0D%0ASet-Cookie:+x").status, 500);
    assert_eq!(site.get("/deep").status, 500);
    assert_eq!(site.get("/echo?v=a").header("X-Echo"), "a");
}

#[test]
fn writing_fails_once_the_handler_has_ended_or_the_client_has_gone() {
    let mut site = Site::with(
        r#"kept: _
        srv |Handle "/keep" fn { w } { change! w 'kept }
        |Handle "/use" fn { w } { Write kept "x" |fix { "refused" } |Write* w }
        |Handle "/endless" fn { w } { defer { print "ended" } , forever { Write w "0123456789" } }"#,
    );
    site.get("/keep");
    assert_eq!(site.get("/use").body, "refused");
    drop(site.begin("GET /endless", &[], ""));
    assert_eq!(site.line(), "ended");
}

#[test]
fn malformed_fields_are_failures() {
    let site = Site::with(r#"srv .Handle "/" fn { w r } { r .Form? "a" |fix { .message? } |Write* w }"#);
    let form = ["Content-Type: application/x-www-form-urlencoded; charset=utf-8"];
    assert_eq!(site.ask("POST /", &form, "a=%C5%BE+%2B").body, "ž +");
    assert!(site.ask("POST /", &form, "a=1&b=%zz").body.contains("form is malformed"));
    assert!(site.ask("POST /?b=%", &form, "a=1").body.contains("query is malformed"));
    assert!(site.ask("POST /", &form, "a=%ff").body.contains("not UTF-8"));
    assert!(site.ask("DELETE /", &form, "a=1").body.contains("no field"));
    let (multipart, part) = (
        ["Content-Type: multipart/form-data; boundary=b"],
        "--b\r\nContent-Disposition: form-data; name=a\r\n\r\n1\r\n",
    );
    assert_eq!(site.ask("POST /", &multipart, &format!("{}--b--", part.repeat(500))).body, "1");
    assert!(site.ask("POST /", &multipart, part).body.contains("body is malformed"));
}

#[test]
fn one_connection_carries_chunked_and_pipelined_requests() {
    let site = Site::with(r#"srv .Handle "/" fn { w r } { Write w "<" ++ r .Read-body ++ ">" }"#);
    let stream = site.send(
        "POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n\
         POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\nd",
    );
    stream.shutdown(std::net::Shutdown::Write).unwrap();
    let both = Answer::read(stream).body;
    assert!(both.starts_with("<abc>HTTP/1.1 200") && both.ends_with("<d>"), "{both}");
}
