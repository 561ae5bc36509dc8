//! The HTTP client, against a server on 127.0.0.1.

use super::Host;
use super::server::Server;

/// A host in which `site` is the URL of a new server.
fn connected() -> (Host, Server) {
    let (mut host, server) = (Host::new(), Server::start());
    host.result(&format!("site: http://{}", server.address));
    (host, server)
}

#[test]
fn a_bad_status_is_a_failure_with_that_status() {
    let (mut host, _server) = connected();
    assert_eq!(host.result(r#"Get site ++ "/status/201""#), r#""why""#);
    assert_eq!(
        host.fails_with(r#"Get site ++ "/status/503""#, &["/status/503", "Unavailable"]).status(),
        503
    );
    assert_eq!(host.result(r#"Post site ++ "/status/422" "" 'json |disarm"#), r#"failure { 422 "why" }"#);
    let code =
        r#"r: Request site ++ "/status/500" 'DELETE "" |Call , [ Status? r  Read-body r  Read-body r ]"#;
    assert_eq!(host.result(code), r#"{ 500 "why" "" }"#);
}

#[test]
fn the_server_gets_the_method_the_headers_and_the_body() {
    let (mut host, server) = connected();
    let code =
        r#"Request site ++ "/echo" 'PUT "ž" |Header! 'X-Key "7" |Basic-auth! "a" "b" |Call |Read-body"#;
    assert_eq!(host.result(code), r#""ž""#);
    host.result(r#"Post site ++ "/echo" "" 'urlencoded"#);
    let requests = server.requests().concat();
    for line in [
        "PUT /echo ",
        "x-key: 7\r",
        "authorization: Basic YTpi\r",
        "content-type: application/x-www-form-urlencoded",
    ] {
        assert!(requests.contains(line), "{line} is not in {requests}");
    }
}

#[test]
fn a_line_break_gets_into_no_header() {
    let (mut host, server) = connected();
    host.fails_with(r#"Request site 'GET "" |Header! 'Accept "a\r\nX-Extra: 1""#, &["line break"]);
    host.fails_with(r#"Post site "" "text/plain\nX-Extra: 1""#, &["line break"]);
    host.fails_with(r#"Get site ++ "/a\r\nX-Extra: 1""#, &["invalid URL"]);
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn ten_redirects_are_followed_and_no_more() {
    let (mut host, _server) = connected();
    assert_eq!(host.result(r#"Get site ++ "/hops/10""#), r#""Here""#);
    host.fails_with(r#"Get site ++ "/hops/11""#, &["too many redirects"]);
}

#[test]
fn only_307_and_308_send_the_body_again() {
    let (mut host, _server) = connected();
    let code = r#"map { 302 303 307 308 } { ::status Post site ++ "/redirect/" ++ status ++ "//echo" "body" 'text }"#;
    assert_eq!(host.result(code), r#"{ "" "" "body" "body" }"#);
}

#[test]
fn credentials_do_not_follow_a_redirect_to_another_server() {
    let ((mut host, first), second) = (connected(), Server::start());
    let url = format!(r#"site ++ "/redirect/302/http://{}/hello""#, second.address);
    assert_eq!(host.result(&format!(r#"Request {url} 'GET "" |Basic-auth! "a" "b" |Call |Status?"#)), "200");
    assert_eq!([first, second].map(|server| server.requests()[0].contains("authorization")), [true, false]);
}

#[test]
fn a_slow_reply_is_awaited_but_not_past_a_limit() {
    let (mut host, _server) = connected();
    assert_eq!(host.result(r#"Get site ++ "/slow""#), r#""Slow""#);
    host.is_stopped_in_time(r#"Get site ++ "/silent""#);
    host.fails_with(r#"timeout 50 { Get site ++ "/silent" }"#, &["timed out"]);
}

#[test]
fn a_cut_connection_is_a_failure_and_no_short_body() {
    let (mut host, _server) = connected();
    host.fails_with(r#"Get site ++ "/cut""#, &["/cut", "broke off"]);
    host.fails_with(r#"Open site ++ "/cut" |Copy Create %part"#, &["broke off"]);
}

#[test]
fn a_large_body_arrives_whole_and_streams_within_a_memory_limit() {
    let (mut host, _server) = connected();
    assert_eq!(host.result(r#"large: site ++ "/bytes/30000000" , length? Get large"#), "30000000");
    host.engine.set_limits(secale::Limits::default().max_memory(8 << 20));
    assert_eq!(host.result("Open large |Copy Create %large , os/file-size %large"), "30000000");
    assert!(host.error("Get large").message().contains("memory"));
}

#[cfg(feature = "tasks")]
#[test]
fn the_example_fetches_pages_a_few_at_a_time() {
    let server = Server::start();
    let pages = ["slow", "bytes/30", "slow", "status/500", "hello"]
        .map(|path| format!("http://{}/{path}", server.address));
    let example = crate::support::project_path("examples/fetch.rye");
    let arguments: Vec<_> = std::iter::once(&example).chain(&pages).map(String::as_str).collect();
    let output = crate::support::secale(&arguments).output();
    let sizes: Vec<_> = output.lines().zip(&pages).map(|(line, page)| &line[page.len() + 2..]).collect();
    assert_eq!(
        [sizes[0], sizes[1], sizes[2], sizes[4]],
        ["4 characters", "30 characters", "4 characters", "5 characters"]
    );
    assert!(sizes[3].contains("500"), "{output}");
}
