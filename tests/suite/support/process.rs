//! A child process that cannot hang its test, or outlive it.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::{Run, groups};
use crate::deadline::{PATIENCE, Timer};

/// It is killed, with all that it has started, when it is dropped or has run for [`PATIENCE`]. That closes its pipes,
/// sockets and terminal, and so ends whatever the test was waiting for.
pub struct Process {
    child: Child,
    /// Present if the standard output is piped.
    output: Option<BufReader<ChildStdout>>,
    /// Present once it has been reaped.
    status: Option<ExitStatus>,
    is_late: Arc<AtomicBool>,
    _deadline: Timer,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        Self::start_leader(|| groups::separate(command).spawn().unwrap())
    }

    /// For a child that gets a process group of its own in another way, as one in a new terminal does.
    pub fn start_leader(spawn: impl FnOnce() -> Child) -> Self {
        let mut child = groups::start(spawn);
        let is_late = Arc::new(AtomicBool::new(false));
        let (id, flag) = (child.id(), is_late.clone());
        let _deadline = Timer::start(PATIENCE, move || {
            flag.store(true, SeqCst);
            groups::kill(id);
        });
        let output = child.stdout.take().map(BufReader::new);
        Self { child, output, status: None, is_late, _deadline }
    }

    #[track_caller]
    fn check_deadline(&self, output: &str) {
        assert!(!self.is_late.load(SeqCst), "the process was killed after {PATIENCE:?}\n{output}");
    }

    pub fn input(&mut self) -> &mut ChildStdin {
        self.child.stdin.as_mut().expect("the standard input is not piped")
    }

    pub fn output(&mut self) -> &mut BufReader<ChildStdout> {
        self.output.as_mut().expect("the standard output is not piped")
    }

    pub fn close_output(&mut self) {
        self.output = None;
    }

    /// The next line of output with its line end, or none if the output has ended.
    #[track_caller]
    pub fn next_line(&mut self) -> Option<String> {
        let mut line = String::new();
        self.output().read_line(&mut line).unwrap();
        self.check_deadline(&line);
        (!line.is_empty()).then_some(line)
    }

    /// The next line of output with its line end. There must be one, so a loop that looks for a line cannot spin.
    #[track_caller]
    pub fn line(&mut self) -> String {
        self.next_line().expect("the output has ended")
    }

    /// The output up to its end.
    #[track_caller]
    pub fn rest(&mut self) -> String {
        let rest = text_of(Some(self.output()));
        self.check_deadline(&rest);
        rest
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: rustix::process::Signal) {
        assert!(self.status.is_none(), "the process has been reaped");
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.child), signal).unwrap();
    }

    /// Ends it as `kill -9` does.
    pub fn kill(&self) {
        groups::kill(self.child.id());
    }

    pub fn has_ended(&mut self) -> bool {
        self.status.is_some() || groups::has_ended(&mut self.child, false)
    }

    /// Waits for its end, and kills whatever it has left running.
    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        let status = self.reap();
        self.check_deadline("");
        status
    }

    fn reap(&mut self) -> ExitStatus {
        *self.status.get_or_insert_with(|| {
            groups::has_ended(&mut self.child, true);
            groups::kill(self.child.id());
            groups::forget(self.child.id());
            self.child.wait().unwrap()
        })
    }

    /// Gives it all its input, and waits for its end. A stream that is not piped counts as empty.
    #[track_caller]
    pub fn finish(mut self, input: &str) -> Run {
        let (stdin, stderr) = (self.child.stdin.take(), self.child.stderr.take());
        let (stdout, stderr) = std::thread::scope(|scope| {
            // It may end without reading its input.
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input.as_bytes())));
            let stderr = scope.spawn(|| text_of(stderr));
            (text_of(self.output.take()), stderr.join().unwrap())
        });
        let status = self.reap().code();
        self.check_deadline(&format!("{stdout:.2000}{stderr:.2000}"));
        Run { status, stdout, stderr }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        self.reap();
    }
}

fn text_of(stream: Option<impl Read>) -> String {
    let mut bytes = Vec::new();
    if let Some(mut stream) = stream {
        stream.read_to_end(&mut bytes).unwrap();
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
