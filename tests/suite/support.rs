//! Runs the binary in a folder of its own. Every child of a test is a [`Process`], which gives it a deadline.

// The paths are spelled out because `tests/cases.rs` includes this file too.
#[cfg_attr(unix, path = "support/groups.rs")]
#[cfg_attr(not(unix), path = "support/no_groups.rs")]
mod groups;
#[path = "support/process.rs"]
mod process;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use process::Process;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_secale");

/// How a run ended. A signal leaves no status.
#[derive(Debug, PartialEq)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// The output of a run that must have ended well.
    #[track_caller]
    pub fn output(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// Checks that the run ended with a diagnostic that has all these parts, and gives it.
    #[track_caller]
    pub fn fails_with(self, parts: &[&str]) -> String {
        assert_eq!(self.status, Some(1), "{self:?}");
        for part in parts {
            assert!(self.stderr.contains(part), "{part:?} is not in:\n{}", self.stderr);
        }
        self.stderr
    }
}

/// An empty working folder, removed when it is dropped.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
        self
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        self.run_with_input(arguments, "")
    }

    pub fn run_with_input(&self, arguments: &[&str], input: &str) -> Run {
        self.run_with(arguments, input, &[])
    }

    /// Runs the binary with a standard input and with further environment variables.
    pub fn run_with(&self, arguments: &[&str], input: &str, variables: &[(&str, &str)]) -> Run {
        Process::start(self.command(BINARY, arguments).envs(variables.iter().copied())).finish(input)
    }

    /// Runs a line of `sh` in which `"$0"` is the binary, and `"$1"` is `code`.
    #[cfg(unix)]
    pub fn run_in_shell(&self, line: &str, code: &str) -> Run {
        Process::start(&mut self.command("sh", &["-c", line, BINARY, code])).finish("")
    }

    /// A command for a [`Process`] that works in this folder, with its three streams piped.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }
}

/// The absolute path of a file of the project.
pub fn project_path(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The absolute paths of the files in a folder of the project whose names end so, sorted.
pub fn project_files(folder: &str, ending: &str) -> Vec<String> {
    let entries = std::fs::read_dir(project_path(folder)).unwrap();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path().display().to_string()).collect();
    files.retain(|file| file.ends_with(ending));
    files.sort();
    assert!(!files.is_empty(), "{folder} has no {ending}");
    files
}

/// Runs the binary with these arguments.
pub fn secale(arguments: &[&str]) -> Run {
    Folder::new().run(arguments)
}

/// Runs a file named `main.rye`.
pub fn script(source: impl AsRef<[u8]>) -> Run {
    Folder::new().with("main.rye", source).run(&["main.rye"])
}
