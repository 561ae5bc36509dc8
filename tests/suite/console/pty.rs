//! Runs the binary in a pseudo-terminal, and reads the screen that its output draws.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::process::ExitStatus;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};

use pty_process::blocking::{Command, Pty};
use rustix::termios::{LocalModes, tcgetattr};

use crate::deadline::PATIENCE;
use crate::support::{BINARY, Folder, Process};

pub const ROWS: u16 = 24;

pub struct Terminal {
    pub process: Process,
    pty: Pty,
    output: Receiver<Vec<u8>>,
    parser: vt100::Parser,
}

/// The binary with `folder` as its working folder and its home.
pub fn command(folder: &Folder, arguments: &[&str]) -> Command {
    let command = Command::new(BINARY).args(arguments).current_dir(folder.path(""));
    command
        .env("HOME", folder.path(""))
        .env("TERM", "xterm")
        .env_remove("XDG_STATE_HOME")
        .env_remove("NO_COLOR")
}

impl Terminal {
    pub fn start(command: Command, columns: u16) -> Self {
        let (pty, pts) = pty_process::blocking::open().unwrap();
        pty.resize(pty_process::Size::new(ROWS, columns)).unwrap();
        let process = Process::start_leader(|| command.spawn(pts).unwrap());
        let (mut reader, (sender, output)) =
            (File::from(pty.as_fd().try_clone_to_owned().unwrap()), channel());
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(len @ 1..) = reader.read(&mut bytes)
                && sender.send(bytes[..len].to_vec()).is_ok()
            {}
        });
        Self {
            process,
            pty,
            output,
            parser: vt100::Parser::new(ROWS.try_into().unwrap(), columns.try_into().unwrap(), 0),
        }
    }

    /// A console of 80 columns that shows its first prompt.
    pub fn console(folder: &Folder) -> Self {
        let mut terminal = Self::start(command(folder, &[]), 80);
        terminal.shows_last("×>");
        terminal
    }

    pub fn screen(&self) -> &vt100::Screen {
        self.parser.screen()
    }

    /// The rows in use, without trailing spaces.
    pub fn text(&self) -> String {
        let rows: Vec<_> = self.screen().rows(0, u16::MAX).map(|row| row.trim_end().to_owned()).collect();
        rows.join("\n").trim_end().into()
    }

    pub fn send(&mut self, keys: &str) -> &mut Self {
        self.pty.write_all(keys.as_bytes()).unwrap();
        self
    }

    #[track_caller]
    pub fn until(&mut self, wanted: &str, holds: impl Fn(&Self) -> bool) -> &mut Self {
        while !holds(self) {
            let Ok(bytes) = self.output.recv_timeout(PATIENCE) else {
                panic!("waited in vain for {wanted:?}; the screen is:\n{}", self.text());
            };
            self.parser.process(&bytes);
        }
        self
    }

    #[track_caller]
    pub fn shows(&mut self, part: &str) -> &mut Self {
        self.until(part, |terminal| terminal.text().contains(part))
    }

    #[track_caller]
    pub fn shows_last(&mut self, end: &str) -> &mut Self {
        self.until(end, |terminal| terminal.text().ends_with(end))
    }

    /// Enters a line, and waits for the end of its reply and the prompt.
    #[track_caller]
    pub fn gives(&mut self, line: &str, reply: &str) -> &mut Self {
        self.send(line).send("\r").shows_last(&format!("{reply}\n×>"))
    }

    /// Waits for the end, and checks that the terminal is fit for a shell again.
    #[track_caller]
    pub fn end(&mut self) -> ExitStatus {
        loop {
            match self.output.recv_timeout(PATIENCE) {
                Ok(bytes) => self.parser.process(&bytes),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => panic!("it has not ended; the screen is:\n{}", self.text()),
            }
        }
        let modes = tcgetattr(&self.pty).unwrap().local_modes;
        assert!(modes.contains(LocalModes::ECHO | LocalModes::ICANON | LocalModes::ISIG), "{modes:?}");
        assert!(!self.screen().hide_cursor() && !self.screen().bracketed_paste());
        self.process.wait()
    }
}
