//! The HTTP server as its clients see it: a real process, and raw sockets on 127.0.0.1.

mod answers;
mod clients;
#[cfg(all(feature = "postgres", feature = "sqlite", feature = "storage"))]
mod durability;
#[cfg(all(feature = "crypto", feature = "storage"))]
mod guestbook;
mod static_files;
mod stopping;
#[cfg(all(feature = "sqlite", feature = "storage"))]
mod transactions;
mod websockets;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::ExitStatus;

use rustix::process::Signal;

use crate::deadline::PATIENCE;
use crate::support::{BINARY, Folder, Process};

/// A running script whose first line of output ends with its port.
struct Site {
    process: Process,
    port: u16,
    folder: Folder,
}

impl Site {
    /// Serves a server `srv` to which `routes` has added its routes.
    fn with(routes: &str) -> Self {
        Self::in_folder(Folder::new(), routes)
    }

    fn in_folder(folder: Folder, routes: &str) -> Self {
        let code = format!(
            "srv: http-server \"127.0.0.1:0\"\n{routes}\nprint srv .Port?\nsrv .Serve\nprint \"after\""
        );
        Self::start(folder.with("main.rye", code), &["main.rye"], &[])
    }

    fn start(folder: Folder, arguments: &[&str], variables: &[(&str, &str)]) -> Self {
        let errors = std::fs::File::create(folder.path("errors.txt")).unwrap();
        let process =
            Process::start(folder.command(BINARY, arguments).envs(variables.iter().copied()).stderr(errors));
        let mut site = Self { process, port: 0, folder };
        let line = site.line();
        site.port =
            line.rsplit(':').next().unwrap().parse().unwrap_or_else(|_| panic!("{line}{}", site.errors()));
        site
    }

    /// The next line that the script prints.
    fn line(&mut self) -> String {
        let line =
            self.process.next_line().unwrap_or_else(|| panic!("the output has ended\n{}", self.errors()));
        line.trim_end().into()
    }

    fn errors(&self) -> String {
        std::fs::read_to_string(self.folder.path("errors.txt")).unwrap()
    }

    fn send(&self, bytes: impl AsRef<[u8]>) -> TcpStream {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_write_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(bytes.as_ref()).unwrap();
        stream
    }

    /// Sends `line`, such as `GET /`, with more headers and a body.
    fn begin(&self, line: &str, headers: &[&str], body: &str) -> TcpStream {
        let headers: String = headers.iter().flat_map(|header| [header, "\r\n"]).collect();
        let length = body.len();
        self.send(format!(
            "{line} HTTP/1.1\r\nHost: site.test:80\r\nConnection: close\r\nContent-Length: {length}\r\n{headers}\r\n{body}"
        ))
    }

    fn ask(&self, line: &str, headers: &[&str], body: &str) -> Answer {
        Answer::read(self.begin(line, headers, body))
    }

    fn get(&self, path: &str) -> Answer {
        self.ask(&format!("GET {path}"), &[], "")
    }

    fn signal(&self, signal: Signal) {
        self.process.signal(signal);
    }

    /// The status, and the rest of the output.
    fn end(&mut self) -> (ExitStatus, String) {
        let rest = self.process.rest();
        (self.process.wait(), rest)
    }
}

/// All that came until the connection closed. The status is 0 if that was nothing.
#[derive(Debug)]
struct Answer {
    status: u16,
    head: String,
    body: String,
}

impl Answer {
    fn read(mut stream: TcpStream) -> Self {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        let text = String::from_utf8_lossy(&bytes);
        let (head, body) = text.split_once("\r\n\r\n").unwrap_or_default();
        let status = head.split(' ').nth(1).map_or(0, |status| status.parse().unwrap());
        Self { status, head: head.into(), body: body.into() }
    }

    /// Empty if there is none.
    fn header(&self, name: &str) -> &str {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap_or_default()
    }

    fn brief(&self) -> (u16, &str) {
        (
            self.status,
            if matches!(self.status, 301..=303 | 307) { self.header("Location") } else { &self.body },
        )
    }
}
