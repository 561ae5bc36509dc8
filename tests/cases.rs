//! Runs the programs in `tests/cases` through the binary. Each is a test named `file::title`, so
//! `cargo test --test cases storage::` runs those of one file.
//!
//! ```text
//! === a title [tag]
//! print 1 + 2
//! --- prints
//! 3
//! ```
//!
//! | heading | expects |
//! | --- | --- |
//! | `--- prints` | status 0 |
//! | `--- fails saying TEXT` | status 1, and that text in the message on standard error |
//! | `--- warns saying TEXT` | status 0, and exactly one warning, with that text in its message |
//!
//! The text is required, since a case that accepts any message would also pass because of a mistake in its own code.
//! The heading is followed by the standard output, in which trailing spaces and blank lines are not compared.
//!
//! The tag `[strict]` runs a case with `--strict`, and `[quiet]` expects nothing on standard error. `[ours]` marks a
//! case whose output was not recorded from Rye 0.2.

#[path = "suite/deadline.rs"]
#[expect(dead_code, reason = "the cases need only a part of what the suite does")]
mod deadline;
#[path = "suite/support.rs"]
#[expect(dead_code, reason = "the cases need only a part of what the suite does")]
mod support;

use std::collections::HashMap;
use std::path::Path;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Failed, Trial};
use support::{Folder, Run, project_files};

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Prints,
    Fails,
    Warns,
}

#[derive(Default)]
struct Case {
    title: String,
    /// The file and the line.
    place: String,
    code: String,
    /// Absent until the heading has been read.
    ending: Option<Ending>,
    saying: String,
    output: String,
}

impl Case {
    fn read_all(path: &str) -> Vec<Self> {
        let mut cases = Vec::new();
        for (line, number) in std::fs::read_to_string(path).unwrap().split('\n').zip(1..) {
            if let Some(title) = line.strip_prefix("=== ") {
                cases.push(Self {
                    title: title.trim().into(),
                    place: format!("{path}:{number}"),
                    ..Self::default()
                });
            } else if let Some(case) = cases.last_mut() {
                case.add_line(line);
            }
        }
        cases
    }

    fn add_line(&mut self, line: &str) {
        if self.ending.is_some() {
            return self.output.extend([line, "\n"]);
        }
        let (heading, saying) = line.split_once(" saying ").unwrap_or((line, ""));
        self.ending = Some(match heading {
            "--- prints" => Ending::Prints,
            "--- fails" => Ending::Fails,
            "--- warns" => Ending::Warns,
            _ => return self.code.extend([line, "\n"]),
        });
        self.saying = saying.into();
    }

    fn check(&self) -> Result<(), Failed> {
        let Self { place, code, saying, .. } = self;
        let Some(ending) = self.ending else {
            return Err(format!("{place}: the case has no `--- prints`, `--- fails` or `--- warns`").into());
        };
        if ending != Ending::Prints && saying.trim().is_empty() {
            return Err(format!(
                "{place}: `fails` and `warns` need `saying TEXT`, with a part of the message"
            )
            .into());
        }
        let arguments: &[&str] =
            if self.title.contains("[strict]") { &["--strict", "case.rye"] } else { &["case.rye"] };
        let run = Folder::new().with("case.rye", code).run(arguments);
        match self.difference(ending, &run) {
            None => Ok(()),
            Some(difference) => Err(format!(
                "{place}: {difference}\n{code}--- expected\n{}\n--- got, with status {:?}\n{}\n{}",
                tidy(&self.output),
                run.status,
                tidy(&run.stdout),
                run.stderr
            )
            .into()),
        }
    }

    /// The first way in which a run differs from what the case expects.
    fn difference(&self, ending: Ending, run: &Run) -> Option<String> {
        let status = i32::from(ending == Ending::Fails);
        if run.status != Some(status) {
            Some(format!("the status is not {status}"))
        } else if tidy(&self.output) != tidy(&run.stdout) {
            Some("the output differs".into())
        } else if !without_quoted_code(&run.stderr).contains(&self.saying) {
            Some(format!("the message does not say {:?}", self.saying))
        } else if ending == Ending::Warns && run.stderr.matches("warning:").count() != 1 {
            Some("there is not exactly one warning".into())
        } else if self.title.contains("[quiet]") && !run.stderr.is_empty() {
            Some("it is not quiet".into())
        } else {
            None
        }
    }
}

/// A diagnostic shows the lines of code around the fault. A text that is found only there says nothing of the cause.
fn without_quoted_code(diagnostic: &str) -> String {
    let is_quoted =
        |line: &str| line.split_once(" │").is_some_and(|(number, _)| number.trim().parse::<u32>().is_ok());
    diagnostic.lines().filter(|line| !is_quoted(line)).collect::<Vec<_>>().join("\n")
}

fn tidy(text: &str) -> String {
    text.split('\n').map(str::trim_end).collect::<Vec<_>>().join("\n").trim_end().to_owned()
}

fn main() -> ExitCode {
    let (mut trials, mut uses) = (Vec::new(), HashMap::new());
    for path in project_files("tests/cases", ".cases") {
        let file = Path::new(&path).file_stem().unwrap().display();
        for case in Case::read_all(&path) {
            // Runners select a test by its name, so a title that comes again in a file is numbered.
            let name = format!("{file}::{}", case.title);
            let name = match *uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1) {
                1 => name,
                count => format!("{name} ({count})"),
            };
            trials.push(Trial::test(name, move || case.check()));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
