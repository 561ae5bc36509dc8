//! A small HTTP server on 127.0.0.1, for the tests and for the examples of the HTTP words.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

pub struct Server {
    /// The host and the port.
    pub address: String,
    heads: Arc<Mutex<Vec<String>>>,
}

impl Server {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { address: listener.local_addr().unwrap().to_string(), heads: Arc::default() };
        let heads = server.heads.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let heads = heads.clone();
                std::thread::spawn(move || serve(&stream, &heads));
            }
        });
        server
    }

    /// The request line and the headers of each request so far.
    pub fn requests(&self) -> Vec<String> {
        self.heads.lock().unwrap().clone()
    }
}

fn serve(mut stream: &TcpStream, heads: &Mutex<Vec<String>>) -> io::Result<()> {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut head)? > "\r\n".len() {}
    heads.lock().unwrap().push(head.clone());
    let len = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut body = vec![0; len.unwrap_or(0)];
    reader.read_exact(&mut body)?;

    let mut reply = |status: &str, headers: &str, len: usize, body: &[u8]| {
        write!(stream, "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {len}\r\n{headers}\r\n")?;
        stream.write_all(body)
    };
    let path = head.split(' ').nth(1).unwrap_or_default();
    match path.splitn(4, '/').collect::<Vec<_>>()[1..] {
        ["hello"] => reply("200", "", 5, b"Hello"),
        ["echo"] => reply("200", "", body.len(), &body),
        ["status", status] => reply(status, "", 3, b"why"),
        ["redirect", status, to] => reply(status, &format!("location: {to}\r\n"), 0, b""),
        ["hops", "0"] => reply("200", "", 4, b"Here"),
        ["hops", left] => reply("302", &format!("location: {}\r\n", left.parse::<u8>().unwrap() - 1), 0, b""),
        ["bytes", len] => reply("200", "", len.parse().unwrap(), &vec![b'x'; len.parse().unwrap()]),
        ["cut"] => reply("200", "", 100, b"only this"),
        ["slow"] => {
            reply("200", "", 4, b"Sl")?;
            std::thread::sleep(std::time::Duration::from_millis(100));
            stream.write_all(b"ow")
        }
        // Says nothing until the client goes away.
        ["silent"] => reader.read(&mut [0]).map(drop),
        _ => reply("404", "", 0, b""),
    }
}
