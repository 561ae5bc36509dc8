//! Websockets, with a real client.

use std::io::Write;
use std::net::TcpStream;

use tungstenite::{Message, WebSocket};

use super::Site;

const ROUTES: &str = r#"srv |Handle-ws "/echo" fn { s c } { defer { print "left" } , forever { s .Read |Write* s } }
    |Handle-ws "/three" fn { s } { map\tasks { "a" "b" "c" } 3 { .Write* s } }
    |Handle-ws "/fails" fn { s } { Write s "last" , fail "broken" }
    |Handle "/stop" fn { } { srv .Shutdown }"#;

fn open(site: &Site, path: &str) -> WebSocket<TcpStream> {
    tungstenite::client(format!("ws://127.0.0.1:{}{path}", site.port), site.send("")).unwrap().0
}

/// The texts that come, and then the code of the closing.
fn until_closed(mut socket: WebSocket<TcpStream>) -> (String, u16) {
    let mut texts = String::new();
    loop {
        match socket.read().unwrap() {
            Message::Close(frame) => return (texts, frame.map_or(0, |frame| frame.code.into())),
            message => texts.push_str(message.to_text().unwrap()),
        }
    }
}

#[test]
fn an_echo_answers_pings_and_ends_quietly() {
    let mut site = Site::with(ROUTES);
    let mut socket = open(&site, "/echo");
    for (sent, expected) in [
        (Message::text("žito"), Message::text("žito")),
        (Message::Ping("p".into()), Message::Pong("p".into())),
        (Message::binary("bytes"), Message::text("bytes")),
    ] {
        socket.send(sent).unwrap();
        assert_eq!(socket.read().unwrap(), expected);
    }
    socket.close(None).unwrap();
    assert_eq!(until_closed(socket).0, "");
    assert_eq!(site.line(), "left");
    site.get("/stop");
    assert_eq!((site.end().1, site.errors()), ("after\n".into(), String::new()));
}

#[test]
fn the_closing_code_tells_why() {
    let site = Site::with(ROUTES);
    assert_eq!(until_closed(open(&site, "/three")), ("abc".into(), 1000));
    assert_eq!(until_closed(open(&site, "/fails")), ("last".into(), 1011));
    assert!(site.errors().contains("GET /fails"));
    let mut greedy = open(&site, "/echo");
    // The head of a masked text frame of 64 MiB.
    greedy.get_mut().write_all(&[0x81, 0xff, 0, 0, 0, 0, 4, 0, 0, 0, 1, 2, 3, 4]).unwrap();
    assert_eq!(until_closed(greedy).1, 1009);
    let open_one = open(&site, "/echo");
    site.get("/stop");
    assert_eq!(until_closed(open_one).1, 1001);
}
